"""What `rules import` makes of rows that bear on each other: calls, conditions, waits and windows."""
from support import main
from test_import_readings import Imported, NrUe, Radio, Trace, document, registered

RELEASE = ("Ours.", "<--", "NR RRC: RRCRelease", "")
REQUEST = ("UE sends it.", "-->", "NR RRC: RRCSetupRequest", "P")
CONNECTED = "Preamble: state 3N-A."


def words(prose):
    return prose, "-", "-", ""


def labelled(text, labels):
    for number, label in labels.items():
        text = text.replace(f"\n{number}\t", f"\n{label}\t")
    return text


def returning(seconds, cause="mo-Data"):
    ue = registered()
    ue.release()
    ue.wait(seconds)
    ue.request_service(cause)
    return ue


class Flow(Imported):
    def text(self, *arguments, **options):
        return self.rule(*arguments, **options).read_text()

    def test_when_a_row_restates_the_last_called_step_then_one_message_is_due(self):
        def registering(kind):
            ue = NrUe(Trace("ours", Radio()))
            ue.authenticate(ue.request_registration(kind))
            return ue

        text = document(words("Steps 2-4 of 4.5.2."), ("UE sends it.", "-->", "REGISTRATION REQUEST", "P"),
                        words("Steps 5-9 of 4.5.2."),
                        contents=[("REGISTRATION REQUEST (step 1)", "5GS registration type|'001'B")])
        self.assertEqual(self.verdicts(text, registering(1), registering(2)), ["PASS", "FAIL"])

    def test_when_a_row_restates_the_request_inside_the_one_before_then_one_message_is_due(self):
        outer = ("UE sends it.", "-->", "NR RRC: RRCSetupComplete 5GMM: SERVICE REQUEST", "P")
        text = document(RELEASE, REQUEST, ("Ours.", "<--", "NR RRC: RRCSetup", ""), outer,
                        ("UE sends it.", "-->", "5GMM: SERVICE REQUEST", "P"), conditions=CONNECTED)
        self.assertEqual(self.verdicts(text, returning(1)), ["PASS"])

    def test_when_reports_are_due_inside_another_message_then_a_window_forbids_that_too(self):
        text = document(("UE sends it.", "-->", "E-UTRA RRC: ULInformationTransferMRDC (MeasurementReport)", "P"),
                        ("UE sends it within 10 s.", "-->", "E-UTRA RRC: MeasurementReport", "F"))
        self.assertIn("Report | lte.ULInformationTransferMRDC-r15 within 10 s unconfirmed", self.text(text))

    def test_when_a_wait_lies_between_a_call_and_the_same_message_then_two_are_due(self):
        text = document(words("Steps 2-4 of 4.5.2."), words("Wait 25 s."),
                        ("UE sends it.", "-->", "REGISTRATION REQUEST", "P"))
        self.assertIn("steps 2..4", self.text(text))

    def test_when_a_range_is_to_keep_the_connection_then_it_ends_before_the_release(self):
        text = document(words("Steps 15-20a1 of 4.5.2, connected without release."))
        self.assertIn("steps 15..19a1", self.text(text))

    def test_when_contents_are_those_of_another_test_then_they_are_checked_or_left_to_the_reader(self):
        own = document(RELEASE, REQUEST, conditions=CONNECTED) + "Same message contents as in clause 90.2.3.3\n"
        model = document(RELEASE, REQUEST, contents=[("RRCSetupRequest (step 2)", "establishmentCause|mo-Data")])
        self.assertEqual(self.verdicts(own + model.replace("90.1", "90.2"), returning(1), returning(1, "emergency")),
                         ["PASS", "FAIL"])
        self.assertEqual(self.verdicts(own, returning(1)), ["INCONC"])

    def test_when_only_the_first_step_of_a_range_has_its_condition_then_it_holds_for_all(self):
        text = document(RELEASE, REQUEST, words("EXCEPTION: Steps 4-5 depend on the UE."),
                        ("IF pc_ours THEN SS sends it.", "<--", "NR RRC: CounterCheck", ""),
                        ("UE sends it.", "-->", "NR RRC: CounterCheckResponse", ""), conditions=CONNECTED)
        self.assertEqual(self.verdicts(labelled(text, {3: "-"}), returning(1), options=("--param", "pc_ours=false")),
                         ["PASS"])

    def test_when_both_branches_are_optional_then_neither_is_due(self):
        text = document(RELEASE, REQUEST, words("EXCEPTION: All these steps are optional."),
                        ("IF the UE sends it THEN it is taken.", "-->", "NR RRC: FailureInformation", ""),
                        ("ELSE UE sends it.", "-->", "NR RRC: UEAssistanceInformation", ""), conditions=CONNECTED)
        self.assertEqual(self.verdicts(labelled(text, {3: "-", 4: "4a1", 5: "4b1"}), returning(1)), ["PASS"])

    def test_when_some_steps_of_a_parallel_table_are_named_then_only_they_run(self):
        text = document(words("EXCEPTION: In parallel to step 2, step 8 of Table 90.1.3.2-2 runs."), RELEASE)
        other = "\nTable 90.1.3.2-2: Parallel behaviour\nSt\tProcedure\tU - S\tMessage\tTP\tVerdict\n"
        other += "7\tOurs.\t<--\tNR RRC: CounterCheck\t-\t-\n8\tOurs.\t<--\tNR RRC: Paging\t-\t-\n\n90.1.3.3 "
        rule = self.text(labelled(text, {1: "-"}).replace("\n90.1.3.3 ", other))
        self.assertIn("8: <-- nr.Paging", rule)
        self.assertNotIn("CounterCheck", rule)

    def test_when_a_window_forbids_one_value_then_that_fails_and_another_is_open(self):
        row = ("UE sends it with establishmentCause set to emergency within 10 s.", *REQUEST[1:3], "F")
        text = document(RELEASE, row, conditions=CONNECTED)
        self.assertEqual(self.verdicts(text, returning(2, "emergency"), returning(2), returning(12, "emergency")),
                         ["FAIL", "INCONC", "PASS"])

    def test_when_only_the_prose_of_a_window_names_a_sip_request_then_it_is_forbidden(self):
        row = ("Does SS receive the UE's re-attempt of SUBSCRIBE within time T=9s", "-", "-", "F")
        self.assertIn("forbid --> sip.SUBSCRIBE within 9 s  verdict F", self.text(document(RELEASE, row)))

    def test_when_a_window_names_the_only_event_of_the_test_then_it_forbids_each_report(self):
        row = ("UE sends it to report event A3 within 10 s.", "-->", "NR RRC: MeasurementReport", "F")
        for event, is_open in (("A3", False), ("A2", True)):
            text = document((f"SS sets up event {event}.", "<--", "NR RRC: RRCReconfiguration", ""), row)
            self.assertEqual("10 s unconfirmed" in self.text(text), is_open)

    def test_when_a_wait_has_two_lengths_then_the_window_behind_it_fails_nobody(self):
        text = document(RELEASE, words("Wait 20 s on FR2, and 5 s on others."),
                        ("UE sends it within 10 s.", *REQUEST[1:3], "F"), conditions=CONNECTED)
        self.assertEqual(self.verdicts(text, returning(8), returning(25)), ["INCONC", "PASS"])

    def test_when_the_network_is_told_to_be_late_then_the_guard_time_does_not_apply(self):
        def releasing(seconds):
            ue = registered()
            ue.wait(seconds)
            ue.release()
            return ue

        late = ("100 seconds after step 2, SS sends it.", *RELEASE[1:])
        text = document(("UE sends it.", "-->", "5GMM: SERVICE REQUEST", "P"),
                        ("Ours.", "<--", "SERVICE ACCEPT", ""), late)
        self.assertEqual(self.verdicts(text, releasing(100), releasing(20)), ["PASS", "INCONC"])

    def test_when_a_purpose_names_a_timer_then_an_answer_does_not_wait_for_it(self):
        text = document(("UE sends it.", "-->", "5GMM: SERVICE REQUEST", ""), ("Ours.", "<--", "IDENTITY REQUEST", ""),
                        ("UE sends it.", "-->", "IDENTITY RESPONSE", "P"))
        self.assertNotIn("expires T3517", self.text(text.replace("then {", "when { T3517 expires } then {")))

    def test_when_one_table_is_for_two_requests_then_each_has_a_pti_of_its_own(self):
        ue = registered()
        ue.request_session(2)
        ue.request_session(3)
        row = ("UE sends it.", "-->", "PDU SESSION ESTABLISHMENT REQUEST", "P")
        text = document(row, row, contents=[(row[2] + " (steps 1 and 2)", "PTI|PTI-1")], conditions=CONNECTED)
        self.assertEqual(self.verdicts(text, ue), ["PASS"])

    def test_when_a_numbered_cell_stands_among_lettered_ones_then_it_is_no_further_cell(self):
        rows = [(f"UE sends it on Cell {cell}.", *REQUEST[1:]) for cell in "AB2"]
        self.assertRegex(self.text(document(*rows)), r"on cell B(?s:.*)3: --> nr.RRCSetupRequest  verdict")

    def test_when_a_range_of_labels_is_misprinted_then_it_stays_in_its_branch(self):
        for label in ("1a2-a4", "1a21a4-", "1a2-1a4-"):
            text = document(("IF pc_ours THEN SS sends it.", *RELEASE[1:]), words("Steps 1-3 of 4.5.4."))
            self.assertIn("    1a2-1a4: call", self.text(labelled(text, {1: "1a1", 2: label})))

    def test_when_a_page_is_for_another_ue_then_it_is_assumed(self):
        row = ("SS sends a Paging message including an un-matched identity.", "<--", "NR RRC: Paging", "")
        self.assertIn("2: operator", self.text(document(RELEASE, row)))

    def test_when_no_row_has_the_response_that_an_ack_acknowledges_then_it_may_come(self):
        invite, ack = (("Ours.", "<--", name, "") for name in ("INVITE", "ACK"))
        self.assertIn("optional { --> sip.200", self.text(document(invite, ack)))
        self.assertNotIn("optional", self.text(document(invite, ("UE sends it.", "-->", "200 OK", "P"), ack)))

    def test_when_sip_goes_on_behind_a_move_to_eutra_then_its_access_is_not_nr(self):
        text = document(("UE sends it.", "-->", "BYE", "P"), ("Ours.", "<--", "RRCConnectionReconfiguration", ""),
                        ("UE sends it.", "-->", "BYE", "P"), contents=[("BYE (step 3)",)])
        rule = self.text(text.replace("Information Element",
                                      "Derivation path: ours, condition A8\nInformation Element"))
        self.assertIn("3GPP-E-UTRAN", rule)
        self.assertNotIn("nr_access", rule)


if __name__ == "__main__":
    main()
