"""The cases and public captures beside the project, if they are there."""
import subprocess
import sys
import unittest

from support import PROGRAM, SHARED, Case, main, rows, run


@unittest.skipUnless((SHARED / "cases").is_dir(), "there is no ../shared")
class Shared(Case):
    def test_when_the_cases_are_checked_then_they_give_their_verdicts(self):
        self.check_rows(SHARED / "cases")

    def test_when_the_public_captures_are_checked_then_they_give_their_verdicts(self):
        self.check_rows(SHARED / "captures")

    def test_when_the_field_cases_are_checked_then_they_give_their_verdicts_findings_and_words(self):
        command = [sys.executable, SHARED / "tools/run-cases", PROGRAM, SHARED / "field"]
        done = subprocess.run(command, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def test_when_the_cases_are_piped_through_watch_then_they_give_the_same_verdicts(self):
        for row in rows(SHARED / "cases"):
            with self.subTest(row["name"]), (SHARED / "cases" / row["files"][0]).open("rb") as stream:
                if len(row["files"]) == 1:
                    self.assert_as_expected(row, run("watch", "-", *row["args"], "--json", "-", stdin=stream, cwd=SHARED / "cases"))

    def test_when_captures_without_a_rule_are_decoded_then_their_messages_have_directions(self):
        for capture, lines in {
            "iucs-mo-call.pcap": ["--> ranap.DirectTransfer / cc.Setup", "<-- ranap.DirectTransfer / cc.Connect",
                                  "--> ranap.DirectTransfer / cc.Disconnect", "<-- ranap.DirectTransfer / cc.Release"],
            "scat-gsmtapv3-ue-capability.pcap": ["<-- nr.UECapabilityEnquiry", "--> nr.UECapabilityInformation"],
            "mac-nr-framed-exported-pdu.pcap": ["--> nr.RRCSetupRequest", "<-- nr.RRCSetup", "<-- nr.SIB1"],
        }.items():
            listing = run("decode", SHARED / "captures" / capture).stdout
            for line in lines:
                self.assertIn(line, listing)


if __name__ == "__main__":
    main()
