import json
import unittest

from jsonschema import Draft202012Validator
from sample_reports import NEVER_GREEN, sample
from validate_report import SCHEMA, faults_in


def report(name):
    return json.loads(sample(name, "json"))


def closed(schema):
    """The published schema lets later versions add members. This one shows a member that it does not describe."""
    if not isinstance(schema, dict):
        return schema
    copy = {key: closed(value) for key, value in schema.items()}
    return {**copy, "additionalProperties": False} if schema.get("type") == "object" else copy


class JsonReport(unittest.TestCase):
    def test_when_any_report_is_written_then_the_schema_describes_all_of_it(self):
        Draft202012Validator.check_schema(SCHEMA)
        for name in ["passed", "mixed", "merged", "hostile", *NEVER_GREEN]:
            with self.subTest(name):
                Draft202012Validator(closed(SCHEMA)).validate(report(name))

    def test_when_a_report_is_broken_then_the_schema_refuses_it(self):
        broken = report("mixed")
        del broken["runs"][1]["cause"]["frame"]
        broken["runs"][2]["verdict"] = "PASS"
        self.assertEqual(len(faults_in(broken)), 2)

    def test_when_a_run_fails_then_its_cause_has_a_frame_or_null(self):
        passed, wrong, silent, _ = report("mixed")["runs"]
        self.assertNotIn("cause", passed)
        self.assertEqual(wrong["ue"]["imsi"], "001010000000001")
        self.assertEqual([wrong["cause"][key] for key in ("procedure", "step", "frame", "side")],
                         ["38.508-1/4.9.11", "1", 17, "ue"])
        self.assertNotIn("file", wrong["cause"])
        self.assertIsNone(silent["cause"]["frame"])
        self.assertEqual((wrong["start"], wrong["duration"]), (4.32, 0.12))

    def test_when_inputs_are_several_then_a_cause_names_its_file(self):
        cause = report("merged")["runs"][5]["cause"]
        self.assertEqual((cause["file"], cause["input"]), ("lab/call.pcapng", 1))

    def test_when_a_run_is_an_event_then_it_is_one_line_with_the_same_fields(self):
        line = sample("hostile", "event")
        self.assertEqual(len(line.splitlines()), 1)
        self.assertTrue(line.endswith("\n"))
        self.assertEqual(json.loads(line), {"event": "run", **report("hostile")["runs"][0]})


unittest.main()
