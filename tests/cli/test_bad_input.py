"""Bad usage, bad files and a hostile environment."""
import os
import random
import resource
import shutil
import subprocess

from support import PROGRAM, TRACES, Case, main, report, run

GOOD = TRACES / "emergency-call.pcap"


class Usage(Case):
    def test_when_a_capture_cannot_be_read_then_one_message_names_it_and_the_cause(self):
        for path, cause in [(self.tmp / "missing.pcap", "No such file"), (self.write("empty.pcap", b""), "empty"),
                            (self.write("notes.pcap", "some notes\n" * 9), "not a capture"),
                            (self.write("report.json", '{"a": [1, 2, 3]}'), "not a capture")]:
            for command in ("check", "decode"):
                done = run(command, path)
                self.assert_refused(done, str(path), cause)
                self.assertEqual((done.stdout, len(done.stderr.splitlines())), ("", 1))

    def test_when_an_argument_is_wrong_then_it_is_refused_with_a_hint(self):
        for arguments, hint in [(["--test", "38.508-1/4.9.1"], "did you mean '38.508-1/4.9.11'"),
                                (["--param", "cal=ecall"], "did you mean 'call'"),
                                (["--param", "call=video"], "one of emergency, ecall"),
                                (["--param", "pc_noOf_PDUs=two"], "not a whole number"), (["--param", "call"], "NAME=VALUE"),
                                (["--ignore-layer", "nas"], "one of rrc, sip, cs"), (["--guard", "0"], "--guard"),
                                (["--guard", "nan"], "--guard"), (["--jobs", "0"], "--jobs"), (["--link", "x11"], "ngap"),
                                (["--keys", self.tmp / "none.csv"], "none.csv"), (["--rules", self.tmp], "no .rule file"),
                                (["--json", "-", "--junit", "-"], "only one report"), (["--html", GOOD], "is an input"),
                                (["--json", self.tmp / "no/folder.json"], "folder.json"), (["--frobnicate"], "--frobnicate")]:
            self.assert_refused(run("check", GOOD, *arguments), hint)
        self.assert_refused(run(), "no command")
        self.assert_refused(run("chek"), "unknown command")

    def test_when_a_rule_is_broken_or_too_large_then_nothing_is_judged(self):
        broken = self.write("my.rule", 'procedure my/1 "Mine" {\n  1: --> nr.RRCSetupReqest\n}\n')
        self.assert_refused(run("check", GOOD, "--rules", broken), "my.rule:2:10", "did you mean 'nr.RRCSetupRequest'")
        self.assert_refused(run("check", GOOD, "--rules", self.write("huge.rule", "# padding\n" * 200_000)), "huge.rule")

    def test_when_there_is_nothing_to_judge_then_it_says_what_the_capture_holds(self):
        done = run("check", TRACES / "registration.pcap", "--test", "24.301/attach")
        self.assertEqual(done.returncode, 4)
        self.assertIn("5gmm", done.stdout)


class DamagedCaptures(Case):
    def test_when_the_last_packet_is_cut_then_the_verdict_stands_with_a_warning(self):
        result = report("check", self.write("cut.pcap", GOOD.read_bytes() + GOOD.read_bytes()[24:50]))
        self.assertEqual(result["verdict"], "PASS")
        self.assertIn("middle of frame", result["warnings"][0])

    def test_when_damaged_before_the_end_then_the_runs_stand_and_the_whole_is_inconc(self):
        result = report("check", self.write("damaged.pcap", GOOD.read_bytes() + b"\xff" * 400))
        self.assertEqual(result["verdict"], "INCONC")
        self.assertEqual({judged["verdict"] for judged in result["runs"]}, {"PASS"})

    def test_when_traces_are_corrupted_at_random_then_each_ends_cleanly(self):
        traces = sorted(TRACES.rglob("*.pcap"))
        chooser = random.Random(5)
        for index, trace in enumerate(traces):
            subprocess.run(["editcap", "-E", chooser.choice(["0.002", "0.02", "0.1"]), "--seed", str(index), trace,
                            self.tmp / trace.name], check=True, capture_output=True)
        result = report("check", self.tmp, "--keys", sorted(TRACES.glob("keys/*.csv"))[0])
        self.assertEqual([entry["state"] for entry in result["inputs"]], ["whole"] * len(traces))
        self.assertGreater(len(result["runs"]), len(traces) // 4)


class Environment(Case):
    def test_when_the_user_has_a_wireshark_profile_then_it_changes_nothing(self):
        profile = self.tmp / ".config/wireshark"
        plugins = self.tmp / ".local/lib/wireshark/plugins"
        profile.mkdir(parents=True)
        plugins.mkdir(parents=True)
        (profile / "disabled_protos").write_text("sip\nnr-rrc\nnas-5gs\n")
        (profile / "preferences").write_text("sip.strict_sip_version: FALSE\nnas-5gs.null_decipher: TRUE\n")
        for script in (profile / "init.lua", plugins / "a.lua"):
            script.write_text("os.exit(9)")
        hostile = {**os.environ, "HOME": str(self.tmp), "WIRESHARK_CONFIG_DIR": str(profile)}
        self.assertEqual(report("check", GOOD, env=hostile), report("check", GOOD))

    def test_when_the_disk_is_full_then_the_old_report_stays_and_no_half_one_appears(self):
        for option in ("--json", "--annotate"):
            old = self.write("report", "old")
            done = run("check", GOOD, option, old, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
            self.assert_refused(done, "cannot write")
            self.assertIn("PASS", done.stdout)
            self.assertEqual([(file.name, file.read_text()) for file in self.tmp.iterdir()], [("report", "old")])

    def test_when_standard_output_is_full_then_it_says_so(self):
        with open("/dev/full", "w") as full:
            done = subprocess.run([PROGRAM, "check", GOOD, "--json", "-"], stdout=full, stderr=subprocess.PIPE, text=True)
        self.assertEqual(done.returncode, 2)
        self.assertIn("standard output", done.stderr)

    def test_when_one_of_many_files_is_bad_then_the_rest_are_judged(self):
        shutil.copy(GOOD, self.tmp / "a.pcap")
        self.write("b.pcap", "broken\n" * 9)
        self.write("notes.txt", "no capture\n" * 9)
        done = run("check", self.tmp, "--markdown", "-")
        self.assert_refused(done, "b.pcap: not a capture")
        self.assertIn("38.508-1/4.9.11", done.stdout)
        self.assertNotIn("notes.txt", done.stdout + done.stderr)


if __name__ == "__main__":
    main()
