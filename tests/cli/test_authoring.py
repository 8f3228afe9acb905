"""Writing rules, and the examples in the docs."""
import os
import re
import shlex
import subprocess

from support import PROGRAM, ROOT, TRACES, Case, facts, main, report, run

CALL = TRACES / "emergency-call.pcap"
RULE = 'procedure my/1 "Mine" {\n\t1: --> nr.RRCSetupRequest where establishmentCause == emergency\n\t2: <-- nr.RRCSetup CHECKS\n}\n'


class OwnRules(Case):
    def verdicts(self, content, capture=CALL):
        return [facts(judged) for judged in report("check", capture, "--rules", self.write("my.rule", content), "--test", "my/1")["runs"]]

    def test_when_saved_by_any_editor_then_a_rule_means_the_same(self):
        text = RULE.replace("CHECKS", "").replace("-->", "\u2013>").replace("==", "\u00a0==")
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
            self.assertEqual([judged["verdict"] for judged in self.verdicts(text.replace("\n", "\r\n").encode(encoding))], ["PASS"], encoding)

    def test_when_a_rule_names_a_wireshark_field_then_it_is_checked(self):
        self.assertEqual(self.verdicts(RULE.replace("CHECKS", '{ wireshark("nr-rrc.cellGroupId") == 0 }'))[0]["verdict"], "PASS")
        self.assertIn("is 0, expected 1", self.verdicts(RULE.replace("CHECKS", '{ wireshark("nr-rrc.cellGroupId") == 1 }'))[0]["reason"])

    def test_when_drafted_then_the_rule_is_clean_and_passes_on_its_capture(self):
        for capture in sorted(TRACES.rglob("*.pcap"))[::12] + [CALL, TRACES / "many-ues-n2.pcap"]:
            with self.subTest(capture.name):
                draft = run("rules", "draft", capture, "--id", "my/1")
                if draft.returncode == 2 and "no readable" in draft.stderr:
                    continue
                self.assertEqual({judged["verdict"] for judged in self.verdicts(draft.stdout, capture)}, {"PASS"})
        self.assertEqual(run("rules", "lint", self.tmp / "my.rule").returncode, 0)

    def test_when_a_draft_meets_a_deviating_capture_then_it_fails(self):
        draft = run("rules", "draft", CALL, "--id", "my/1").stdout
        self.assertIn("mo-Data", self.verdicts(draft, TRACES / "emergency-call-wrong-cause.pcap")[0]["reason"])

    def test_when_linted_then_the_exit_code_tells_errors_from_warnings(self):
        self.assertEqual(run("rules", "lint").returncode, 0)
        self.assertEqual(run("rules", "lint", self.write("a.rule", RULE.replace("CHECKS", "\npurpose TP1"))).returncode, 1)
        self.assert_refused(run("rules", "lint", self.write("a.rule", RULE)), "a.rule:3:21: error")

    def test_when_explained_then_each_message_says_which_step_took_it_or_why_none_did(self):
        text = run("check", CALL, "--test", "38.508-1/4.9.11", "--explain").stdout
        self.assertRegex(text, r"sip.INVITE\n +38.508-1/4.9.11: taken by 34.229-5/A.6 step 1")
        self.assertIn("no run is open", text)

    def test_when_a_refusal_is_explained_then_it_and_the_report_say_once_what_was_asked_for(self):
        capture = TRACES / "blame/accept-refused-by-ue.pcap"
        reason = "5GSM STATUS, cause #96, invalid mandatory information; asked for: DNN internet, ipv4 session, 5QI 9"
        self.assertIn(f"stops the run at step 2: {reason}\n", run("check", capture, "--explain").stdout)
        for flags in ([], ["--explain"]):
            self.assertIn(reason, [judged["cause"]["reason"] for judged in report("check", capture, *flags)["runs"] if "cause" in judged])


class Docs(Case):
    def follow(self, page):
        """Saves each block that begins with a file's name, runs each command, and looks for the lines below it."""
        (self.tmp / "traces").symlink_to(TRACES)
        commands = 0
        for language, block in re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M):
            if name := re.match(r"# (\S+\.rule)\n", block):
                self.write(name[1], block)
            for command, expected in re.findall(r"^\$ (?:sigverdict|scripts/run) (.*)\n((?:(?!\$ ).*\n)*)", block if language == "console" else "", re.M):
                done = subprocess.run(f"{shlex.quote(PROGRAM)} {command}", shell=True, cwd=self.tmp, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
                commands += 1
                for line in expected.splitlines():
                    self.assertIn(line.strip().removesuffix("..."), done.stdout, command)
        return commands

    def test_when_the_readme_is_followed_then_it_prints_what_it_shows(self):
        self.assertGreater(self.follow("README.md"), 0)

    def test_when_the_page_on_reports_is_followed_then_it_prints_what_it_shows(self):
        self.assertGreater(self.follow("docs/reports.md"), 0)

    def test_when_the_tutorial_is_followed_then_it_prints_what_it_shows(self):
        self.assertGreater(self.follow("docs/tutorial.md"), 5)

    def test_when_a_rule_or_option_exists_then_the_docs_list_it(self):
        catalogue = (ROOT / "docs/catalogue.md").read_text()
        self.assertEqual([line.split()[0] for line in run("rules", "list").stdout.splitlines() if f"`{line.split()[0]}`" not in catalogue], [])
        manual = (ROOT / "packaging/sigverdict.1").read_text().replace("\\-", "-")
        usage = "".join(run(*command.split(), "--help").stdout for command in ("check", "watch", "decode", "rules draft"))
        self.assertEqual({option for option in re.findall(r"--[a-z-]+", usage) if option not in manual} - {"--help"}, set())


class Installation(Case):
    def test_when_installed_then_it_judges_from_any_folder_and_completes_its_words(self):
        subprocess.run(["cmake", "--install", os.path.dirname(PROGRAM), "--prefix", self.tmp], check=True, capture_output=True)
        self.assertTrue((self.tmp / "share/man/man1/sigverdict.1.gz").exists())
        script = """
            sigverdict check "$1/share/sigverdict/traces/emergency-call.pcap" > /dev/null || exit
            source "$1/share/bash-completion/completions/sigverdict"
            COMP_WORDS=(sigverdict check --ign) COMP_CWORD=2; _sigverdict; echo "${COMPREPLY[@]}"
            COMP_WORDS=(sigverdict check --test 38.523) COMP_CWORD=3; _sigverdict; echo "${COMPREPLY[@]}"
        """
        done = subprocess.run(["bash", "-c", script, "-", self.tmp], cwd="/", capture_output=True, text=True,
                              env={**os.environ, "PATH": f"{self.tmp}/bin:/usr/bin:/bin"})
        self.assertEqual(done.stdout.split(), ["--ignore-layer", "38.523-1/11.4.1"])


if __name__ == "__main__":
    main()
