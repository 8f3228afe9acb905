"""Uses the HTML report of samples without timelines, as `merge` writes it. tests/cli/test_timeline.py has the others."""

import sys
import unittest

from browser import CHROMIUM, browse
from sample_reports import HOSTILE_AS_SHOWN, sample


class HtmlReport(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.seen = browse(sample("mixed", "html"), """
            seen.verdict = texts("h1");
            seen.order = texts(".entry > .badge");
            seen.purposes = texts(".purposes .badge");
            seen.states = texts(".steps td:nth-child(3)");
            seen.deviations = texts(".message.deviation");
            seen.colours = all(".message .lanes").map((lane) => getComputedStyle(lane).color);
            seen.deviationColour = getComputedStyle(all(".deviation .lanes")[0]).color;
            seen.firstFields = texts(".tree .wanted");
            seen.lack = texts(".lack");
            having(".message", "ServiceRequest").click();
            seen.clicked = texts("#decode");
            seen.byVerdict = choose("verdict", "INCONC");
            choose("verdict", "");
            seen.byTest = choose("test", "24.501/registration");
            seen.byTestAndAddress = choose("search", "10.45.0.2");
            seen.arrows = all(".arrow").map((arrow) => getComputedStyle(arrow).borderTopStyle);
            seen.missing = texts(".message.missing");
            all("a[href^='#cause']")[2].click();
            seen.linked = texts(".run > .title > .badge");
        """)

    def test_when_opened_then_the_worst_run_is_first_with_purposes_and_steps(self):
        self.assertEqual(self.seen["verdict"], ["FAIL"])
        self.assertEqual(self.seen["order"], ["FAIL", "FAIL", "INCONC", "PASS"])
        self.assertEqual(self.seen["purposes"], ["FAIL", "PASS"])
        self.assertEqual(self.seen["states"], ["not observed", "assumed", "failed"] + ["passed"] * 6)

    def test_when_a_message_is_wrong_then_it_stands_out_with_time_frame_and_fields(self):
        [deviation] = self.seen["deviations"]
        self.assertRegex(deviation, "10:00:04.443.*17RRCSetupRequest.*mo-Data")
        self.assertEqual(self.seen["colours"].count(self.seen["deviationColour"]), 1)
        self.assertEqual(self.seen["firstFields"], ["establishmentCause: mo-Data"])

    def test_when_there_is_no_timeline_then_the_page_says_what_it_shows(self):
        self.assertIn("Only the messages that runs took", self.seen["lack"][0])

    def test_when_a_message_is_clicked_then_its_fields_show(self):
        self.assertRegex(self.seen["clicked"][0], "(?s)Frame 21 · again in 22.*4.360 s.*transaction: 2")

    def test_when_a_message_never_came_then_it_is_drawn_missing(self):
        self.assertEqual(self.seen["arrows"], ["solid", "solid", "dashed", "dashed"])
        self.assertIn("Missing: 5gmm.RegistrationComplete", self.seen["missing"][0])

    def test_when_filters_are_set_then_only_matching_runs_show(self):
        self.assertEqual(self.seen["byVerdict"], ["INCONC"])
        self.assertEqual(self.seen["byTest"], ["FAIL", "INCONC", "PASS"])
        self.assertEqual(self.seen["byTestAndAddress"], ["FAIL", "INCONC"])

    def test_when_a_cause_is_clicked_then_its_run_opens(self):
        self.assertEqual(self.seen["linked"], ["INCONC"])

    def test_when_runs_are_ten_thousand_then_only_a_page_is_drawn(self):
        seen = browse(sample("crowd", "html"), """
            seen.nodes = all("*").length;
            document.getElementById("more").click();
            seen.rows = all(".entry").length;
            seen.leftOut = texts("#left-out");
            visit("#ue-001010000009999");
            seen.messages = all(".message").length;
            visit("#ue-001010000010000");
            seen.fieldsOfLastFailure = texts(".tree .wanted");
        """)
        self.assertLess(seen["nodes"], 3000)
        self.assertEqual((seen["rows"], seen["messages"]), (200, 25))
        self.assertRegex(seen["leftOut"][0], r"\d+ of 10000 runs lack the fields")
        self.assertEqual(seen["fieldsOfLastFailure"], ["establishmentCause: mo-Data"])

    def test_when_strings_are_hostile_then_they_are_text(self):
        seen = browse(sample("hostile-timeline", "html"), """
            seen.shown = [texts("a[href^='#cause']")[0], texts(".why b")[0], texts(".remark.reason")[0]];
            choose("verdict", "FAIL");
            all("#show-ues")[0].click();
            having(".entry", "messages").click();
            all(".message")[0].click();
            seen.shown.push(texts(".tree .line")[0], texts(".lane .faint")[0]);
            seen.images = all("img").length;
            seen.scripts = all("script").length;
        """)
        self.assertEqual((seen["images"], seen["scripts"]), (0, 5))
        self.assertEqual(seen["shown"], [HOSTILE_AS_SHOWN] * 5)

    def test_when_written_then_it_refers_to_no_other_file(self):
        self.assertNotRegex(sample("mixed", "html"), r'src=|href="[^#]|url\(|@import|https?:')


if not CHROMIUM:
    print("skipped: chromium is not installed")
    sys.exit(77)
unittest.main()
