"""--expect and --baseline."""
import json
import subprocess
import sys
from xml.etree import ElementTree

from support import ROOT, TRACES, Case, main, run

GOOD = TRACES / "emergency-call.pcap"
FAILING = TRACES / "emergency-call-wrong-cause.pcap"
STORED = ROOT / "tests/cli/stored/schema-1.json"
CALL = "38.508-1/4.9.11"


class Compared(Case):
    def judge(self, code, *arguments, **options):
        """Returns the JSON report, after checking that JUnit is green just where the exit code is 0."""
        reports = [word for name in ("json", "junit", "markdown") for word in ("--" + name, self.tmp / name)]
        done = run(*arguments, *reports, **options)
        self.assertEqual(done.returncode, code, done.stdout + done.stderr)
        self.console = done.stdout
        self.junit = ElementTree.parse(self.tmp / "junit").getroot()
        self.assertEqual(self.junit.find(".//failure") is None and self.junit.find(".//error") is None, code == 0)
        result = json.loads((self.tmp / "json").read_text())
        self.assertEqual(result["comparison"]["exit_code"], code)
        return result

    def baseline(self, *arguments):
        run("check", *arguments, "--json", self.tmp / "base.json")
        return self.tmp / "base.json"

    def test_when_a_failure_is_expected_then_the_job_is_green_and_the_verdict_stays(self):
        result = self.judge(0, "check", FAILING, "--expect", "11.4.1=fail")
        self.assertEqual(result["verdict"], "FAIL")
        standings = [(judged["test"], judged["standing"]) for judged in result["runs"] if "standing" in judged]
        self.assertEqual(standings, [("38.523-1/11.4.1", "expected")])
        self.assertRegex(self.console, r"\(expected\)[\s\S]*the exit code is 0\nVerdict: FAIL.*\n$")
        self.assertIn("expected FAIL: RRCSetupRequest", self.junit.find(".//testcase/system-out").text)

    def test_when_a_run_has_another_verdict_or_there_is_none_then_the_exit_code_is_1(self):
        self.judge(1, "check", GOOD, FAILING, "--test", CALL, "--expect", CALL + "=FAIL")
        self.assertEqual([each.get("message") for each in self.junit.iter("failure")], ["unexpected PASS"])
        self.judge(1, "check", GOOD, "--expect", "24.301/attach=PASS")
        self.assertIn("it has no run", self.console)

    def test_when_a_released_report_is_the_baseline_then_each_command_knows_its_failure(self):
        part = self.baseline(FAILING, "--test", CALL)
        with FAILING.open("rb") as stream:
            for command in (["check", FAILING, "--test", CALL], ["watch", "-", "--test", CALL], ["merge", part]):
                result = self.judge(0, *command, "--baseline", STORED, stdin=stream)
                self.assertEqual([fault["step"] for fault in result["comparison"]["known"]], ["1"])
                self.assertIn("(known)", self.console)
                self.assertIn("1 known; the exit code is 0", self.console)
                self.assertIn("### Known", (self.tmp / "markdown").read_text())

    def test_when_a_failure_comes_or_goes_then_it_is_new_or_mended(self):
        result = self.judge(1, "check", FAILING, "--test", CALL, "--baseline", self.baseline(GOOD, "--test", CALL))
        self.assertEqual((result["runs"][0]["standing"], len(result["comparison"]["new"])), ("new", 1))
        self.judge(0, "check", GOOD, "--test", CALL, "--baseline", STORED)
        self.assertRegex(self.console, "mended +38.508-1/4.9.11 +was FAIL at step 1, UE side")

    def test_when_a_test_is_gone_or_slower_then_the_report_says_so_and_fits_the_schema(self):
        base = self.baseline(GOOD, FAILING)
        earlier = json.loads(base.read_text())
        for judged in earlier["runs"]:
            if judged["test"] == CALL:
                judged["end"] = judged["start"] + 0.001
        base.write_bytes(json.dumps(earlier, indent=1).replace("\n", "\r\n").encode("utf-16"))
        result = self.judge(4, "check", GOOD, "--baseline", base, "--expect", "24.501/registration=PASS")
        self.assertIn("38.523-1/11.4.1", result["comparison"]["missing"])
        self.assertIn(CALL, [each["test"] for each in result["comparison"]["slower"]])
        subprocess.run([sys.executable, ROOT / "tests/reports/validate_report.py", self.tmp / "json"], check=True)

    def test_when_watch_prints_events_then_they_hold_the_comparison(self):
        with FAILING.open("rb") as stream:
            done = run("watch", "-", "--ndjson", "--test", CALL, "--baseline", STORED, stdin=stream)
        events = {event["event"]: event for event in map(json.loads, done.stdout.splitlines())}
        self.assertEqual((done.returncode, events["run"]["standing"]), (0, "known"))
        self.assertEqual(len(events["end"]["comparison"]["known"]), 1)

    def test_when_the_options_are_wrong_then_nothing_is_judged_or_written(self):
        base = self.write("base.json", STORED.read_bytes())
        for arguments, hint in [(["--expect", CALL], "ID=FAIL"), (["--expect", CALL + "=NONE"], "ID=FAIL"),
                                (["--expect", "38.508-1/4.9.1=FAIL"], "did you mean"),
                                (["--expect", "4.9.11=FAIL", "--expect", CALL + "=PASS"], "two verdicts"),
                                (["--baseline", self.tmp / "none.json"], "none.json"),
                                (["--baseline", self.write("other.json", "{}")], "not written by --json"),
                                (["--baseline", base, "--json", base], "is an input")]:
            done = run("check", GOOD, *arguments)
            self.assert_refused(done, hint)
            self.assertEqual(done.stdout, "")
        self.assertEqual(base.read_bytes(), STORED.read_bytes())


if __name__ == "__main__":
    main()
