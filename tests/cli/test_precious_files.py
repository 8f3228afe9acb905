"""No output replaces a capture, a rule file, a key file or another input."""
import gzip
import os
import subprocess

from support import PROGRAM, ROOT, TRACES, Case, main, run

CAPTURE = (TRACES / "registration.pcap").read_bytes()
RULE = (ROOT / "tests/cli/stored/format-1.rule").read_text()
KEYS = (TRACES / "keys/keys.csv").read_text()
OPTIONS = ("--json", "--junit", "--html", "--markdown", "--annotate", "--export")


class PreciousFiles(Case):
    def setUp(self):
        super().setUp()
        self.capture = self.write("input.pcap", CAPTURE)

    def assert_kept(self, file, phrase, *arguments, **options):
        before = file.read_bytes()
        self.assert_refused(run(*arguments, **options), phrase)
        self.assertEqual(file.read_bytes(), before)

    def test_when_the_name_of_a_report_is_forgotten_then_the_first_capture_stays(self):
        first = self.write("first.pcap", CAPTURE)
        for option in OPTIONS:
            self.assert_kept(first, "is a capture", "check", option, first, self.capture)
        self.assert_kept(first, "is a capture", "watch", "-", "--json", first)

    def test_when_a_file_is_no_input_then_its_content_protects_it(self):
        for name, content, kind in [
            ("log", gzip.compress(CAPTURE), "a capture"), ("cut", CAPTURE[:10], "a capture"),
            ("mine.txt", RULE.encode("utf-16"), "a rule file"), ("draft.rule", "# To do\n", "a rule file"),
            ("sims", KEYS.replace(",", ";").encode("utf-8-sig"), "a key file"),
            ("typo.csv", KEYS + "1,2\n", "a key file"),
        ]:
            with self.subTest(name):
                file = self.write(name, content)
                self.assert_kept(file, kind, "check", self.capture, "--json", file)

    def test_when_an_input_is_reached_another_way_then_it_stays(self):
        (self.tmp / "soft").symlink_to(self.capture)
        os.link(self.capture, self.tmp / "hard")
        for link in ("soft", "hard"):
            self.assert_kept(self.capture, "is an input", "check", self.capture, "--html", self.tmp / link)
        for command in ("check", "watch"):
            with self.capture.open("rb") as stream:
                self.assert_kept(self.capture, "is an input", command, "-", "--json", self.capture, stdin=stream)
        with self.capture.open("ab") as stream:
            done = subprocess.run([PROGRAM, "check", self.capture], stdout=stream, stderr=subprocess.DEVNULL)
        self.assertEqual((done.returncode, self.capture.read_bytes()), (2, CAPTURE))

    def test_when_rules_keys_or_reports_are_inputs_then_they_stay(self):
        rule, keys, part = self.write("my.rule", RULE), self.write("keys.csv", KEYS), self.tmp / "part.json"
        for command in ("check", "watch"):
            self.assert_kept(rule, "is an input", command, self.capture, "--rules", self.tmp, "--json", rule)
            self.assert_kept(keys, "is an input", command, self.capture, "--keys", keys, "--json", keys)
        run("check", self.capture, "--json", part)
        self.assert_kept(part, "is an input", "merge", part, "--html", part)

    def test_when_we_wrote_it_on_an_earlier_run_then_it_is_written_again(self):
        outputs = [word for option in OPTIONS for word in (option, self.tmp / (option[2:] + ".pcapng"))]
        self.assertEqual(run("check", TRACES / "emergency-call-wrong-cause.pcap", *outputs).returncode, 1)
        before = [file.read_bytes() for file in outputs[1::2]]
        self.assertEqual(run("check", self.capture, *outputs).returncode, 0)
        for file, old in zip(outputs[1::2], before):
            self.assertNotEqual(file.read_bytes(), old)
        self.assert_kept(outputs[-1], "is an input", "check", outputs[-1], "--annotate", outputs[-1])

    def test_when_version_0_1_0_annotated_it_then_it_is_written_again(self):
        old = self.write("old.pcapng", (ROOT / "tests/cli/stored/annotated-0.1.0.pcapng").read_bytes())
        self.assertEqual(run("check", self.capture, "--annotate", old).returncode, 0)


if __name__ == "__main__":
    main()
