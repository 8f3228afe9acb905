"""Findings in every report, in watch and through merge."""
import json
import re
import xml.etree.ElementTree as ElementTree

from support import TRACES, Case, main, run

CAPTURE = TRACES / "blame" / "nr-findings.pcap"
SET_UP = TRACES / "radio-network" / "38.413-ng-setup-failures.pcap"
LOST = "radio-connection-with-ue-lost"


class Findings(Case):
    def test_when_written_then_every_report_has_them_and_the_verdict_stays(self):
        files = {name: self.tmp / f"report.{name}" for name in ("json", "junit", "html", "markdown", "annotate")}
        done = run("check", CAPTURE, *(word for name, file in files.items() for word in (f"--{name}", file)))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn(LOST, done.stdout)
        for name, file in files.items():
            self.assertIn(LOST.encode(), file.read_bytes(), name)
        self.assertEqual(ElementTree.parse(files["junit"]).getroot().get("failures"), "0")

    def test_when_one_repeats_then_it_is_told_once_and_counted_whole(self):
        console = run("check", CAPTURE).stdout
        self.assertEqual(console.count("FINDING  error-indication"), 1)
        self.assertIn("12 times", console)
        findings = json.loads(run("check", CAPTURE, "--json", "-").stdout)["findings"]
        self.assertEqual(sum(each["count"] for each in findings if each["kind"] == "error-indication"), 12)
        self.assertEqual({each["kind"] for each in findings if "ue" not in each}, {"reset"})

    def test_when_asked_to_fail_on_them_then_only_the_exit_code_and_junit_change(self):
        junit, saved = self.tmp / "junit.xml", self.tmp / "report.json"
        self.assertEqual(run("check", CAPTURE, "--fail-on-findings", "--junit", junit, "--json", saved).returncode, 1)
        self.assertEqual(json.loads(saved.read_text())["verdict"], "PASS")
        self.assertEqual(ElementTree.parse(junit).getroot().get("failures"), "4")
        healthy = TRACES / "registration.pcap"
        for arguments, code in ((["check", healthy], 0), (["check", healthy, CAPTURE], 1), (["merge", saved], 1)):
            self.assertEqual(run(*arguments, "--fail-on-findings").returncode, code, arguments)
        self.assertEqual(run("merge", saved).returncode, 0)

    def test_when_merged_then_they_and_the_runs_of_nodes_are_those_of_one_check(self):
        parts = [self.tmp / "a.json", self.tmp / "b.json"]
        for capture, part in zip((SET_UP, CAPTURE), parts):
            run("check", capture, "--json", part)
        merged, whole = (json.loads(run(*words, "--json", "-").stdout)
                         for words in (["merge", *parts], ["check", SET_UP, CAPTURE]))
        self.assertEqual({each["input"] for each in merged["findings"]}, {0, 1})
        self.assertEqual((merged["findings"], merged["runs"]), (whole["findings"], whole["runs"]))

    def test_when_watched_then_they_are_those_of_a_check(self):
        checked = json.loads(run("check", CAPTURE, "--json", "-").stdout)["findings"]
        with CAPTURE.open("rb") as capture:
            done = run("watch", "-", "--ndjson", "--fail-on-findings", stdin=capture)
        events = [json.loads(line) for line in done.stdout.splitlines()]
        self.assertEqual([(each["kind"], each["frame"]) for each in events if each["event"] == "finding"],
                         [(each["kind"], each["frame"]) for each in checked])
        self.assertEqual((done.returncode, events[-1]["findings"]), (1, 15))
        with CAPTURE.open("rb") as capture:
            self.assertIn(LOST, run("watch", "-", stdin=capture).stdout)

    def test_when_a_rule_file_adds_one_then_it_is_reported(self):
        rule = self.write("own.rule", 'finding null-cipher { on <-- 5gmm.SecurityModeCommand says "uses {ciphering}" }')
        self.assertIn("uses nea0", run("check", TRACES / "registration.pcap", "--rules", rule).stdout)

    def test_when_runs_do_not_pass_then_their_reasons_have_no_words_of_the_rule_language(self):
        folders = [TRACES / name for name in ("blame", "ims", "radio-network", "everyday-5gs", "everyday-eps")]
        console = run("check", *folders, "--json", "-")
        causes = [each["cause"]["reason"] for each in json.loads(console.stdout)["runs"] if "cause" in each]
        self.assertGreater(len(causes), 100)
        language = re.compile(r"\b(sip|5gmm|5gsm|emm|esm|ngap|s1ap|nr|lte)\.\w|\bwithin [A-Za-z_]+ \(|==| where ")
        self.assertEqual([reason for reason in causes if language.search(reason)], [])


if __name__ == "__main__":
    main()
