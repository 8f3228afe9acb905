"""`rules import`, on small documents of our own."""
import io
import json
import subprocess
import sys
import zipfile
from xml.sax.saxutils import escape

from support import PROGRAM, ROOT, SHARED, TRACES, Case, main, report, run

sys.path.insert(0, str(TRACES))
from generator import nas_5gs, nr_rrc  # noqa: E402
from generator.capture_points import Core, Radio  # noqa: E402
from generator.nr_ue import NrUe  # noqa: E402
from generator.trace import Trace  # noqa: E402

OURS = (ROOT / "tests/cli/specifications/38.523-1-ours.txt").read_text()
TEST = "38.523-1/90.1"
PAGED, SILENT = TRACES / "generic-procedures/4.5.4.pcap", TRACES / "generic-procedures/4.5.4-no-answer.pcap"
ANSWER = "2\tCheck: UE sends it?\t-->\tNR RRC: RRCSetupRequest\t1\tP"


def table(state, *rows):
    """Our test case with other steps. A row is its prose, arrow, message, and verdict for TP1."""
    steps = (f"{number}\t{prose}\t{arrow}\t{message}\t{'1' if verdict else '-'}\t{verdict or '-'}\n"
             for number, (prose, arrow, message, verdict) in enumerate(rows, 1))
    return OURS[:OURS.index("1\tA page")].replace("1N-A", state) + "".join(steps)


def verdicts(result):
    purposes = {purpose["id"]: purpose["verdict"] for one in result["runs"] for purpose in one["purposes"]}
    return {"overall": result["verdict"], **purposes}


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

    def captured(self, ue):
        return self.write("ue.pcap", ue.trace.pcap())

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

    def test_when_a_test_is_executed_twice_then_the_first_does_not_hide_the_second(self):
        ue = NrUe(Trace("twice", Radio()))
        for cause in ("mt-Access", "mo-Data"):
            ue.switch_on()
            ue.wait(5)
            ue.signal(nr_rrc.paging(ue.tmsi))
            ue.request_service(cause)
            ue.release()
            ue.wait(5)
        self.imported()
        runs = report("check", self.captured(ue), "--rules", self.rule(), "--test", TEST)["runs"]
        self.assertEqual([one["verdict"] for one in runs], ["PASS", "FAIL"])

    def test_when_a_start_failed_that_may_be_other_signalling_then_the_run_that_passes_names_it(self):
        text = table("of its own", ("Ours.", "<--", "NR RRC: UECapabilityEnquiry", ""),
                     ("UE sends it.", "-->", "NR RRC: UECapabilityInformation", "P"))
        self.imported(text)
        for answers_first in (True, False):
            ue = NrUe(Trace("tries", Radio()))
            ue.tmsi = 0xC0000001
            ue.request_service()
            for answers in (answers_first, True):
                ue.signal(nr_rrc.capability_enquiry())
                if answers:
                    ue.signal(nr_rrc.capability_information())
                ue.wait(40)
            done = run("check", self.captured(ue), "--rules", self.rule(), "--test", TEST)
            self.assertIn("Verdict: PASS", done.stdout)
            self.assertEqual("may be an earlier try fails at step 2" in done.stdout, not answers_first, done.stdout)

    def test_when_a_suspended_ue_is_paged_by_an_i_rnti_then_only_its_own_counts(self):
        text = table("1N-A", ("Ours.", "<--", "NR RRC: RRCRelease", ""),
                     ("A Paging message with its I-RNTI goes out.", "<--", "NR RRC: Paging", ""),
                     ("UE sends it.", "-->", "NR RRC: RRCResumeRequest", "P"))
        for paged, expected in ((0xA00002, ("FAIL", "FAIL", "3")), (0xA00001, ("INCONC", "INCONC", "2"))):
            ue = NrUe(Trace("inactive", Radio()))
            ue.tmsi = 0xC0000001
            ue.request_service()
            ue.signal(nr_rrc.suspend(0xA00002))
            ue.wait(2)
            ue.signal(nr_rrc.ran_paging(paged))
            ue.trace.idle(40)
            self.assertEqual(self.judged(text, self.captured(ue)), expected)

    def test_when_a_registration_and_a_switch_off_come_first_then_they_are_not_the_run(self):
        text = table("0N-B", ("Steps 2-9 of 4.5.2.", "-", "-", ""), ("Ours.", "<--", "REGISTRATION ACCEPT", ""),
                     ("UE sends it.", "-->", "REGISTRATION COMPLETE", "P"))
        ue = NrUe(Trace("preamble", Radio()))
        ue.switch_on()
        ue.connect("mo-Signalling", ue.deregistration_request(switch_off=True))
        ue.release()
        ue.stop_at("REGISTRATION COMPLETE")
        ue.register()
        ue.trace.idle(40)
        self.assertEqual(self.judged(text, self.captured(ue)), ("FAIL", "FAIL", "3"))

    def test_when_a_row_forbids_a_message_on_two_cells_then_the_second_counts_too(self):
        text = table("0N-B", ("UE sends it on Cell A.", "-->", "REGISTRATION REQUEST", ""),
                     ("Ours.", "<--", "REGISTRATION REJECT", ""), ("Ours.", "<--", "RRCRelease", ""),
                     ("UE sends it within 30 s on Cell A or Cell B?", "-->", "REGISTRATION REQUEST", "F"))
        ue = NrUe(Trace("cells", Core()))
        ue.request_registration()
        ue.receive(nas_5gs.mm("REGISTRATION REJECT", 12))
        ue.release()
        ue.cell += 1
        ue.request_registration()
        ue.trace.idle(40)
        self.assertEqual(self.judged(text, self.captured(ue)), ("FAIL", "FAIL", "4"))

    def test_when_the_ue_tries_again_on_new_connections_then_the_core_sees_one_ue(self):
        request = ("UE sends it.", "-->", "REGISTRATION REQUEST", "P")
        text = table("0N-B", request, ("Wait 25 s (T3510, T3511).", "-", "-", ""), request,
                     ("Ours.", "<--", "REGISTRATION REJECT", ""), ("Ours.", "<--", "RRCRelease", ""),
                     ("Wait 12 min (T3502).", "-", "-", ""), request)
        for pause, verdict in ((720, "PASS"), (200, "FAIL")):
            ue = NrUe(Trace("retries", Core()))
            ue.request_registration()
            ue.wait(25)
            ue.request_registration()
            ue.receive(nas_5gs.mm("REGISTRATION REJECT", 95))
            ue.release()
            ue.trace.idle(150)
            ue.wait(pause)
            ue.request_registration()
            self.assertEqual(self.judged(text, self.captured(ue))[0], verdict)

    def test_when_pasted_titles_have_lost_their_span_then_the_verdict_keeps_its_column(self):
        rows = ("St|Procedure|Message Sequence|TP|Verdict", "||U - S|Message||", "1|A page.|<--|Paging|-|-",
                "2|UE sends it within 5 s?|-->|RRCSetupRequest|1|F")
        cells = "".join("".join(f"\t{cell}\n" for cell in row.split("|")) + "\n" for row in rows)
        self.assertEqual(self.judged(OURS[:OURS.index("St\t")] + cells), ("FAIL", "FAIL", "2"))

    def test_when_a_check_with_a_text_or_a_minus_follows_an_item_by_hand_then_it_is_read(self):
        rule = self.write("ours.rule", """procedure ours/1 "Ours" {
            --> sip.INVITE { by hand "one" "item"  "100rel" in supported  cseq.number in -5..5 } }""")
        self.assertEqual(run("rules", "lint", rule).returncode, 0)

    def test_when_a_table_has_timers_branches_and_sip_then_all_of_it_is_understood(self):
        done = run("rules", "import", ROOT / "tests/cli/specifications/34.229-5-ours.txt", "-o", self.tmp / "out")
        self.assertIn("1 test cases, 1 with nothing to check by hand", done.stdout)
        rule = (self.tmp / "out/34.229-5/91.1.rule").read_text()
        for line in ("start T3346 = step_2.t3346_value", "if pc_Ours == true {", '"timer" in supported', "repeat 2 {"):
            self.assertIn(line, rule)

    def test_when_a_rule_compares_the_version_of_an_sdp_then_it_is_a_number(self):
        rule = self.write("ours.rule", 'procedure ours/1 "Ours" { --> sip.INVITE { sdp.session_version + 1 == 2 } }')
        result = report("check", TRACES / "generic-procedures/4.9.15.pcap", "--rules", rule, "--test", "ours/1")
        self.assertEqual(result["verdict"], "PASS")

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

    def test_when_the_excerpt_of_a_shipped_rule_is_imported_then_it_never_contradicts_that_rule(self):
        excerpt, test = SHARED / "specs/38.523-1-11.4.1.txt", "38.523-1/11.4.1"
        if not excerpt.exists():
            self.skipTest("the excerpts are not in ../shared/specs")
        run("rules", "import", excerpt, "-o", self.tmp / "out", "--replace-shipped")
        decided = set()
        for case in map(json.loads, (SHARED / "cases/expected.jsonl").read_text().splitlines()):
            if test not in case["args"] or "--keys" in case["args"]:
                continue
            command = ("check", *(SHARED / "cases" / name for name in case["files"]), *case["args"])
            shipped = verdicts(report(*command))
            for name, verdict in verdicts(report(*command, "--rules", self.tmp / "out")).items():
                if verdict in ("PASS", "FAIL"):
                    self.assertEqual(verdict, shipped[name], (case["name"], name))
                    decided.add(verdict)
        self.assertEqual(decided, {"PASS", "FAIL"})

    def test_when_the_specifications_are_imported_then_no_shared_case_gets_a_wrong_verdict(self):
        documents = sorted(SHARED.glob("specs/3gpp/*.docx"))
        if not documents:
            self.skipTest("3GPP's documents are not in ../shared/specs/3gpp")
        done = subprocess.run([sys.executable, SHARED / "tools/score-import", PROGRAM, SHARED / "imported", *documents],
                              capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout)


if __name__ == "__main__":
    main()
