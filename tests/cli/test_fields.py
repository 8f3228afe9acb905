"""Fields by their specifications' names, and the steps that the tables need, as rules see them in traces of ours."""
from support import TRACES, Case, facts, main, report, run

FOLDER = TRACES / "message-contents"
REPORTS = FOLDER / "measurement-reports.pcap"


class Rules(Case):
    def judge(self, capture, bodies, *arguments):
        """The first run of each procedure."""
        text = "".join(f'procedure my/{number} "" {{\n{body}\n}}\n' for number, body in enumerate(bodies))
        tests = [word for number in range(len(bodies)) for word in ("--test", f"my/{number}")]
        runs = report("check", capture, "--rules", self.write("my.rule", text), *tests, *arguments)["runs"]
        return [
            next((judged for judged in runs if judged["test"] == f"my/{number}"), None) for number in range(len(bodies))
        ]

    def assert_all_hold(self, capture, conditions, *arguments):
        """Each must hold, and its negation must not: a condition that is unknown would pass both."""
        cases = [
            (step, form.format(condition))
            for step, listed in conditions.items()
            for condition in listed
            for form in ("{}", "not ({})")
        ]
        runs = self.judge(capture, [f"everyday {step} {{ {condition} }}" for step, condition in cases], *arguments)
        verdicts = {condition: judged and judged["verdict"] for (_, condition), judged in zip(cases, runs)}
        self.assertEqual(
            verdicts, {condition: "FAIL" if condition.startswith("not (") else "PASS" for _, condition in cases}
        )
        done = run("rules", "lint", self.tmp / "my.rule")
        self.assertEqual(done.returncode, 0, done.stderr)

    def assert_outcomes(self, capture, outcomes, *arguments):
        for (body, (verdict, words)), judged in zip(outcomes.items(), self.judge(capture, list(outcomes), *arguments)):
            with self.subTest(body):
                self.assertEqual(judged["verdict"], verdict, facts(judged)["reason"])
                self.assertIn(words, facts(judged)["reason"] or "")

    def lint(self, step):
        return run("rules", "lint", self.write("my.rule", f'procedure my/1 "" {{\n{step}\n}}\n'))


class Values(Rules):
    def test_when_rrc_and_nas_fields_are_named_then_they_have_their_natural_types(self):
        self.assert_all_hold(
            REPORTS,
            {
                "<-- 5gmm.RegistrationAccept": [
                    "t3512_value == 6 min",
                    "t3512_value.unit == '101'B",
                    "t3502_value == deactivated",
                    "t3324_value absent",
                    "count(tai_list) == 3",
                    "tai_list[3].tac == 9",
                    "every(tai_list, plmn == 001-01)",
                    "equivalent_plmns[2] == 310-410",
                    "allowed_nssai[sst == 2].sd == 255",
                    "any(allowed_nssai, sd absent)",
                    "5gs_registration_result.sms_over_nas == yes",
                    "5G-GUTI.plmn == 001-01",
                    "security_header == ciphered",
                ],
                "--> 5gmm.RegistrationRequest": [
                    "5gs_registration_type == initial",
                    "5gs_registration_type.for == yes",
                    "ngksi.tsc == no",
                    "security_header == plain",
                    "nr.selectedPLMN-Identity == 1",
                ],
                "<-- 5gsm.PDUSessionEstablishmentAccept": [
                    "session_ambr.downlink == 1000000",
                    "authorized_qos_rules.item[1].qfi == 1",
                    'pdu_address.pdu_address_information == "198.51.100.17"',
                ],
                "--> nr.MeasurementReport": [
                    "measResults.measId == 1",
                    "count(measResultNeighCells.measResultListNR) == 2",
                    "measResultListNR[physCellId == 3].resultsSSB-Cell.rsrp == 66",
                    "measResultServingMOList.measResultServingCell.resultsSSB-Cell.rsrp == 60",
                    "measResultListNR[2].resultsSSB-Cell.rsrq absent",
                    "measResultNeighCells == measResultListNR",
                ],
                "--> nr.RRCSetupRequest": ["ue-Identity == randomValue", "randomValue > 0"],
                "<-- nr.RRCReconfiguration where radioBearerConfig.drb-ToAddModList present": [
                    "radioBearerConfig.drb-ToAddModList[drb-Identity == 1].pdu-Session == 1",
                    'radioBearerConfig.sdap-HeaderUL == "absent"',
                    "radioBearerConfig.defaultDRB == true",
                ],
                "--> 5gmm.SecurityModeComplete": [
                    "nas_message_container.5gs_registration_type == initial",
                    "nas_message_container.requested_nssai absent",
                    "nas_message_container.ue_security_capability.5g_ea0 == yes",
                ],
                "<-- tc.ActivateTestMode": ["parameters == '00'H"],
            },
        )

    def test_when_ngap_ies_are_named_then_they_go_by_their_identifiers(self):
        self.assert_all_hold(
            TRACES / "registration.pcap",
            {
                "<-- ngap.InitialContextSetupRequest": ["GUAMI.pLMNIdentity == 001-01", "AllowedNSSAI.sST == '01'H"],
                "<-- ngap.PDUSessionResourceSetupRequest": [
                    "PDUSessionResourceSetupListSUReq[pDUSessionID == 1].PDUSessionType == ipv4",
                    'UL-NGU-UP-TNLInformation.transportLayerAddress starts "192.0.2."',
                ],
            },
        )

    def test_when_a_handover_container_holds_rrc_then_its_fields_are_named_too(self):
        self.assert_all_hold(
            next(TRACES.rglob("nr-core-handovers.pcap")),
            {"<-- ngap.HandoverCommand": ["rRCContainer.masterCellGroup.spCellConfig.reconfigurationWithSync present"]},
        )

    def test_when_eps_elements_are_named_then_those_of_the_piggybacked_message_are_too(self):
        self.assert_all_hold(
            TRACES / "emergency-eps/4.5A.5-authenticated.pcap",
            {
                "--> emm.AttachRequest / esm.PDNConnectivityRequest": [
                    "eps_attach_type == emergency",
                    "esm_information_transfer_flag == 1",
                    "eps_bearer_identity == 0",
                ],
                "<-- emm.AttachAccept / esm.ActivateDefaultEPSBearerContextRequest": [
                    "t3412_value > 1 min",
                    "tai_list.plmn == 001-01",
                    "guti.plmn == 001-01",
                    'access_point_name == "SOS"',
                ],
            },
        )

    def test_when_sip_is_named_then_headers_have_parameters_and_uris_their_equality(self):
        self.assert_all_hold(
            FOLDER / "4.9.11-with-every-option.pcap",
            {
                "--> sip.INVITE": [
                    "session_expires == 30 min",
                    'Session-Expires.refresher == "UAC"',
                    "min_se absent",
                    'header[name == "p-early-media"] == "supported"',
                    'contact.uri_parameter[name == "gr"] starts "urn:"',
                    'sdp.media[type == "audio"].format[encoding == "AMR-WB"].clock_rate == 16000',
                    'from == "SIP:%75ser1@IMS.example;other=1"',
                    'from != "sip:User1@ims.example"',
                    'from != "sip:user1@ims.example:5060"',
                    'from != "sip:user1@ims.example;transport=udp"',
                ],
                "<-- sip.401": [
                    'www_authenticate.parameter[name == "qop"] == "auth"',
                    'header[name == "WWW-Authenticate"] == ""',
                ],
            },
        )


class Steps(Rules):
    def test_when_a_window_has_a_lower_bound_then_an_earlier_message_is_a_fault(self):
        reports = "--> nr.MeasurementReport\n--> nr.MeasurementReport within "
        self.assert_outcomes(
            REPORTS,
            {
                reports + "5 s..6 s": ("PASS", ""),
                reports + "5.3 s..6 s": ("FAIL", "expected at least 5.3 s"),
                reports + "1 s..2 s": ("FAIL", "within 2 s"),
                "--> 5gmm.RegistrationRequest\n<-- 5gmm.AuthenticationRequest within 1 s..2 s": (
                    "INCONC",
                    "at least 1 s",
                ),
            },
        )

    def test_when_steps_name_cells_then_each_name_is_one_cell(self):
        first = "everyday --> 5gmm.RegistrationRequest on cell A\n"
        self.assert_outcomes(
            REPORTS,
            {
                first + "--> 5gmm.RegistrationComplete on cell A\n--> 5gmm.ServiceRequest on cell B": ("PASS", ""),
                first + "--> 5gmm.ServiceRequest on cell A": ("INCONC", "expected cell A"),
                first + "--> 5gmm.RegistrationComplete on cell B": ("INCONC", "came on cell A, expected cell B"),
                first + "forbid --> 5gmm.RegistrationComplete on cell B within 1 s": ("PASS", ""),
                first + "forbid --> 5gmm.RegistrationComplete on cell A within 1 s": ("FAIL", "forbidden"),
            },
        )
        self.assert_outcomes(
            TRACES / "registration.pcap",
            {first + "--> 5gmm.RegistrationComplete on cell B": ("FAIL", "expected cell B")},
        )

    def test_when_an_item_is_left_to_the_reader_then_it_neither_passes_nor_fails_anything(self):
        first = "--> 5gmm.RegistrationRequest"
        self.assert_outcomes(
            REPORTS,
            {
                first
                + ' { by hand "The slices" "of the USIM." }': ("INCONC", "to check by hand: The slices of the USIM."),
                first + '\nby hand "It waits."\n--> 5gmm.IdentityResponse within 1 s': ("INCONC", "It waits."),
                first
                + '\nby hand "It waits."\n--> 5gmm.AuthenticationResponse { security_header == ciphered }': (
                    "FAIL",
                    "security_header",
                ),
            },
        )

    def test_when_a_wireshark_field_is_named_behind_a_step_then_its_value_is_kept(self):
        steps = '--> nr.MeasurementReport as report\nlet kept = report.wireshark("nr-rrc.physCellId")'
        steps += "\n--> nr.MeasurementReport"
        self.assert_outcomes(
            REPORTS,
            {
                steps + " { kept == 3 }": ("PASS", ""),
                steps + ' { wireshark("nr-rrc.physCellId") == 4 }': ("FAIL", "is 1, 2, 3"),
            },
        )

    def test_when_checks_depend_on_a_pics_then_they_fail_only_if_it_is_given(self):
        body = "--> 5gmm.RegistrationRequest { with pc_MICO { mico_indication present } }"
        self.assertIn("due under pc_MICO", self.judge(REPORTS, [body])[0]["steps"][0]["notes"][0])
        self.assert_outcomes(REPORTS, {body: ("PASS", "")}, "--param", "pc_MICO=false")
        self.assert_outcomes(REPORTS, {body: ("FAIL", "mico_indication")}, "--param", "pc_MICO=true")

    def test_when_a_new_keyword_or_field_is_a_variable_s_name_then_the_rule_keeps_its_meaning(self):
        names = ("with", "cell", "hand", "every", "any", "length", "specification", "security_header", "t3512_value")
        lets = "".join(f"let {name} = 7\n" for name in names)
        checks = "\n".join(f"{name} == 7" for name in names)
        body = f"--> 5gmm.RegistrationRequest\n{lets}specification: <-- 5gmm.AuthenticationRequest {{ {checks} }}"
        self.assert_outcomes(REPORTS, {body: ("PASS", "")})

    def test_when_a_procedure_states_its_specification_then_reports_show_it(self):
        arguments = ("check", TRACES / "emergency-call.pcap", "--test", "34.229-5/A.3")
        self.assertEqual(report(*arguments)["rules"][0]["specification"], "TS 34.229-5 V17.0.0")
        for form in ((), ("--html", "-"), ("--markdown", "-"), ("--junit", "-")):
            self.assertIn("TS 34.229-5 V17.0.0", run(*arguments, *form).stdout, form)


class Authoring(Rules):
    def test_when_a_message_cannot_hold_a_field_then_lint_warns(self):
        for step in (
            "<-- nr.RRCRelease { establishmentCause absent }",
            "<-- nr.RRCRelease { measResults absent }",
            "--> 5gmm.RegistrationComplete { dnn absent }",
            "--> 5gmm.ServiceRequest { t3512_value absent }",
            "<-- ngap.DownlinkNASTransport { GUAMI absent }",
            "--> sip.INVITE { status absent }",
            "<-- nr.RRCSetup as setup\n--> nr.RRCSetupComplete { setup.resumeCause absent }",
        ):
            done = self.lint(step)
            self.assertEqual((done.returncode, "cannot hold" in done.stderr), (1, True), step + done.stderr)

    def test_when_a_path_is_ambiguous_or_misspelt_then_the_error_says_what_to_write(self):
        self.assert_refused(
            self.lint("--> nr.MeasurementReport { measResultListNR.rsrp > 1 }"),
            "several places",
            "measResult.cellResults.resultsSSB-Cell.rsrp",
        )
        self.assert_refused(self.lint("<-- 5gmm.RegistrationAccept { t3521_value present }"), "did you mean 't3")

    def test_when_a_field_holds_keys_then_it_has_no_name(self):
        for step in (
            "<-- ngap.InitialContextSetupRequest { SecurityKey present }",
            "<-- s1ap.HandoverRequest { SecurityContext.nextHopParameter present }",
            "<-- 5gmm.RegistrationAccept { ciphering_key_data present }",
            "<-- sip.401 { authenticate.ck present }",
        ):
            self.assert_refused(self.lint(step))

    def test_when_a_message_is_named_then_rules_fields_lists_what_it_can_hold(self):
        release = run("rules", "fields", "nr.RRCRelease").stdout
        self.assertRegex(release, r"cellReselectionPriorities.t320 +duration\n +min5\n")
        self.assertNotIn("establishmentCause", release)
        self.assertRegex(
            run("rules", "fields", "session_ambr").stdout, r"5gsm.PDUSessionEstablishmentAccept.session_ambr.uplink"
        )


if __name__ == "__main__":
    main()
