"""Arguments as people type them, and output as they read it."""
import os
import subprocess

from support import PROGRAM, ROOT, TRACES, Case, main, report, run

GOOD = TRACES / "emergency-call.pcap"
FAILING = TRACES / "emergency-call-wrong-cause.pcap"


class AsTyped(Case):
    def test_when_a_test_is_named_as_in_a_document_then_it_is_found(self):
        names = ["4.9.11", "TS 38.508-1 4.9.11", "3GPP TS\u00a038.508-1 V17.0.0, clause 4.9.11", "ts38.508/4.9.11",
                 "4.9.12a", "24.501 Registration"]
        result = report("check", GOOD, *(word for name in names for word in ("--test", name)))
        self.assertEqual(result["named_tests"], ["38.508-1/4.9.11", "38.508-1/4.9.12A", "24.501/registration"])
        self.assertIn("38.508-1/4.9.11", run("rules", "show", names[1]).stdout)

    def test_when_a_short_name_fits_several_rules_or_another_specification_then_it_is_refused(self):
        self.assert_refused(run("check", GOOD, "--test", "registration"), "24.229/registration or 24.501/registration")
        self.assert_refused(run("check", GOOD, "--test", "TS 36.508 4.9.11"), "unknown test")

    def test_when_an_imported_rule_is_named_by_its_clause_then_it_is_loaded(self):
        run("rules", "import", ROOT / "tests/cli/specifications/38.523-1-ours.txt", "-o", self.tmp)
        text = next(self.tmp.rglob("*.rule")).read_text()
        test = text.split("\nprocedure ")[1].split()[0]
        result = report("check", GOOD, "--rules", self.tmp, "--test", test.split("/")[1])
        self.assertEqual(result["named_tests"], [test])

    def test_when_a_time_has_a_unit_then_it_counts(self):
        for typed, seconds in (("30s", 30), ("500ms", 0.5), ("1.5 min", 90), ("7", 7)):
            self.assertEqual(report("check", GOOD, "--guard", typed)["guard"], seconds)
        for typed in ("30x", "0s"):
            self.assert_refused(run("check", GOOD, "--guard", typed), "--guard")

    def test_when_help_is_a_command_then_it_is_the_option(self):
        for command in ([], ["check"], ["rules", "import"]):
            done = run("help", *command)
            self.assertEqual((done.returncode, done.stdout), (0, run(*command, "--help").stdout))
            self.assertIn(" ".join(["sigverdict", *command]), done.stdout)

    def test_when_there_is_a_warning_then_it_is_printed_once(self):
        cut = self.write("cut.pcap", GOOD.read_bytes() + GOOD.read_bytes()[24:50])
        for command in (["check", cut], ["watch", "-"], ["watch", "-", "--test", "24.301/attach"]):
            for errors in (subprocess.PIPE, subprocess.STDOUT):
                with self.subTest(command=command, errors=errors), cut.open("rb") as stream:
                    done = subprocess.run([PROGRAM, *command], stdin=stream, stdout=subprocess.PIPE, stderr=errors)
                    self.assertEqual((done.stdout + (done.stderr or b"")).count(b"middle of frame"), 1)
                    self.assertTrue(done.stderr is None or b"middle of frame" in done.stderr)

    def test_when_a_pager_has_left_then_nothing_is_said_and_the_reports_are_written(self):
        junit = self.tmp / "junit"
        for arguments, code in [(["check", FAILING, "--junit", junit], 1), (["check", GOOD, "--explain"], 0),
                                (["check", GOOD, "--json", "-"], 2), (["check", GOOD, "--annotate", "-"], 2),
                                (["watch", GOOD, "--ndjson"], 4), (["decode", GOOD], 2), (["rules", "list"], 2)]:
            reader, writer = os.pipe()
            os.close(reader)
            done = subprocess.run([PROGRAM, *arguments], stdout=writer, stderr=subprocess.PIPE, timeout=120)
            os.close(writer)
            self.assertEqual((done.returncode, done.stderr), (code, b""), arguments)
        self.assertIn("<failure", junit.read_text())


if __name__ == "__main__":
    main()
