"""What a capture says about itself and its links, in files and in streams."""
import gzip
import hashlib
import re
import struct

from support import TRACES, Case, main, report, run

LOSS = TRACES / "transport-loss"


class CaptureFormats(Case):
    def test_when_an_association_is_refused_restarted_or_aborted_then_each_is_a_message(self):
        for interface in ("n2", "s1"):
            listed = run("decode", LOSS / f"{interface}-association-ends.pcap").stdout
            self.assertEqual(
                re.findall(r"\S+ sctp\.\w+", listed), ["<-- sctp.Abort", "--> sctp.Restart", "--> sctp.Abort"]
            )
            self.assertIn("cause #12, user initiated abort", listed)

    def test_when_a_stream_states_drops_then_they_excuse_only_their_own_time(self):
        for command in ("watch", "check"):
            with (LOSS / "n2-stated-drops.pcapng").open("rb") as stream:
                self.assertEqual(run(command, "-", stdin=stream).returncode, 3, command)
        with (LOSS / "n2-stated-drops-later.pcapng").open("rb") as stream:
            done = run("watch", "-", stdin=stream)
        self.assertEqual(done.returncode, 1)
        self.assertIn("3 packets were dropped", done.stderr)

    def test_when_a_pcap_is_read_without_wiretap_then_its_compressed_copy_gives_the_same_report(self):
        whole = (TRACES / "many-ues-n2.pcap").read_bytes()
        middle = 24
        for _ in range(60):
            middle += 16 + struct.unpack_from("<I", whole, middle + 8)[0]

        def with_field(offset, value):
            return whole[:middle + offset] + struct.pack("<I", value) + whole[middle + offset + 4:]

        filler = whole[middle:middle + 8] + struct.pack("<II", 200_000, 200_000) + bytes(200_000)
        forms = {"whole": whole, "cut in a header": whole[:middle + 7], "cut in a packet": whole[:middle + 30],
                 "damaged": with_field(8, 1 << 30), "odd length": with_field(12, 1), "snapped": with_field(12, 9000),
                 "odd time": with_field(4, 1_500_000), "long packet": whole[:middle] + filler + whole[middle:],
                 "nanoseconds": struct.pack("<I", 0xa1b23c4d) + whole[4:]}
        for name, content in forms.items():
            reports = []
            for stored in (content, gzip.compress(content)):
                reports.append(report("check", self.write("capture", stored)))
                del reports[-1]["inputs"][0]["sha256"]
            self.assertTrue(reports[0]["runs"], name)
            self.assertTrue(reports[0] == reports[1], name)

    def test_when_a_capture_is_large_then_its_checksum_is_right(self):
        filler = struct.pack("<IIII", 0, 0, 60_000, 60_000) + bytes(60_000)
        content = (TRACES / "many-ues-n2.pcap").read_bytes()[:24] + filler * 100
        listed = report("check", self.write("large.pcap", content))["inputs"][0]
        self.assertEqual((listed["sha256"], listed["packets"]), (hashlib.sha256(content).hexdigest(), 100))


if __name__ == "__main__":
    main()
