"""Reports of real runs, and many captures at once."""
import hashlib
import json
import os
import pty
import re
import subprocess
import sys
from xml.etree import ElementTree

from support import PROGRAM, ROOT, TRACES, Case, facts, main, report, rows, run

FAILING = TRACES / "emergency-call-wrong-cause.pcap"
CROWD = TRACES / "many-ues-n2.pcap"
FORMATS = ("json", "junit", "html", "markdown")


def on_terminal(*arguments, **environment):
    leader, follower = pty.openpty()
    with subprocess.Popen([PROGRAM, *arguments], stdout=follower, env={**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}):
        os.close(follower)
        text = os.read(leader, 1 << 16)
    os.close(leader)
    return text


class Reports(Case):
    def write_all(self, *arguments):
        run(*arguments, *(word for name in FORMATS for word in ("--" + name, self.tmp / name)))
        return {name: (self.tmp / name).read_bytes() for name in FORMATS}

    def test_when_a_run_fails_then_the_console_names_ue_purpose_step_frame_and_values(self):
        text = " ".join(run("check", FAILING).stdout.split())
        self.assertRegex(text, r"FAIL 38.523-1/11.4.1 UE \d{15}.*TP1 FAIL.*step 2 > 38.508-1/4.9.11 step 1, frame \d+")
        self.assertIn("establishmentCause is mo-Data, expected emergency", text)
        self.assertIn("TP2 PASS", text)

    def test_when_on_a_terminal_then_it_has_colour_unless_refused(self):
        self.assertIn(b"\x1b[", on_terminal("check", FAILING))
        self.assertNotIn(b"\x1b[", on_terminal("check", FAILING, NO_COLOR="1"))

    def test_when_written_again_with_other_jobs_then_every_format_has_the_same_bytes(self):
        # Only all traces as one capture are enough messages to reach a second worker.
        for inputs in ([CROWD], [CROWD, FAILING, TRACES / "registration.pcap"], ["--merge", TRACES]):
            one, three = (self.write_all("check", *inputs, "--jobs", jobs) for jobs in (1, 3))
            # A diff of two such reports would take hours.
            self.assertEqual([name for name in FORMATS if one[name] != three[name]], [])

    def test_when_all_traces_are_judged_then_the_json_fits_the_schema_and_junit_is_never_falsely_green(self):
        written = self.write_all("check", TRACES)
        subprocess.run([sys.executable, ROOT / "tests/reports/validate_report.py", self.tmp / "json"], check=True)
        cases = list(ElementTree.fromstring(written["junit"]).iter("testcase"))
        self.assertEqual(len({(case.get("classname"), case.get("name")) for case in cases}), len(cases))
        runs = json.loads(written["json"])["runs"]
        passes = sum(entry["verdict"] == "PASS" for judged in runs for entry in (judged, *judged["purposes"]))
        self.assertEqual(sum(case.find("failure") is None and case.find("error") is None for case in cases), passes)

    def test_when_reported_then_versions_checksum_and_parameters_are_recorded(self):
        result = report("check", FAILING, "--param", "pc_noOf_PDUs=1")
        text = json.dumps(result)
        self.assertIn(hashlib.sha256(FAILING.read_bytes()).hexdigest(), text)
        self.assertIn(run("--version").stdout.split()[-1], text)
        self.assertIn("34.229-5/A.3", {rule["id"] for rule in result["rules"]})
        self.assertIn("pc_noOf_PDUs", json.dumps(result["parameters"]))

    def test_when_annotated_then_frames_keep_their_numbers_and_the_deviation_has_a_comment(self):
        cause = next(judged["cause"] for judged in report("check", FAILING, "--annotate", self.tmp / "a.pcapng")["runs"] if "cause" in judged)

        def column(capture, field):
            return subprocess.run(["tshark", "-n", "-r", capture, "-T", "fields", "-e", field], capture_output=True, text=True).stdout.splitlines()
        self.assertEqual(column(self.tmp / "a.pcapng", "frame.len"), column(FAILING, "frame.len"))
        self.assertRegex(column(self.tmp / "a.pcapng", "frame.comment")[cause["frame"] - 1], "11.4.1 FAIL: .*step 1 failed: .*mo-Data")

    def test_when_a_header_is_hostile_then_it_stays_text_in_every_format(self):
        data = (TRACES / "emergency-call.pcap").read_bytes()
        capture = self.write("hostile.pcap", data.replace(b"INVITE urn:service:sos ", b"INVITE urn:<b>\x1b[2J\xff]]> "))
        written = self.write_all("check", capture)
        written["console"] = run("check", capture, "--explain", "--verbose").stdout.encode()
        written["decode"] = run("decode", capture, "--fields").stdout.encode()
        self.assertEqual(json.loads(written["json"])["verdict"], "FAIL")
        ElementTree.fromstring(written["junit"])
        for name, content in written.items():
            self.assertNotIn("\x1b", content.decode(), name)
        for name in ("html", "markdown", "junit"):
            self.assertNotRegex(written[name].decode(), r"urn:<b>", name)

    def test_when_a_status_line_is_not_utf_8_then_its_bytes_are_shown(self):
        data = (TRACES / "ims/24.229-two-calls-at-once.pcap").read_bytes()
        capture = self.write("latin.pcap", data.replace(b"486 Busy Here", b"486 Occup\xe9 \xc3\xa9"))
        for name, content in self.write_all("check", capture).items():
            self.assertRegex(content.decode(), r"Occup(\\+|&#92;)xe9 é", name)

    def test_when_keys_are_given_then_no_output_holds_them(self):
        keyed = [row for row in rows(TRACES) if "--keys" in row["args"] and row["verdict"] == "PASS"]
        self.assertTrue(keyed)
        for row in keyed[::4]:
            key_file = TRACES / row["args"][row["args"].index("--keys") + 1]
            arguments = [*(TRACES / name for name in row["files"]), "--keys", key_file]
            listing = run("decode", *arguments, "--fields")
            text = b"".join(self.write_all("check", *arguments, "--json-fields").values()).decode() + listing.stdout + listing.stderr
            for key in re.findall("[0-9a-fA-F]{32}", key_file.read_text()):
                self.assertNotIn(key.lower(), text.lower())

    def test_when_one_ue_is_picked_by_any_identifier_then_only_its_runs_are_reported(self):
        runs = report("check", CROWD)["runs"]
        ue = max((judged["ue"] for judged in runs), key=lambda entry: len(entry["identifiers"]))
        wanted = [facts(judged) for judged in runs if judged["ue"].get("imsi") == ue["imsi"]]
        self.assertLess(len(wanted), len(runs))
        for identifier in ue["identifiers"]:
            if identifier["kind"] in ("imsi", "tmsi", "ip"):
                self.assertEqual([facts(judged) for judged in report("check", CROWD, "--ue", identifier["value"])["runs"]], wanted)
        self.assertEqual(report("check", CROWD, "--ue", "nobody")["verdict"], "NONE")

    def test_when_gnu_parallel_shares_out_the_files_then_the_merged_report_is_that_of_one_check(self):
        captures = [CROWD, FAILING, TRACES / "registration.pcap"]
        subprocess.run(["parallel", "--will-cite", "--sshlogin", "2/:", PROGRAM, "check", "{}", "--jobs", "1", "--json", self.tmp / "{#}.part",
                        ":::", *captures], capture_output=True, env={**os.environ, "PARALLEL_HOME": str(self.tmp)})
        self.assertEqual(report("merge", *sorted(self.tmp.glob("*.part"))), report("check", *captures))

    def test_when_a_report_of_the_first_format_is_merged_then_nothing_is_lost(self):
        stored = ROOT / "tests/cli/stored/schema-1.json"
        self.assertEqual(report("merge", stored, "--json-fields")["runs"], json.loads(stored.read_text())["runs"])

    def test_when_rules_and_keys_of_the_first_format_are_given_then_they_still_work(self):
        stored = ROOT / "tests/cli/stored"
        self.assertEqual(report("check", TRACES / "emergency-5gs/4.9.11-busy.pcap", "--rules", stored / "format-1.rule", "--test", "lab/start")["verdict"], "PASS")
        self.assertEqual(report("check", TRACES / "ciphered/nas-ciphered-nea2.pcap", "--keys", stored / "format-1.csv")["verdict"], "PASS")


if __name__ == "__main__":
    main()
