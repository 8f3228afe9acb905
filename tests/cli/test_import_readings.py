"""What `rules import` makes of single rows and values, judged on captures that keep them and that break them."""
import sys

from support import TRACES, Case, main, report, run

sys.path.insert(0, str(TRACES))
from generator import nas_5gs, nas_cs  # noqa: E402
from generator.capture_points import Gsmtap, Radio  # noqa: E402
from generator.encoding import absent, bits, lv, octet_string, pack, present, sequence_of, tlv  # noqa: E402
from generator.events import Message  # noqa: E402
from generator.lte_ue import LteUe  # noqa: E402
from generator.nr_ue import NrUe  # noqa: E402
from generator.trace import Trace  # noqa: E402

REPORT = ("UE sends it.", "-->", "NR RRC: MeasurementReport", "P")
ATTACH = ("UE sends it on Cell A.", "-->", "ATTACH REQUEST", "")


def document(*rows, contents=(), conditions="Ours."):
    """A row is its prose, arrow, message, and verdict for TP1. A table of contents is its title and its lines."""
    text = f"90.1 Ours\n90.1.1 Test Purpose (TP)\n(1)\nthen {{ it does }}\n90.1.3.1 Pre-test conditions\n{conditions}\n"
    text += "90.1.3.2 Test procedure sequence\nTable 90.1.3.2-1: Main behaviour\n"
    text += "St\tProcedure\tU - S\tMessage\tTP\tVerdict\n"
    for number, (prose, arrow, message, verdict) in enumerate(rows, 1):
        text += f"{number}\t{prose}\t{arrow}\t{message}\t{'1' if verdict else '-'}\t{verdict or '-'}\n"
    text += "\n90.1.3.3 Specific message contents\n"
    for number, (title, *lines) in enumerate(contents, 1):
        text += f"Table 90.1.3.3-{number}: {title}\nInformation Element\tValue/remark\tComment\tCondition\n"
        text += "".join("\t".join((line.split("|") + ["", "", ""])[:4]) + "\n" for line in lines) + "\n"
    return text


def neighbours(amount, *cells, title="MeasurementReport (step 1)"):
    items = [line for number, cell in cells for line in
             (f"MeasResultNR[{number}] SEQUENCE {{", f"physCellId|{cell}", "}")]
    return (title, "MeasurementReport ::= SEQUENCE {", "criticalExtensions CHOICE {", "measurementReport SEQUENCE {",
            "measResults SEQUENCE {", "measResultNeighCells CHOICE {",
            f"measResultListNR SEQUENCE OF MeasResultNR {{|{amount}", *items, *"}}}}}}")


def measurement_report(*cells):
    def cell(identity):
        return "01" + bits(identity, 10) + "0" + present(True, False) + present(True, False, False) + bits(60, 7)

    results = "01" + bits(0, 6) + sequence_of(["00" + bits(0, 5) + cell(1)], 5)
    return pack("0", bits(0, 4), "000", results, "0" + sequence_of([cell(identity) for identity in cells], 3))


def registered(kind=NrUe):
    ue = kind(Trace("ours", Radio()))
    ue.switch_on()
    ue.request_service()
    return ue


def sending(*messages, kind=NrUe):
    ue = registered(kind)
    for message in messages:
        ue.signal(message) if message.channel else ue.send(message)
    return ue


def reporting(*cells):
    return sending(Message("MeasurementReport", measurement_report(*cells), "ul.dcch"))


class Imported(Case):
    def rule(self, text, specification="38.523-1"):
        done = run("rules", "import", self.write(specification + ".txt", text), "-o", self.tmp / "out")
        self.assertEqual(done.returncode, 0, done.stderr)
        return self.tmp / "out" / specification / "90.1.rule"

    def verdicts(self, text, *ues, options=(), specification="38.523-1"):
        rule, found = self.rule(text, specification), []
        for ue in ues:
            ue.trace.idle(40)
            capture = self.write("ue.pcap", ue.trace.pcap())
            found.append(report("check", capture, "--rules", rule, "--test", rule.parent.name + "/90.1", *options))
        return [result["verdict"] for result in found]


class Readings(Imported):
    def test_when_items_may_come_in_any_order_then_each_must_still_be_there(self):
        table = neighbours("2 entries that may appear in an arbitrary order", (1, 2), (2, 3))
        text = document(REPORT, contents=[table])
        self.assertEqual(self.verdicts(text, reporting(2, 3), reporting(3, 2), reporting(2, 4), reporting(2, 3, 4)),
                         ["PASS", "PASS", "FAIL", "FAIL"])

    def test_when_one_item_stands_for_others_then_any_or_every_item_is_like_it(self):
        like = " complies to entry with index 'x' below."
        for amount, wanted in (("At least one entry", "PASS"), ("At least one entry and all entries", "FAIL")):
            text = document(REPORT, contents=[neighbours(amount + like, ("x", 3))])
            self.assertEqual(self.verdicts(text, reporting(3), reporting(2, 3), reporting(2)), ["PASS", wanted, "FAIL"])

    def test_when_the_words_about_a_list_are_not_understood_then_its_items_fail_nobody(self):
        text = document(REPORT, contents=[neighbours("Some of them", ("x", 3))])
        self.assertEqual(self.verdicts(text, reporting(2, 3)), ["INCONC"])

    def test_when_a_report_of_nr_is_inside_a_message_of_eutra_then_its_table_is_checked_there(self):
        def carrying(cell):
            inner = octet_string(measurement_report(cell))
            data = pack("1", "0", bits(7, 4), "0", bits(0, 2), present(True) + absent(2), inner)
            return sending(Message("ULInformationTransferMRDC", data, "ul.dcch"), kind=LteUe)

        text = document(("UE sends it.", "-->", "E-UTRA RRC: ULInformationTransferMRDC", "P"),
                        contents=[neighbours("1 entry", (1, 2))])
        self.assertEqual(self.verdicts(text, carrying(2), carrying(3)), ["PASS", "FAIL"])

    def test_when_a_report_of_eutra_is_inside_a_message_of_nr_then_no_report_of_nr_is_due(self):
        outer = ("ULInformationTransferMRDC (step 1)", "ul-DCCH-MessageEUTRA|See Table 90.1.3.3-2")
        text = document(("UE sends it.", "-->", "NR RRC: ULInformationTransferMRDC", "P"),
                        contents=[outer, ("MeasurementReport (step 1)", "measId|1")])
        rule = self.rule(text).read_text()
        self.assertIn("ul-DCCH-MessageEUTRA.measurementReport.measResults.measId == 1", rule)
        self.assertNotIn("MessageNR", rule)

    def test_when_a_table_names_a_container_and_another_step_then_it_is_for_both(self):
        outer = ("ULInformationTransferMRDC (step 1)", "ul-DCCH-MessageNR|OCTET STRING including the MeasurementReport")
        text = document(("UE sends it.", "-->", "NR RRC: ULInformationTransferMRDC", "P"), REPORT,
                        contents=[outer, ("MeasurementReport (Table 90.1.3.3-1 and step 2)", "measId|7")])
        self.assertEqual(self.rule(text).read_text().count("measId == 7"), 2)

    def test_when_three_tables_have_one_name_then_each_message_gets_its_own(self):
        tables = [(f"MeasurementReport (step {step})", "measResults|MeasResults") for step in (1, 2, 3)]
        tables += [(f"MeasResults (Table 90.1.3.3-{step})", f"measId|{step}") for step in (1, 2, 3)]
        rule = self.rule(document(REPORT, REPORT, REPORT, contents=tables)).read_text()
        self.assertRegex(rule, r"(?s)1: -->.*measId == 1.*2: -->.*measId == 2.*3: -->.*measId == 3")

    def test_when_a_report_repeats_what_was_configured_then_the_two_are_compared(self):
        table = ("UEInformationResponse (step 2)", "logMeasReport-r16 SEQUENCE {",
                 "tce-Id-r16|Same as in LoggedMeasurementConfiguration of step 1", "}")
        text = document(("Ours.", "<--", "NR RRC: LoggedMeasurementConfiguration", ""),
                        ("UE sends it.", "-->", "NR RRC: UEInformationResponse", "P"), contents=[table])
        self.assertIn("logMeasReport-r16.tce-Id-r16 == step_1.tce-Id-r16", self.rule(text).read_text())

    def test_when_only_the_test_system_knows_a_value_then_it_is_a_parameter(self):
        def preferring(frequency):
            affected = "0" + present(True, False) + sequence_of([bits(frequency, 22) + bits(0, 2)], 7)
            data = pack("0", bits(11, 4), "0", "001", "01", present(True) + absent(9), affected)
            return sending(Message("UEAssistanceInformation", data, "ul.dcch"))

        table = ("UEAssistanceInformation (step 1)", "idc-Assistance-r16 SEQUENCE {",
                 "affectedCarrierFreqList-r16 SEQUENCE OF Ours {|1 entry", "Ours[1] SEQUENCE {",
                 "carrierFreq-r16|ARFCN of NR Cell 3", *"}}}")
        text = document(("UE sends it.", "-->", "NR RRC: UEAssistanceInformation", "P"), contents=[table])
        self.assertEqual(self.verdicts(text, preferring(7), preferring(8), options=("--param", "nr_cell_3_arfcn=7")),
                         ["PASS", "FAIL"])
        self.assertEqual(self.verdicts(text, preferring(7)), ["INCONC"])

    def requesting(self, elements):
        ue = registered()
        ue.release()
        request = nas_5gs.registration_request(2, ue.ksi, ue.identity())
        ue.connect("mo-Signalling", request._replace(data=request.data + elements))
        return ue

    def update(self, *lines, prose="UE sends it."):
        return document(("Ours.", "<--", "NR RRC: RRCRelease", ""), (prose, "-->", "REGISTRATION REQUEST", "P"),
                        contents=[("REGISTRATION REQUEST (step 2)", *lines)], conditions="Preamble: state 3N-A.")

    def test_when_slices_have_mapped_values_then_each_pair_is_checked(self):
        text = self.update("Requested NSSAI", "  SST|'00000100'B", "  Mapped configured SST|'00000001'B",
                           "  SST|'00000101'B", "  Mapped configured SST|'00000010'B")
        ues = (self.requesting(tlv(0x2F, bytes.fromhex(slices))) for slices in ("020502020401", "020501020402"))
        self.assertEqual(self.verdicts(text, *ues), ["PASS", "FAIL"])

    def test_when_a_radio_capability_id_is_given_as_octets_then_its_first_digit_is_the_lower_half(self):
        for value, same, other, verdict in (("01000000000010", "01000000000010", "01000000000020", "INCONC"),
                                            ("X0" + "X" * 18, "10" * 10, "01000000000010", "FAIL")):
            ues = (self.requesting(tlv(0x67, bytes.fromhex(octets))) for octets in (same, other))
            self.assertEqual(self.verdicts(self.update(f"UE radio capability ID|'{value}'O"), *ues), ["PASS", verdict])

    def test_when_a_table_gives_the_bits_of_a_request_type_then_they_are_its_octet(self):
        text = self.update("UE request type", "  Request type (bits 4 to 1 of octet 3)|'0001'B")
        ues = (self.requesting(tlv(0x29, kind)) for kind in (b"\x01", b"\x02"))
        self.assertEqual(self.verdicts(text, *ues), ["PASS", "INCONC"])

    def test_when_a_flag_has_no_name_then_its_octet_and_bit_are_checked(self):
        ues = [self.requesting(tlv(0x10, bytes.fromhex(flags))) for flags in ("00000010", "ffffffef", "10")]
        for value, wanted in (("'1'B", ["PASS", "FAIL", "FAIL"]), ("'0'B", ["FAIL", "PASS", "PASS"])):
            text = self.update("5GMM capability", "  Our flag (octet 6, bit 5)|" + value)
            self.assertEqual(self.verdicts(text, *ues), wanted)

    def test_when_a_table_contradicts_its_comment_or_its_prose_then_nobody_fails(self):
        row = "5GS registration type|'001'B"
        self.assertEqual(self.verdicts(self.update(row + "|mobility"), self.requesting(b"")), ["INCONC"])
        self.assertEqual(self.verdicts(self.update(row + "|initial"), self.requesting(b"")), ["FAIL"])
        text = document(("UE sends it and sets the request type to 'MA PDU request'.", "-->", "UL NAS TRANSPORT", "P"),
                        contents=[("UL NAS TRANSPORT (step 1)", "Request type|'011'B")])
        self.assertRegex(self.rule(text).read_text(),
                         r"(?s)doubt \S*request_type == '011'B.*doubt \S*request_type == 6")

    def test_when_a_request_is_to_be_cleartext_then_no_other_element_may_be_in_it(self):
        def registering(elements):
            ue = NrUe(Trace("ours", Radio()))
            request = nas_5gs.registration_request(1, 7, ue.identity())
            ue.connect("mo-Signalling", request._replace(data=request.data + elements))
            return ue

        text = document(("UE sends it.", "-->", "REGISTRATION REQUEST", "P"),
                        contents=[("REGISTRATION REQUEST (step 1)",)])
        text = text.replace("Information Element",
                            "Derivation path: ours, condition NON_CLEARTEXT_IE = FALSE\nInformation Element")
        self.assertEqual(self.verdicts(text, registering(b""), registering(b"\xb0")), ["PASS", "FAIL"])

    def test_when_a_name_says_extended_then_it_is_not_the_field_without_that_word(self):
        table = ("BEARER RESOURCE ALLOCATION REQUEST (step 1)", "Required traffic flow QoS",
                 "  Maximum bit rate for uplink (extended)|0")
        rule = self.rule(document(("UE sends it.", "-->", table[0][:-9], "P"), contents=[table])).read_text()
        self.assertNotIn("for_uplink == 0", rule)

    def test_when_a_caption_has_lost_its_first_word_then_its_table_is_still_read(self):
        for start in ("able ", ""):
            text = self.update("5GS registration type|'001'B").replace("Table 90.1.3.3-1", start + "90.1.3.3-1")
            self.assertIn("5gs_registration_type == '001'B", self.rule(text).read_text())

    def test_when_prose_says_that_an_element_is_absent_then_it_is_not_due(self):
        text = self.update(prose="UE sends it with MICO indication not present.")
        self.assertEqual(self.verdicts(text, self.requesting(b""), self.requesting(b"\xb0")), ["PASS", "FAIL"])

    def test_when_prose_gives_two_outcomes_then_neither_is_demanded(self):
        text = self.update(prose="UE sends it with MICO indication, otherwise without MICO indication.")
        self.assertEqual(self.verdicts(text, self.requesting(b""), self.requesting(b"\xb0")), ["INCONC", "INCONC"])

    def test_when_5gs_has_a_name_of_eps_then_the_message_is_of_5gs(self):
        text = document(("UE sends it.", "-->", "5GMM: SERVICE REQUEST", ""),
                        ("UE sends a CP-ACK.", "-->", "UPLINK NAS TRANSPORT", "P"))
        ues = (sending(nas_5gs.mm("UL NAS TRANSPORT", 2, lv(sms, 2))) for sms in (b"\x89\x04", b"\x89\x10\x51"))
        self.assertEqual(self.verdicts(text, *ues), ["PASS", "FAIL"])

    def leaving(self, action):
        ue = LteUe(Trace("ours", Gsmtap()))
        ue.request_attach()
        ue.release()
        action(ue)
        return ue

    def test_when_a_row_is_on_a_cell_of_3g_then_its_attach_is_that_of_gprs(self):
        there = ("The next messages are sent on Cell 9.", "-", "-", "")
        for verdict, wanted in (("P", ["PASS", "FAIL"]), ("F", ["FAIL", "PASS"])):
            text = document(ATTACH, there, ("UE sends it within 30 s.", "-->", "ATTACH REQUEST", verdict))
            ues = self.leaving(lambda ue: ue.update_routing_area(attach=True)), self.leaving(LteUe.update_location)
            self.assertEqual(self.verdicts(text, *ues, specification="36.523-1"), wanted)

    def test_when_a_table_leaves_the_radio_open_then_a_name_of_both_is_left_to_the_reader(self):
        text = document(ATTACH, ("SS sets Cell 24 as Serving.", "-", "-", ""),
                        ("UE sends it.", "-->", "ATTACH REQUEST", "P"))
        self.assertIn("3: by hand", self.rule(text, "36.523-1").read_text())

    def test_when_a_branch_goes_to_the_cs_domain_then_its_call_is_judged(self):
        def calling(category):
            def call(ue):
                ue.legacy(False, nas_cs.cm_service_request(True, 1))
                ue.legacy(False, nas_cs.cc("EMERGENCY SETUP", False, tlv(0x2E, bytes([category]))))
            return self.leaving(call)

        bit = "UE sends it with Emergency Service Category bit 7 set to 1 and all other bits set to 0."
        text = document(ATTACH, ("Ours.", "<--", "IMMEDIATE ASSIGNMENT", ""),
                        ("UE sends it on Cell 24.", "-->", "CM SERVICE REQUEST", ""),
                        (bit, "-->", "EMERGENCY SETUP", "P"),
                        contents=[("CM SERVICE REQUEST (step 3)", "CM service type|0010")])
        self.assertEqual(self.verdicts(text, calling(0x40), calling(0x20), specification="36.523-1"), ["PASS", "FAIL"])

    def test_when_an_exception_names_its_own_steps_and_called_ones_then_the_two_are_kept_apart(self):
        for words in ("steps 2 and 3, steps 5 to 6 of 4.5.4 run.",
                      "steps 2-3, run what is specified in 5-6 of Table 4.5.4."):
            text = document(("EXCEPTION: In parallel to " + words, "-", "-", ""), REPORT, REPORT)
            self.assertIn("call 38.508-1/4.5.4 steps 5..6", self.rule(text.replace("1\tEXC", "-\tEXC")).read_text())

    def test_when_rows_are_only_worded_otherwise_then_they_become_steps(self):
        text = document(("Steps 5-8 of 36.508 4.5A.6.", "-", "-", ""), ("Start a 5 second timer.", "-", "-", ""),
                        ("SS sends it.", "-->", "NR RRC: RRCRelease", ""),
                        ("SS sends a SIP MESSAGE with a short message.", "<--", "MESSAGE", ""),
                        ("Steps 1-3 of 4.9.11 with condition 'eCall'.", "-", "-", ""))
        rule = self.rule(text).read_text()
        for line in ("call 36.508/4.5.3.3 steps 6..9", "= 5 s", "<-- nr.RRCRelease", "<-- sip.MESSAGE",
                     "4.9.11 (call = ecall) steps 1..3"):
            self.assertIn(line, rule)


if __name__ == "__main__":
    main()
