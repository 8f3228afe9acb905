"""The syntax highlighting knows the words of the grammar."""
import json
import re
import shutil
import subprocess

from support import ROOT, Case, main

VIM = ROOT / "editors/vim"
SAMPLE = '3Ba1: --> nr.RRCSetupRequest within 5 s { mo-Data.cell contains "a # b" }  # if\n'


def keywords():
    grammar = (ROOT / "analyzer/language/parser.cpp").read_text()
    lists = re.findall(r'(?:keyword|token|one_of)\(\s*((?:"[a-z ]+"\s*)+)\)', grammar)
    return {word for words in lists for word in re.findall("[a-z]{2,}", words)}


class Editors(Case):
    def test_when_vs_code_opens_a_rule_then_each_kind_of_word_has_its_scope(self):
        folder = ROOT / "editors/vscode"
        path = json.loads((folder / "package.json").read_text())["contributes"]["grammars"][0]["path"]
        patterns = json.loads((folder / path).read_text())["patterns"]
        scanner = re.compile("|".join(f"(?P<p{index}>{rule['match']})" for index, rule in enumerate(patterns)))
        scopes = {found.group(): patterns[int(found.lastgroup[1:])]["name"] for found in scanner.finditer(SAMPLE)}
        self.assertEqual(
            {word: scope.split(".")[0] for word, scope in scopes.items()},
            {
                "3Ba1": "entity",
                "-->": "keyword",
                "nr.RRCSetupRequest": "entity",
                "within": "keyword",
                "5 s": "constant",
                "contains": "keyword",
                '"a # b"': "string",
                "# if": "comment",
            },
        )
        self.assertGreater(len(keywords()), 50)
        self.assertEqual({word for word in keywords() if not scanner.fullmatch(word)}, set())

    def test_when_vim_opens_a_rule_then_each_kind_of_word_has_its_group(self):
        if not shutil.which("vim"):
            self.skipTest("vim is not installed")
        words = sorted(keywords())
        rule = self.write("a.rule", SAMPLE + "\n".join(words) + "\n")
        marks = ("3Ba1", "-->", "nr.", "within", "5 s", "cell", "contains", "# b", "# if")
        places = [[1, SAMPLE.index(mark) + 1] for mark in marks] + [[line + 2, 1] for line in range(len(words))]
        script = f"call writefile(map({places}, {{_, at -> synIDattr(synID(at[0], at[1], 1), 'name')}}), 'groups')"
        subprocess.run(
            [
                "vim",
                "-Nes",
                "-u",
                "NONE",
                "-i",
                "NONE",
                "--cmd",
                f"set rtp^={VIM} | syntax on",
                "-c",
                script,
                "-c",
                "qa!",
                rule,
            ],
            cwd=self.tmp,
            stdin=subprocess.DEVNULL,
            timeout=60,
        )
        groups = [name.removeprefix("sigverdict") for name in (self.tmp / "groups").read_text().splitlines()]
        self.assertEqual(
            groups[: len(marks)], ["Label", "Arrow", "Message", "Clause", "Number", "", "Operator", "String", "Comment"]
        )
        self.assertEqual([word for word, group in zip(words, groups[len(marks) :]) if not group], [])


if __name__ == "__main__":
    main()
