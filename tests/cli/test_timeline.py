"""The timelines of real checks: in the HTML report, in headless Chromium, and in the terminal."""
import json
import re
import shutil
import struct
import subprocess
import sys
import unittest

from sip_capture import refused_call
from support import ROOT, TRACES, Case, main, report, run

sys.path.append(str(ROOT / "tests/reports"))
from browser import CHROMIUM, browse  # noqa: E402

KEYS = ("--keys", TRACES / "keys/keys.csv")
CIPHERED = TRACES / "ciphered/nas-ciphered-nea2.pcap"
CROWD = TRACES / "many-ues-n2.pcap"
FAILING = TRACES / "emergency-call-wrong-cause.pcap"
FINDINGS = TRACES / "blame/nr-findings.pcap"
HANDOVER = TRACES / "radio-network/38.413-handover-paths.pcap"


def page(*arguments, **options):
    return run(*arguments, "--html", "-", **options).stdout


def records(capture):
    """The header of a pcap file, and its records as [seconds, the rest]."""
    data, at, found = capture.read_bytes(), 24, []
    while at < len(data):
        seconds, _, size = struct.unpack_from("<III", data, at)
        found.append([seconds, data[at + 4:at + 16 + size]])
        at += 16 + size
    return data[:24], found


def joined(header, found):
    return header + b"".join(struct.pack("<I", seconds) + rest for seconds, rest in found)


@unittest.skipUnless(CHROMIUM, "chromium is not installed")
class OneFile(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.seen = browse(page("check", FAILING), """
            seen.opened = texts(".selected .label b");
            seen.frames = texts(".message .frame");
            seen.lanes = texts(".lane b");
            seen.runs = texts(".opening b");
            visit("#run-3");
            seen.failure = texts(".selected > span, .selected .reason, .tree .wanted");
            seen.filter = all(".filter input").map((field) => field.value);
            choose("clock", "capture");
            seen.seconds = texts(".selected .time");
            having(".message", "INVITE").click();
            seen.invite = [location.hash, texts("#decode")[0]];
            document.getElementById("ladder").dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowDown"}));
            seen.next = texts(".selected .label b");
            seen.byAnchor = [visit("#frame-5"), visit(seen.invite[0]), visit("#ue-001010000000001")];
            visit("#frame-9999");
            seen.noFrame = texts("#matches");
            seen.byField = [choose("search", "SSC mode 1"), texts(".entry b"), texts(".found .label b")];
            seen.byNothing = choose("search", "no such words");
            choose("search", "frame 13");
            seen.byFrame = texts(".selected .label b");
        """, anchor="#frame-11")

    def test_when_opened_then_every_message_of_the_ue_is_on_its_timeline_with_its_runs(self):
        listed = [line.split()[0] for line in run("decode", FAILING, "--ue", "001010000000001").stdout.splitlines()]
        self.assertEqual(self.seen["frames"], listed)
        self.assertEqual(self.seen["lanes"], ["UE", "Base station", "Core", "IMS"])
        self.assertEqual(self.seen["runs"], [judged["test"] for judged in report("check", FAILING)["runs"]])

    def test_when_a_run_failed_then_its_message_has_time_of_day_delta_reason_and_field(self):
        self.assertEqual([text for text in self.seen["failure"] if text], [
            "00:00:01.202", "+1.011 s", "18", "RRCSetupRequest: establishmentCause is mo-Data, expected emergency", "1",
            "establishmentCause: mo-Data (4)"])
        self.assertEqual(self.seen["seconds"], ["1.192 s"])

    def test_when_a_message_is_clicked_then_it_shows_whole_and_has_an_anchor(self):
        anchor, decode = self.seen["invite"]
        self.assertRegex(anchor, r"^#ue-001010000000001/frame-\d+$")
        self.assertRegex(decode, "INVITE urn:service:sos SIP/2.0.*Max-Forwards.*m=audio")
        self.assertEqual(self.seen["next"], ["100"])

    def test_when_an_anchor_is_followed_then_its_message_is_picked(self):
        self.assertEqual(self.seen["opened"], ["RegistrationAccept"])
        self.assertEqual([label for _, label in self.seen["byAnchor"]],
                         ["AuthenticationRequest", "INVITE", "RRCSetupRequest"])
        self.assertEqual(self.seen["noFrame"], ["This report has no frame-9999"])

    def test_when_searched_then_decodes_and_frames_are_found(self):
        _, tests, found = self.seen["byField"]
        self.assertEqual(tests, ["38.523-1/11.4.1", "24.501/pdu-session-establishment"])
        self.assertIn("PDUSessionEstablishmentAccept", found)
        self.assertEqual((self.seen["byNothing"], self.seen["byFrame"]), ([], ["RegistrationComplete"]))

    @unittest.skipUnless(shutil.which("tshark"), "tshark is not installed")
    def test_when_the_display_filter_is_given_to_tshark_then_it_shows_the_frames_of_the_run(self):
        shown = subprocess.run(["tshark", "-r", FAILING, "-Y", *self.seen["filter"], "-T", "fields", "-e",
                                "frame.number"], capture_output=True, text=True, check=True).stdout.split()
        own = {frame for message in report("check", FAILING)["runs"][2]["messages"] for frame in message["frames"]}
        self.assertLessEqual(own, set(map(int, shown)))
        self.assertEqual((int(shown[0]), int(shown[-1])), (min(own), max(own)))


@unittest.skipUnless(CHROMIUM, "chromium is not installed")
class SeveralFiles(Case):
    def test_when_files_are_judged_apart_then_each_has_a_row_and_its_own_timelines(self):
        seen = browse(page("check", CIPHERED, FINDINGS, HANDOVER, FAILING, *KEYS), """
            seen.files = texts(".files tr > :nth-child(2)");
            having(".files a", "nea2").click();
            having(".message", "PDUSessionEstablishmentRequest").click();
            seen.deciphered = texts(".tree")[0];
            having("a[href^='#finding']", "the gNB lost the UE").click();
            seen.finding = texts(".selected .frame, .selected .label b, #decode .finding b");
            seen.reset = texts(".message").filter((text) => text.includes("NGReset"));
            visit("#file-3");
            seen.stations = texts(".lane").filter((text) => text.startsWith("Base station"));
        """)
        self.assertEqual(seen["files"], ["", "FAIL", "PASS", "PASS", "PASS"])
        self.assertRegex(seen["deciphered"], "Integrity protected and ciphered.*PDU session establishment request")
        self.assertEqual(seen["finding"][:2], ["24", "UEContextReleaseRequest"])
        self.assertIn("a node dropped connections", seen["reset"][0])
        self.assertGreater(len(set(seen["stations"])), 1)

    def test_when_a_capture_is_large_then_what_failed_is_whole_and_the_page_says_what_is_left_out(self):
        # A thousand captures share the room of one report, which is how a small one comes to exceed it.
        folder = self.tmp / "many"
        folder.mkdir()
        for name, capture in (("a", FAILING), ("b", CROWD)):
            shutil.copy(capture, folder / f"{name}.pcap")
        for number in range(998):
            (folder / f"empty-{number}.pcap").touch()
        seen = browse(page("check", folder), """
            seen.leftOut = texts("#left-out")[0];
            seen.failure = texts(".tree .wanted");
            visit("#file-2/ue-001010000000001");
            all(".message")[1].click();
            seen.passed = texts("#decode")[0];
        """)
        self.assertRegex(seen["leftOut"], r"\d+ of \d+ messages are on .* --ue")
        self.assertEqual(seen["failure"], ["establishmentCause: mo-Data (4)"])
        self.assertIn("Its decode was left out", seen["passed"])

    def test_when_there_is_a_baseline_then_new_known_mended_and_slower_are_told(self):
        earlier = self.tmp / "earlier.json"
        run("check", TRACES / "emergency-5gs/4.9.11-wrong-cause-only.pcap", TRACES / "blame/nr-context-refused.pcap",
            "--json", earlier)
        quicker = json.loads(earlier.read_text())
        for judged in quicker["runs"]:
            judged["end"] = judged["start"] + 0.001
        earlier.write_text(json.dumps(quicker))
        now = (TRACES / "emergency-call.pcap", TRACES / "blame/nr-context-refused.pcap",
               TRACES / "blame/lte-context-refused.pcap")
        seen = browse(page("check", *now, "--baseline", earlier), """
            seen.summary = texts("#comparison .tag");
            seen.runs = texts(".entry .tag");
        """)
        self.assertLessEqual({"new", "known", "mended", "slower"}, set(seen["summary"]))
        self.assertEqual(seen["runs"], ["new", "known"])

    def test_when_a_timeline_is_long_then_a_part_is_drawn_and_the_rest_can_be_reached(self):
        call = refused_call()
        header, packets = call[:24], call[24:]
        calls = b"".join(packets.replace(b"Call-ID: 100", b"Call-ID: %d" % number) for number in range(100, 300))
        seen = browse(page("check", self.write("calls.pcap", header + calls)), """
            seen.drawn = all(".message").length;
            for (let later; (later = having(".turn button", "later")); ) later.click();
            seen.last = texts(".message .frame").at(-1);
            seen.visited = visit("#frame-201");
        """)
        self.assertLess(seen["drawn"], 400)
        self.assertEqual((seen["last"], seen["visited"]), ("400", ["201", "INVITE"]))

    def test_when_one_ue_is_picked_then_the_page_has_no_other(self):
        picked = page("check", CROWD, "--ue", "001010000000006")
        self.assertIn("5GSM cause: Missing or unknown DNN", picked)
        self.assertEqual(set(re.findall(r"00101000000000\d", picked)), {"001010000000006"})

    def test_when_a_capture_holds_markup_then_it_is_shown_as_text(self):
        markup = b"</script><!--<img src=x onerror=alert(1)>{{style}}\x1b[31m\xff"
        shown = r"</script><!--<img src=x onerror=alert(1)>{{style}}\x1b[31m\xff"
        capture = self.write("<img src=x>.pcap", refused_call(b"Subject: %s\r\n" % markup, phrase=markup))
        seen = browse(page("check", capture), """
            seen.shown = [texts(".why b")[0], texts(".tree")[0]];
            having(".message", "INVITE").click();
            seen.shown.push(texts(".tree")[0]);
            seen.images = all("img").length;
        """)
        self.assertEqual([shown in text for text in seen["shown"]], [True] * 3, seen)
        self.assertEqual(seen["images"], 0)
        self.assertIn(shown, run("decode", "--ladder", capture).stdout)


class WithoutBrowser(Case):
    def test_when_html_is_written_too_then_the_json_is_the_same(self):
        for options in ((), ("--json-fields",)):
            arguments = ("check", FAILING, CIPHERED, *KEYS, *options)
            self.assertEqual(report(*arguments, "--html", self.tmp / "r.html", "--export", self.tmp / "e.pcapng"),
                             report(*arguments))

    def test_when_a_watch_ends_then_its_page_has_the_decodes_and_a_merged_one_only_the_runs(self):
        with open(FAILING, "rb") as stream:
            watched = page("watch", "-", "--json", self.tmp / "report.json", stdin=stream)
        self.assertIn("establishmentCause: mo-Data (4)", watched)
        merged = page("merge", self.tmp / "report.json")
        self.assertIn("establishmentCause: mo-Data", merged)
        self.assertNotIn("mo-Data (4)", merged)

    def test_when_a_ladder_is_drawn_then_arrows_join_the_lanes_where_messages_were_captured(self):
        lines = run("decode", "--ladder", CIPHERED, *KEYS).stdout.splitlines()
        heading = next(line for line in lines if " UTC " in line)
        self.assertRegex(heading, "frame +UE +Base station +Core$")
        self.assertIn("|............|----------->| PDUSessionEstablishmentRequest  in ngap.UplinkNASTransport",
                      "\n".join(lines))
        self.assertEqual(lines[-1].index("|"), heading.index("UE"))
        radio = run("decode", "--ladder", FAILING).stdout
        self.assertIn("00:00:01.202    +1.011      18   |----------->|            |            | RRCSetupReq", radio)
        self.assertIn("|<-------------------------------------| 200 OK (INVITE)", radio)

    def test_when_a_capture_has_several_ues_then_one_is_drawn_and_the_others_are_named(self):
        first = run("decode", "--ladder", CROWD)
        self.assertEqual(re.findall(r"^UE (\d+)", first.stdout, re.M), ["001010000000001"])
        self.assertIn("--ue picks another: 001010000000002", first.stderr)
        picked = run("decode", "--ladder", CROWD, "--ue", "0xc0000201")
        self.assertEqual(len(re.findall(r"^UE .*0xc0000201", picked.stdout, re.M)), 1)
        self.assertIn("RegistrationRequest", picked.stdout, "a message from before the UE got that identifier")
        self.assertIn("no UE has the identifier 7", run("decode", "--ladder", CROWD, "--ue", "7").stderr)
        self.assert_refused(run("decode", "--ladder", "--fields", CROWD), "--ladder shows no fields")

    def test_when_the_clock_jumps_then_times_are_the_frames_own_and_no_time_passes(self):
        header, found = records(FAILING)
        for record in found[17:]:
            record[0] += 86400 * 365 + 3600
        ladder = run("decode", "--ladder", self.write("jump.pcap", joined(header, found))).stdout
        self.assertRegex(ladder, r"00:00:00.191 .* 17 .*\n01:00:01.202 +\+0.000 +18 .*\n01:00:01.212 +\+0.010 ")


if __name__ == "__main__":
    main()
