import unittest
from xml.etree import ElementTree

from sample_reports import HOSTILE_AS_SHOWN, NEVER_GREEN, sample


def parsed(name):
    return ElementTree.fromstring(sample(name, "junit"))


def outcomes(name):
    return [(case.get("classname"), case.get("name"), [child.tag for child in case])
            for case in parsed(name).iter("testcase")]


class JunitReport(unittest.TestCase):
    def test_when_runs_have_purposes_then_each_run_and_purpose_is_a_case(self):
        self.assertEqual(outcomes("mixed"), [
            ("24.501/registration", "call.pcapng: UE 001010000000001", []),
            ("24.501/registration", "call.pcapng: UE 001010000000002", ["failure"]),
            ("24.501/registration", "call.pcapng: UE 001010000000002 #2", ["error"]),
            ("38.523-1/11.4.1", "call.pcapng: UE 001010000000001", ["failure"]),
            ("38.523-1/11.4.1", "call.pcapng: UE 001010000000001 TP1", ["failure"]),
            ("38.523-1/11.4.1", "call.pcapng: UE 001010000000001 TP2", []),
        ])

    def test_when_a_run_is_inconclusive_then_its_error_gives_reason_and_advice(self):
        error = parsed("mixed").find(".//error")
        self.assertEqual(error.get("message"), "INCONC: no RegistrationComplete: the capture ends after 2 s")
        self.assertIn("capture for 4 s longer", error.text)

    def test_when_the_verdict_is_not_pass_then_some_case_is_an_error(self):
        self.assertEqual([children for _, _, children in outcomes("passed")], [[]])
        for name in NEVER_GREEN:
            with self.subTest(name):
                self.assertIn(["error"], [children for _, _, children in outcomes(name)])

    def test_when_runs_repeat_then_names_are_unique_and_earlier_ones_stay(self):
        for name in ["merged", "hostile"]:
            names = [case[:2] for case in outcomes(name)]
            self.assertEqual(len(set(names)), len(names))
        merged = outcomes("merged")
        for case in outcomes("mixed"):
            self.assertIn(case, merged)

    def test_when_suites_state_counts_then_they_match_their_cases(self):
        root = parsed("merged")
        for suite in [root, *root]:
            self.assertEqual([int(suite.get(key)) for key in ("tests", "failures", "errors")],
                             [len(list(suite.iter(tag))) for tag in ("testcase", "failure", "error")])

    def test_when_strings_are_hostile_then_they_are_text(self):
        root = parsed("hostile")
        self.assertEqual(root.find(".//failure").get("message"), "FAIL: " + HOSTILE_AS_SHOWN)
        self.assertIsNone(root.find(".//img"))

    def test_when_runs_are_ten_thousand_then_it_fits_gitlabs_limit(self):
        self.assertLess(len(sample("crowd", "junit")), 30_000_000)


unittest.main()
