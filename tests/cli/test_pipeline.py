"""The stages flow one way, and each message passes them once."""
import os
import re
import struct

from support import ROOT, TRACES, Case, main, report, run


def includes(folder):
    return [(file.relative_to(ROOT), name) for file in sorted((ROOT / folder).rglob("*.[ch]*"))
            if file.suffix in (".h", ".cpp") for name in re.findall(r'#include ["<](\S+)[">]', file.read_text())]


def repeated(capture, times):
    """The capture again and again, 100 s apart."""
    data, records, at = capture.read_bytes(), [], 24
    while at < len(data):
        seconds, _, size = struct.unpack_from("<3I", data, at)
        records.append((seconds, data[at + 4:at + 16 + size]))
        at += 16 + size
    return data[:24] + b"".join(struct.pack("<I", seconds + 100 * turn) + rest
                                for turn in range(times) for seconds, rest in records)


class Pipeline(Case):
    def test_when_headers_are_included_then_none_is_of_a_later_stage_or_a_dissector(self):
        later = {"model": "dissectors|analyzer|reports", "dissectors": "analyzer|reports",
                 "dissectors/transport": "dissectors/links", "dissectors/dissection": "dissectors/links",
                 "analyzer/identity": "analyzer/(facts|engine)", "analyzer/facts": "analyzer/engine"}
        for folder in (ROOT / "analyzer").iterdir():
            if folder.is_dir() and folder.name not in ("pipeline", "cli"):
                name = f"analyzer/{folder.name}"
                later[name] = "|".join(filter(None, (later.get(name), "dissectors|epan|wiretap|wsutil")))
        for folder, forbidden in later.items():
            self.assertTrue(includes(folder), folder)
            self.assertEqual([pair for pair in includes(folder) if re.match(f"({forbidden})/", pair[1])], [])

    def test_when_wireshark_s_trees_are_reset_the_plain_way_then_only_a_warning_is_new(self):
        command = ("decode", TRACES / "emergency-call.pcap", TRACES / "registration.pcap", "--fields")
        usual, plain = run(*command), run(*command, env={**os.environ, "SIGVERDICT_PLAIN_RESET": "1"})
        self.assertNotIn("libwireshark", usual.stderr)
        self.assertIn("reset the plain way", plain.stderr)
        self.assertIn("call_id", usual.stdout)
        self.assertEqual(plain.stdout, usual.stdout)

    def test_when_equal_reports_come_periodically_then_only_the_retransmission_is_dropped(self):
        for rat in ("nr", "lte"):
            listing = run("decode", TRACES / f"logged-copies/{rat}-periodic-reports.pcap").stdout
            self.assertEqual(listing.count(rat + ".MeasurementReport"), 12)

    def test_when_lanes_wait_for_keys_then_the_number_of_workers_changes_nothing(self):
        for name in ("pdcp-ciphered-nea2", "pdcp-ciphered-eea2", "nas-ciphered-nea2", "esp-ciphered-aes-cbc"):
            capture = self.write("long.pcap", repeated(TRACES / f"ciphered/{name}.pcap", 120))
            listings = [run("decode", capture, "--keys", TRACES / "keys/keys-op.csv", "--jobs", jobs).stdout
                        for jobs in (1, 4)]
            self.assertGreater(listings[0].count("Accept"), 200, name)
            self.assertNotIn("unreadable", listings[0], name)
            self.assertTrue(listings[0] == listings[1], name)

    def test_when_a_c_rnti_is_used_again_then_the_last_message_before_it_is_still_paired_with_its_copy_on_n2(self):
        once = run("decode", TRACES / "framings/mac-nr-and-n2.pcap").stdout.count("PDUSessionReleaseComplete")
        capture = self.write("long.pcap", repeated(TRACES / "framings/mac-nr-and-n2.pcap", 600))
        for jobs in (1, 2, 4):
            listing = run("decode", capture, "--jobs", jobs).stdout
            self.assertEqual(listing.count("PDUSessionReleaseComplete"), 600 * once)

    def test_when_a_long_capture_is_judged_in_a_second_thread_then_the_report_is_that_of_one(self):
        for name, extra in (("many-ues-n2.pcap", []), ("framings/mac-nr-and-n2.pcap", []),
                            ("ciphered/pdcp-ciphered-nea2.pcap", ["--keys", TRACES / "keys/keys-op.csv"])):
            # The last packet is cut short in its IP header, so the stages on both sides of the thread skip something.
            data = (TRACES / name).read_bytes()
            seconds = struct.unpack_from("<I", data, 24)[0]
            cut = self.write("cut.pcap", data + struct.pack("<4I", seconds + 90, 0, 50, 200) + data[40:90])
            capture = self.write("long.pcap", repeated(cut, 120))
            one, two = (report("check", capture, *extra, "--jobs", jobs) for jobs in (1, 2))
            self.assertGreater(len(one["runs"]), 100, name)
            self.assertTrue(one == two, name)


if __name__ == "__main__":
    main()
