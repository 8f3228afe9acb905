"""Every rule end to end, on the project's own traces."""
import subprocess
import sys

from support import TRACES, Case, main, rows, run


class Traces(Case):
    def test_when_judged_then_each_gives_its_expected_verdicts(self):
        self.check_rows(TRACES)

    def test_when_listed_then_every_rule_has_a_passing_and_a_failing_trace(self):
        shipped = {line.split()[0] for line in run("rules", "list").stdout.splitlines()}
        for verdict in ("PASS", "FAIL"):
            covered = {name for row in rows(TRACES) for judged in row["runs"] if judged["verdict"] == verdict
                       for name in (judged["test"], judged.get("procedure"))}
            self.assertEqual(shipped - covered, set(), verdict)

    def test_when_generated_again_then_they_are_the_committed_ones(self):
        subprocess.run([sys.executable, "-B", TRACES / "generate", self.tmp], check=True)
        made = sorted(file.relative_to(self.tmp) for file in self.tmp.rglob("*") if file.is_file())
        self.assertGreater(len(made), 50)
        self.assertEqual([file for file in made if (self.tmp / file).read_bytes() != (TRACES / file).read_bytes()], [])
        self.assertEqual({file.relative_to(TRACES) for file in TRACES.rglob("*.pcap*")} - set(made), set())


if __name__ == "__main__":
    main()
