"""Uses the HTML report in headless Chromium. CHROMIUM names the browser if it is not on the PATH."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from urllib.parse import unquote

from sample_reports import HOSTILE_AS_SHOWN, sample

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")

DRIVER = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
function choose(id, value) {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event("input"));
  return texts(".run > summary > .badge");
}
const seen = {};
try { ACTIONS } catch (error) { seen.error = error.stack; }
document.body.replaceChildren(`SEEN:${encodeURIComponent(JSON.stringify(seen))}:END`);
</script>"""


def browse(name, actions):
    """Opens a sample, runs JavaScript that acts as a user, and returns what that put into `seen`."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page = Path(folder, "report.html")
        page.write_text(sample(name, "html") + DRIVER.replace("ACTIONS", actions), encoding="utf-8")
        command = [CHROMIUM, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
                   "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
                   "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder}/profile",
                   *(["--no-sandbox"] if os.geteuid() == 0 else []), "--dump-dom", page.as_uri()]
        result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=False)
    found = re.search(r"SEEN:(%7B\S*):END", result.stdout)
    assert found, f"the page did not run:\n{result.stderr}"
    seen = json.loads(unquote(found[1]))
    assert "error" not in seen, seen["error"]
    return seen


class HtmlReport(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.seen = browse("mixed", """
            seen.verdict = texts("h1");
            seen.order = texts(".run > summary > .badge");
            seen.purposes = texts(".purposes .badge");
            seen.states = texts(".steps td:nth-child(3)");
            seen.deviations = texts(".rung.deviation");
            seen.colours = all("button.rung .lane").map((lane) => getComputedStyle(lane).color);
            seen.firstFields = texts(".fields pre");
            all("button.rung")[2].click();
            seen.clicked = texts(".fields");
            seen.byVerdict = choose("verdict", "INCONC");
            choose("verdict", "");
            seen.byTest = choose("test", "24.501/registration");
            seen.byTestAndAddress = choose("ue", "10.45.0.2");
            seen.rungs = all(".arrow").map((arrow) => getComputedStyle(arrow).borderTopStyle);
            seen.missing = texts(".rung.missing");
            all("section a")[2].click();
            seen.linked = texts(".run[open] > summary > .badge");
        """)

    def test_when_opened_then_the_worst_run_is_first_with_purposes_and_steps(self):
        self.assertEqual(self.seen["verdict"], ["FAIL"])
        self.assertEqual(self.seen["order"], ["FAIL", "FAIL", "INCONC", "PASS"])
        self.assertEqual(self.seen["purposes"], ["FAIL", "PASS"])
        self.assertEqual(self.seen["states"], ["not observed", "assumed", "failed"] + ["passed"] * 6)

    def test_when_a_message_is_wrong_then_it_stands_out_with_time_frame_and_fields(self):
        [deviation] = self.seen["deviations"]
        self.assertRegex(deviation, "4.320 s17nr.RRCSetupRequest.*mo-Data")
        self.assertNotIn(self.seen["colours"][0], self.seen["colours"][1:])
        self.assertIn("establishmentCause: mo-Data", self.seen["firstFields"][0])

    def test_when_a_message_is_clicked_then_its_fields_show(self):
        self.assertRegex(self.seen["clicked"][0], "(?s)Frame 21, 4.360 s; again in 22.*transaction: 2")

    def test_when_a_message_never_came_then_it_is_drawn_missing(self):
        self.assertEqual(self.seen["rungs"], ["solid", "solid", "dashed"])
        self.assertIn("Missing: 5gmm.RegistrationComplete", self.seen["missing"][0])

    def test_when_filters_are_set_then_only_matching_runs_show(self):
        self.assertEqual(self.seen["byVerdict"], ["INCONC"])
        self.assertEqual(self.seen["byTest"], ["FAIL", "INCONC", "PASS"])
        self.assertEqual(self.seen["byTestAndAddress"], ["FAIL", "INCONC"])

    def test_when_a_cause_is_clicked_then_its_run_opens(self):
        self.assertEqual(self.seen["linked"], ["INCONC"])

    def test_when_runs_are_ten_thousand_then_only_a_page_is_drawn(self):
        seen = browse("crowd", """
            seen.nodes = all("*").length;
            document.getElementById("more").click();
            seen.rows = all(".run").length;
            seen.last = choose("ue", "001010000009999");
            seen.rungs = all("button.rung").length;
        """)
        self.assertLess(seen["nodes"], 3000)
        self.assertEqual((seen["rows"], seen["last"], seen["rungs"]), (200, ["PASS"], 25))

    def test_when_strings_are_hostile_then_they_are_text(self):
        seen = browse("hostile", """
            seen.images = all("img").length;
            seen.scripts = all("script").length;
            seen.shown = [texts("section a")[0], texts(".cause b")[0], texts(".lane > span")[0]];
        """)
        self.assertEqual((seen["images"], seen["scripts"]), (0, 4))
        self.assertEqual(seen["shown"], [HOSTILE_AS_SHOWN] * 3)

    def test_when_written_then_it_refers_to_no_other_file(self):
        self.assertNotRegex(sample("mixed", "html"), r'src=|href="[^#]|url\(|@import|https?:')


if not CHROMIUM:
    print("skipped: chromium is not installed")
    sys.exit(77)
unittest.main()
