"""`rules import`, on small documents of our own."""
import io
import subprocess
import sys
import zipfile
from xml.sax.saxutils import escape

from support import PROGRAM, ROOT, SHARED, TRACES, Case, main, report, run

OURS = (ROOT / "tests/cli/specifications/38.523-1-ours.txt").read_text()
TEST = "38.523-1/90.1"
PAGED, SILENT = TRACES / "generic-procedures/4.5.4.pcap", TRACES / "generic-procedures/4.5.4-no-answer.pcap"
ANSWER = "2\tCheck: UE sends it?\t-->\tNR RRC: RRCSetupRequest\t1\tP"


def paragraph(text):
    if text == "-->":
        return '<w:p><w:r><w:sym w:char="F0E0"/></w:r></w:p>'
    hidden = "<w:del><w:r><w:t>gone</w:t></w:r></w:del><w:r><w:rPr><w:vanish/></w:rPr><w:t>unseen</w:t></w:r>"
    return f"<w:p><w:r><w:t>{escape(text[:3])}</w:t></w:r>{hidden}<w:r><w:t>{escape(text[3:])}</w:t></w:r></w:p>"


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def word(text):
    body = "".join("<w:tbl><w:tr>" + "".join(f"<w:tc>{paragraph(cell)}</w:tc>" for cell in line.split("\t"))
                   + "</w:tr></w:tbl>" if "\t" in line else paragraph(line) for line in text.splitlines())
    return zipped({"word/document.xml": f"<w:document>{body.replace('</w:tbl><w:tbl>', '')}</w:document>"})


class Import(Case):
    def imported(self, content=OURS, name="38.523-1.txt", *options):
        return run("rules", "import", self.write(name, content), "-o", self.tmp / "out", *options)

    def rule(self):
        return self.tmp / "out" / (TEST + ".rule")

    def judged(self, text, capture=PAGED, *options):
        done = self.imported(text)
        self.assertEqual(done.returncode, 0, done.stderr)
        runs = report("check", capture, "--rules", self.tmp / "out", "--test", TEST, *options)["runs"]
        self.assertEqual(len(runs), 1, self.rule().read_text())
        return runs[0]["verdict"], runs[0]["purposes"][0]["verdict"], (runs[0].get("cause") or {}).get("step")

    def test_when_the_capture_follows_the_table_behind_a_preamble_then_it_passes(self):
        self.assertEqual(self.judged(OURS), ("PASS", "PASS", None))
        self.assertEqual(run("rules", "lint", self.tmp / "out").returncode, 0)

    def test_when_the_ue_is_silent_or_a_value_differs_then_it_fails(self):
        self.assertEqual(self.judged(OURS, SILENT), ("FAIL", "FAIL", "2"))
        self.assertEqual(self.judged(OURS.replace("mt-Access", "mo-Data")), ("FAIL", "FAIL", "2"))

    def test_when_contents_name_a_called_step_then_they_are_checked_there(self):
        self.assertEqual(self.judged(OURS.replace("'001'B", "'010'B")), ("FAIL", "PASS", "4"))

    def test_when_a_value_or_prose_of_the_ue_is_not_understood_then_it_is_never_passed(self):
        for text in (OURS.replace("mt-Access", "whatever suits"), OURS.replace("sends it?", "sends it politely?")):
            self.assertEqual(self.judged(text), ("INCONC", "INCONC", "2"))
            self.assertIn(TEST + "\t2\t", (self.tmp / "out/38.523-1/by-hand.tsv").read_text())

    def test_when_a_row_is_not_understood_then_no_fail_rests_on_it(self):
        text = OURS.replace(ANSWER, "1A\tSomething else happens.\t-\t-\t-\t-\n" + ANSWER)
        self.assertEqual(self.judged(text.replace("mt-Access", "mo-Data")), ("INCONC", "INCONC", "1A"))

    def test_when_a_row_forbids_a_message_then_its_window_decides(self):
        text = OURS.replace(ANSWER, "2\tCheck: UE sends it within 5 s?\t-->\tNR RRC: RRCSetupRequest\t1\tF")
        text = text[:text.index("3-8")]
        self.assertEqual(self.judged(text), ("FAIL", "FAIL", "2"))
        self.assertEqual(self.judged(text, SILENT), ("PASS", "PASS", None))

    def test_when_a_branch_depends_on_a_pics_then_the_parameter_chooses(self):
        text = OURS.replace("3-8\tSteps 3-8 of 4.5.4.\t-\t-", "3a1\tIF pc_Ours THEN no.\t<--\tNR RRC: RRCReject")
        text = text[:text.index("Table 90.1.3.3-2")]
        self.assertEqual(self.judged(text, PAGED, "--param", "pc_Ours=false")[0], "PASS")
        self.assertEqual(self.judged(text, PAGED, "--param", "pc_Ours=true")[0], "INCONC")

    def test_when_the_same_text_comes_as_word_or_zip_then_the_rule_is_the_same(self):
        self.imported()
        wanted = self.rule().read_text()
        for name, content in (("38523-1.docx", word(OURS)), ("all.zip", zipped({"38523-1.docx": word(OURS)}))):
            self.rule().unlink()
            self.assertEqual(self.imported(content, name).returncode, 0)
            self.assertEqual(self.rule().read_text(), wanted)

    def test_when_a_rule_was_edited_then_it_is_kept(self):
        self.imported()
        edited = self.rule().read_text() + "# Mine.\n"
        self.rule().write_text(edited)
        self.assertIn("is kept", self.imported().stderr)
        self.assertEqual(self.rule().read_text(), edited)

    def test_when_a_shipped_rule_has_the_name_then_it_is_replaced_only_on_request(self):
        text, rule = OURS.replace("90.1", "11.4.1"), self.tmp / "out/38.523-1/11.4.1.rule"
        self.assertIn("--replace-shipped", self.imported(text).stderr)
        self.assertFalse(rule.exists())
        self.imported(text, "38.523-1.txt", "--replace-shipped")
        self.assertTrue(rule.exists())

    def test_when_the_input_is_bad_then_one_message_says_why(self):
        for content, phrase in ((b"\xd0\xcf\x11\xe0", "old Word file"), (b"%PDF-1.7", "PDF"),
                                (word(OURS)[:200], "damaged"), (word("Nothing."), "no test case"),
                                (zipped({"a.doc": "x"}), "old Word file"),
                                (zipped({"word/document.xml": "<a>" * 300}), "nests more than"),
                                (zipped({"word/document.xml": "<!DOCTYPE a []><a/>"}), "document type"),
                                (zipped({"word/document.xml": "<r><t>" + "x" * (33 << 20)}), "MiB of text")):
            self.assert_refused(self.imported(content, "38523-1.docx"), "38523-1.docx", phrase)
        self.assert_refused(self.imported(OURS, "notes.txt"), "which specification")

    def test_when_the_specifications_are_imported_then_no_shared_case_gets_a_wrong_verdict(self):
        documents = sorted(SHARED.glob("specs/3gpp/*.docx"))
        if not documents:
            self.skipTest("3GPP's documents are not in ../shared/specs/3gpp")
        done = subprocess.run([sys.executable, SHARED / "tools/score-import", PROGRAM, SHARED / "imported", *documents],
                              capture_output=True, text=True)
        self.assertIn(", 0 wrong", done.stdout)


if __name__ == "__main__":
    main()
