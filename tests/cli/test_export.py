"""--export, as a tshark with no options reads it."""
import gzip
import os
import re
import shutil
import subprocess
import unittest
import zipfile

from sip_capture import refused_call
from support import SHARED, TRACES, Case, facts, main, report, run

KEYS = ("--keys", TRACES / "keys/keys.csv")
CIPHERED = TRACES / "ciphered/nas-ciphered-nea2.pcap"
CROWD = TRACES / "many-ues-n2.pcap"
FAILING = TRACES / "emergency-call-wrong-cause.pcap"
SECRET = bytes(range(0xA0, 0xC0))


@unittest.skipUnless(shutil.which("tshark"), "tshark is not installed")
class Export(Case):
    def export(self, *arguments):
        self.file = self.tmp / "export.pcapng"
        done = run("check", *arguments, "--export", self.file)
        self.assertNotEqual(done.returncode, 2, done.stderr)
        return self.file.read_bytes()

    def tshark(self, *options, capture=None):
        environment = {**os.environ, "HOME": str(self.tmp), "XDG_CONFIG_HOME": str(self.tmp)}
        return subprocess.run(["tshark", "-r", capture or self.file, *options], capture_output=True, text=True,
                              env=environment, check=True).stdout

    def packets(self, *fields):
        options = [word for field in (*fields, "frame.comment") for word in ("-e", field)]
        return [line.split("\t") for line in self.tshark("-T", "fields", *options).splitlines()]

    def assert_in_no_view(self, capture, secrets):
        exported = self.export(capture, "--html", self.tmp / "report.html")
        page = (self.tmp / "report.html").read_text().lower()
        self.assertIn(b"its keys are overwritten", exported)
        self.assertIn("its keys are overwritten", page)
        for secret in secrets:
            self.assertNotIn(secret[:8], exported)
            self.assertNotIn(secret[:8].hex(), page)
            self.assertNotIn(secret[:8].decode("latin-1").lower(), page)

    @unittest.skipUnless(SHARED.is_dir(), "the shared cases are missing")
    def test_when_the_shared_ciphered_call_is_exported_then_tshark_lists_its_session_request_and_invite(self):
        capture = SHARED / "cases/4.9.11-ciphered-with-keys-n2.pcap"
        self.assertNotIn("PDU session establishment request", self.tshark(capture=capture))
        self.export(capture, "--keys", SHARED / "cases/test-usim.csv")
        listing = self.tshark()
        self.assertIn("PDU session establishment request", listing)
        self.assertIn("INVITE urn:service:sos", listing)

    def test_when_each_layer_is_ciphered_then_tshark_lists_the_plain_messages(self):
        wanted = {"nas-ciphered-nea2": ["Security mode complete", "PDU session establishment request"],
                  "nas-ciphered-eea2": ["Attach accept", "PDN connectivity request"],
                  "nas-ciphered-log": ["PDU session establishment accept"],
                  "pdcp-ciphered-nea2": ["RRC Reconfiguration, DL NAS transport", "INVITE urn:service:sos"],
                  "pdcp-ciphered-eea2": ["RRCConnectionReconfiguration, Attach accept"],
                  "pdcp-ciphered-f1ap": ["UL NAS transport, PDU session establishment request", "RRC Release",
                                         "ULRRCMessageTransfer, RRC Setup Complete"],
                  "esp-ciphered-aes-cbc": ["INVITE urn:service:sos"]}
        self.export(*(TRACES / f"ciphered/{name}.pcap" for name in wanted), *KEYS)
        packets = self.packets("_ws.col.Info")
        for name, messages in wanted.items():
            listing = "\n".join(info for info, comment in packets if f"{name}.pcap" in comment)
            self.assertNotRegex(listing, "Malformed|Ciphered message", name)
            for message in messages:
                self.assertIn(message, listing, name)
        self.assertIn("Registration request", [info for info, comment in packets if "NAS message container" in comment])

    def test_when_the_export_is_checked_without_keys_then_the_verdicts_are_those_with_keys(self):
        self.export(CIPHERED, *KEYS)

        def verdicts(*arguments):
            return [(judged["test"], judged["verdict"]) for judged in report("check", *arguments)["runs"]]
        self.assertEqual(verdicts(self.file), verdicts(CIPHERED, *KEYS))
        self.assertNotEqual(verdicts(CIPHERED), verdicts(CIPHERED, *KEYS))

    def test_when_a_run_fails_then_its_packet_has_the_original_frame_time_and_verdict(self):
        self.export(FAILING)
        cause = next(judged["cause"] for judged in report("check", FAILING)["runs"] if "cause" in judged)
        packets = {int(row[0].split(",")[0]): row for row in self.packets("exported_pdu.orig_fno", "frame.time_epoch")}
        self.assertRegex(packets[cause["frame"]][2],
                         f"^frame {cause['frame']}, UE 001010000000001,38.523-1/11.4.1 FAIL: .*step 1 failed.*mo-Data")
        stamps = self.tshark("-T", "fields", "-e", "frame.time_epoch", capture=FAILING).split()
        self.assertEqual([row[1] for row in packets.values()], [stamps[frame - 1] for frame in packets])

    def test_when_runs_fail_in_many_ways_then_every_cause_and_finding_is_a_comment(self):
        exported = self.export(TRACES / "blame", "--json", self.tmp / "report.json")
        result = report("merge", self.tmp / "report.json")
        causes = [judged["cause"]["reason"] for judged in result["runs"] if "cause" in judged]
        self.assertGreater(len(causes), 20)
        for text in causes + [finding["text"] for finding in result["findings"]]:
            self.assertIn(text.encode(), exported)

    def test_when_every_packet_is_doubled_then_the_copies_are_dropped(self):
        once = self.export(CROWD).count(b"frame ")
        subprocess.run(["mergecap", "-w", self.tmp / "twice.pcap", CROWD, CROWD], check=True)
        self.assertEqual(self.export(self.tmp / "twice.pcap").count(b"frame "), once)

    def test_when_one_ue_is_picked_then_it_has_all_of_that_ue_and_no_other(self):
        whole = self.export(CROWD)
        picked = self.export(CROWD, "--ue", "0xc0000201")
        [label] = set(re.findall(rb", UE (\d+)", picked))
        self.assertEqual(picked.count(label + b"\0"), whole.count(label + b"\0"))
        self.assertGreater(len(set(re.findall(rb", UE (\d+)", whole))), 1)

    def test_when_there_are_several_inputs_then_they_follow_each_other_or_are_merged_by_time(self):
        inputs = (CROWD, FAILING)
        self.assertEqual(self.export(*inputs, "--jobs", 1), self.export(*inputs, "--jobs", 3))

        def files(*options):
            return re.findall(rb"frame \d+ of \S+/([\w-]+)\.pcap", self.export(*inputs, *options))
        apart, merged = files(), files("--merge")
        self.assertEqual(apart, sorted(apart, reverse=True))
        self.assertEqual(set(merged), {b"many-ues-n2", b"emergency-call-wrong-cause"})
        self.assertNotEqual(merged, sorted(merged, reverse=True))

    def test_when_a_watch_ends_then_its_export_is_that_of_check(self):
        with open(FAILING, "rb") as stream:
            run("watch", "-", "--export", self.tmp / "watched.pcapng", stdin=stream)
        self.assertEqual((self.tmp / "watched.pcapng").read_bytes(), self.export(FAILING))

    def test_when_the_core_hands_keys_to_the_base_station_then_no_view_holds_them(self):
        # The generated captures have keys of zeros, behind these identifiers and lengths.
        for name, markers in (("38.413-handover-paths", ["005e0020", "005d002108"]),
                              ("36.413-handover-paths", ["00490020", "0028002108"])):
            data = (TRACES / f"radio-network/{name}.pcap").read_bytes()
            for marker in map(bytes.fromhex, markers):
                self.assertIn(marker + bytes(32), data)
                data = data.replace(marker + bytes(32), marker + SECRET)
            capture = self.write("keyed.pcap", data)
            self.assertIn(SECRET.hex(), self.tshark("-V", capture=capture))
            self.assert_in_no_view(capture, [SECRET])
            self.assertRegex(self.tshark(), "(?s)InitialContextSetupRequest.*HandoverRequest")

    def test_when_a_message_with_a_key_is_malformed_before_it_then_it_is_left_out(self):
        key = bytes.fromhex("005e0020")
        capabilities = bytes.fromhex("007700091c000e000700038000")
        too_long = capabilities[:3] + b"\x7f" + capabilities[4:]
        data = CROWD.read_bytes().replace(capabilities + key + bytes(32), too_long + key + SECRET)
        exported = self.export(self.write("broken.pcap", data), "--html", self.tmp / "report.html")
        self.assertIn(b"may hold a key", exported)
        self.assertNotIn(SECRET[:8], exported)
        self.assertNotIn(SECRET[:8].hex(), (self.tmp / "report.html").read_text())

    def test_when_a_challenge_holds_ck_and_ik_then_no_view_holds_them(self):
        data = (TRACES / "emergency-call.pcap").read_bytes()
        challenge = re.search(rb'WWW-Authenticate: Digest (.{79})', data)
        ck, ik = SECRET[:16].hex().encode(), SECRET[16:].hex().encode()
        keyed = data.replace(challenge[1], (b'ck="%s", IK = %s,' % (ck, ik)).ljust(79))
        self.assert_in_no_view(self.write("challenge.pcap", keyed), [ck, ik])

    def test_when_sdp_holds_media_keys_then_no_view_holds_them(self):
        secrets = [b"SdesKey1" * 5, b"SdesKey2" * 5, b"MikeyKey" * 5, b"ClearKey" * 2, b"IcePassw" * 3]
        sdp = (b"v=0\r\nm=audio 4000 RTP/SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:%s|2^20;inline:%s\r\n"
               b"a=key-mgmt: mikey %s\r\nk=clear:%s\r\na=ice-pwd:%s\r\n" % tuple(secrets))
        self.assert_in_no_view(self.write("sdes.pcap", refused_call(b"c: application/sdp\r\n", sdp)), secrets)
        self.assertIn("AES_CM_128_HMAC_SHA1_80", self.tshark("-V"))
        headers = b"Content-Type: application/sdp\r\nContent-Encoding: gzip\r\n"
        packed = self.write("packed.pcap", refused_call(headers, gzip.compress(sdp)))
        self.assertIn("SdesKey1", self.tshark("-V", capture=packed))
        self.assert_in_no_view(packed, secrets)
        self.assertNotIn("SdesKey1", self.tshark("-V"))

    def test_when_keys_are_given_then_they_are_in_no_view(self):
        given = re.findall("[0-9a-f]{32}", KEYS[1].read_text())
        self.assertTrue(given)
        exported = self.export(CIPHERED, *KEYS, "--html", self.tmp / "report.html")
        page = (self.tmp / "report.html").read_text().lower()
        for key in given:
            self.assertNotIn(bytes.fromhex(key)[:8], exported)
            self.assertNotIn(key[:16].encode(), exported)
            self.assertNotIn(key[:16], page)

    def test_when_the_capture_is_in_an_archive_then_its_export_is_the_same(self):
        with zipfile.ZipFile(self.tmp / "ticket.zip", "w") as archive:
            archive.write(FAILING, "logs/call.pcap")
        self.assertEqual(self.export(self.tmp / "ticket.zip"), self.export(FAILING))

    def test_when_written_again_then_it_replaces_its_own_file_but_no_capture(self):
        self.assertEqual(self.export(FAILING), self.export(FAILING))
        capture = self.write("precious.pcap", CROWD.read_bytes())
        self.assert_refused(run("check", FAILING, "--export", capture), "is a capture")
        exported = self.file.read_bytes()
        self.assert_refused(run("check", self.file, "--export", self.file), "is an input")
        self.assertEqual((capture.read_bytes(), self.file.read_bytes()), (CROWD.read_bytes(), exported))

    def test_when_no_temporary_file_can_be_made_then_the_export_is_refused_and_html_is_still_written(self):
        options = {"env": {**os.environ, "TMPDIR": str(self.tmp / "missing")}}
        self.assert_refused(run("check", FAILING, "--export", self.tmp / "e.pcapng", **options), "TMPDIR")
        result = report("check", FAILING, "--html", self.tmp / "report.html", **options)
        self.assertIn("shows only the messages of runs", result["warnings"][0])
        self.assertEqual(*([facts(judged) for judged in one["runs"]] for one in (result, report("check", FAILING))))
        self.assertIn("mo-Data", (self.tmp / "report.html").read_text())


if __name__ == "__main__":
    main()
