"""What the end-to-end tests share."""
import json
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TRACES = ROOT / "traces"
SHARED = ROOT.parent / "shared"
PROGRAM = os.environ.get("SIGVERDICT", str(ROOT / "build/sigverdict"))
EXIT = {"PASS": 0, "FAIL": 1, "INCONC": 3, "NONE": 4}


def run(*arguments, **options):
    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def report(*arguments, **options):
    done = run(*arguments, "--json", "-", **options)
    assert done.returncode in EXIT.values(), (arguments, done.returncode, done.stderr)
    return json.loads(done.stdout)


def rows(folder):
    listed = []
    for file in sorted(folder.rglob("expected.jsonl")):
        place = file.parent.relative_to(folder)
        for row in map(json.loads, file.read_text().splitlines()):
            row["files"] = [str(place / name) for name in row["files"]]
            row["args"] = [str(place / word) if word.endswith((".csv", ".rule")) else word for word in row["args"]]
            listed.append(row)
    return [row for row in listed if "needs" not in row or os.environ.get("HAS_IPSEC_MB", "1") == "1"]


def facts(judged):
    cause = judged.get("cause") or {}
    return {"test": judged["test"], "verdict": judged["verdict"], "imsi": judged.get("ue", {}).get("imsi"),
            "node": judged.get("node", {}).get("address"), "about": judged.get("about"),
            "purposes": {purpose["id"]: purpose["verdict"] for purpose in judged["purposes"]},
            **{key: cause.get(key) for key in ("procedure", "step", "frame", "side", "reason", "advice")}}


def fits(wanted, seen):
    def same(key, value):
        if key == "verdict":
            return seen[key] in value.split("|")
        return re.search(value, seen[key] or "") if key in ("reason", "advice", "about") else seen[key] == value
    return all(same(key, value) for key, value in wanted.items())


class Case(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.tmp = Path(folder.name)

    def write(self, name, content):
        (self.tmp / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.tmp / name

    def assert_refused(self, done, *phrases):
        self.assertEqual(done.returncode, 2, done.stdout + done.stderr)
        for phrase in phrases:
            self.assertIn(phrase, done.stderr)

    def assert_as_expected(self, row, done):
        self.assertIn(done.returncode, EXIT.values(), done.stderr)
        result = json.loads(done.stdout)
        left = [facts(judged) for judged in result["runs"]]
        if row.get("others"):
            left = [seen for seen in left if seen["test"] in {wanted["test"] for wanted in row["runs"]}]
        for wanted in sorted(row["runs"], key=len, reverse=True):
            match = next((seen for seen in left if fits(wanted, seen)), None)
            self.assertIsNotNone(match, f"wanted {wanted}, got {left}")
            left.remove(match)
        self.assertFalse(left and not row.get("at_least"), f"unexpected runs: {left}")
        self.assertIn(result["verdict"], row["verdict"].split("|"))
        self.assertEqual(done.returncode, EXIT[result["verdict"]])
        self.assertTrue(result["warnings"] or not row.get("warns"), "no warning")
        if isinstance(row.get("findings"), list) and all(isinstance(kind, str) for kind in row["findings"]):
            self.assertEqual([finding["kind"] for finding in result["findings"]], row["findings"])

    def check_rows(self, folder):
        for row in rows(folder):
            with self.subTest(row["name"]):
                self.assert_as_expected(row, run("check", *row["files"], *row["args"], "--json", "-", cwd=folder))


def main():
    """Exits with 77, which CTest reports as skipped, if every test was skipped."""
    result = unittest.main(exit=False, verbosity=2).result
    sys.exit(1 if not result.wasSuccessful() else 77 if len(result.skipped) == result.testsRun else 0)
