// The policy of docs/verdicts.md, at the level of messages.
#include <gmock/gmock.h>

#include "dissectors/wireshark/library.h"
#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

using testing::StartsWith;

const std::string call = R"(procedure t/call "Call" {
  purpose TP1
  purpose TP2
  opens on --> nr.RRCSetupRequest where establishmentCause == emergency
  opens on --> 5gmm.ServiceRequest where service_type == emergency
  1: --> nr.RRCSetupRequest { establishmentCause == emergency } for TP1
  2: <-- nr.RRCSetup
  3: --> nr.RRCSetupComplete / 5gmm.ServiceRequest { service_type == emergency }
  4: <-- 5gmm.AuthenticationRequest { ngksi == 1 }
  5: --> 5gmm.AuthenticationFailure
  6: <-- 5gmm.ServiceAccept
  7: --> sip.INVITE for TP2
})";

const std::vector<std::string> good = {
    "0 --> nr.RRCSetupRequest establishmentCause=emergency",
    "1 <-- nr.RRCSetup",
    "2 --> nr.RRCSetupComplete / 5gmm.ServiceRequest service_type=emergency",
    "3 <-- 5gmm.AuthenticationRequest ngksi=1",
    "4 --> 5gmm.AuthenticationFailure",
    "5 <-- 5gmm.ServiceAccept",
    "6 --> sip.INVITE",
};

/// The good run up to step `last`, with some steps replaced.
std::string script(const std::map<std::size_t, std::string>& replaced = {}, std::size_t last = 7) {
  std::string text;
  for (std::size_t step = 1; step <= last; ++step)
    text += (replaced.contains(step) ? replaced.at(step) : good[step - 1]) + '\n';
  return text;
}

std::string run(const std::string& messages, const Judge::Options& options = {}) {
  return outline(judge_script(call, messages, options));
}

std::string purposes(const std::string& messages) {
  const RunResult result = judge_script(call, messages).at(0);
  return std::string(to_string(result.purposes.at(0).verdict)) + ' ' + to_string(result.purposes.at(1).verdict);
}

Judge::Options ignoring(std::string_view layer) {
  return {.settings = {.ignored = vocabulary().find_stratum(layer)->bit}};
}

const std::string wrong_cause = "0 --> nr.RRCSetupRequest establishmentCause=mo-Data";
const std::string wrong_type = "2 --> nr.RRCSetupComplete / 5gmm.ServiceRequest service_type=data";

TEST(Conformance, when_a_ue_field_is_wrong_then_its_purpose_fails_and_the_run_goes_on) {
  EXPECT_EQ(run(script({{1, wrong_cause}})),
            "FAIL step 1 ue: RRCSetupRequest: establishmentCause is mo-Data, expected emergency");
  EXPECT_EQ(purposes(script({{1, wrong_cause}})), "FAIL PASS");
}

TEST(Conformance, when_a_step_without_a_purpose_fails_then_those_to_come_are_inconc) {
  EXPECT_EQ(purposes(script({{3, wrong_type}})), "PASS INCONC");
}

TEST(Conformance, when_the_ue_sends_another_outcome_or_a_status_then_it_fails_at_the_step_that_was_due) {
  EXPECT_EQ(run(script({{5, "4 --> 5gmm.AuthenticationResponse"}})),
            "FAIL step 5 ue: AUTHENTICATION RESPONSE, where AUTHENTICATION FAILURE was due");
  EXPECT_THAT(run(script({{5, "4 --> 5gmm.Status cause=98"}})),
              StartsWith("FAIL step 5 ue: 5GMM STATUS, cause #98, message type not compatible"));
}

TEST(Conformance, when_the_ue_is_silent_then_it_fails_only_once_the_guard_time_is_over) {
  EXPECT_EQ(run(script({}, 4) + "32.9 end"), "INCONC step 5 capture: the capture ends before AUTHENTICATION FAILURE");
  EXPECT_EQ(run(script({}, 4) + "33.1 end"), "FAIL step 5 ue: no AUTHENTICATION FAILURE within 30 s");
  EXPECT_EQ(run(script({}, 4) + "9 end", {.settings = {.guard = std::chrono::seconds(5)}}),
            "FAIL step 5 ue: no AUTHENTICATION FAILURE within 5 s");
  EXPECT_FALSE(judge_script(call, script({}, 4) + "99 end").at(0).cause->frame);
}

TEST(Conformance, when_the_network_leaves_the_table_then_it_is_inconc_and_the_ue_is_not_blamed) {
  EXPECT_THAT(run(script({{4, "3 <-- 5gmm.AuthenticationRequest ngksi=2"}, {5, "4 --> 5gmm.AuthenticationResponse"}})),
              StartsWith("INCONC step 4 network"));
  EXPECT_THAT(run(script({{6, "5 <-- 5gmm.ServiceReject cause=9"}})),
              StartsWith("INCONC step 6 network: SERVICE REJECT, cause #9"));
  EXPECT_EQ(run(script({}, 3) + "99 end"), "INCONC step 4 network: no AUTHENTICATION REQUEST within 30 s");
}

TEST(Conformance, when_the_ue_asks_a_silent_network_again_then_it_is_not_blamed) {
  EXPECT_THAT(run(script({}, 1) + "1 --> nr.RRCSetupRequest establishmentCause=emergency"),
              StartsWith("INCONC step 2 network: no RRCSetup came"));
}

TEST(Conformance, when_one_side_carries_on_past_a_missing_step_then_a_frame_was_probably_lost) {
  EXPECT_EQ(run(script({{5, ""}})),
            "INCONC step 5 capture: AUTHENTICATION FAILURE is missing, but the network carried on with SERVICE ACCEPT");
  EXPECT_THAT(run(script({{2, ""}})), StartsWith("INCONC step 2 capture: RRCSetup is missing, but the UE carried on"));
}

TEST(Conformance, when_the_network_carries_on_in_a_parallel_branch_then_the_missing_step_still_fails) {
  const std::string rule =
      "procedure t/p \"P\" { 1: --> sip.INVITE\nparallel { 2: --> sip.INFO } and { 3: <-- sip.NOTIFY } }";
  EXPECT_THAT(outline(judge_script(rule, "0 --> sip.INVITE\n1 <-- sip.NOTIFY\n99 end")), StartsWith("FAIL step 2"));
}

TEST(Conformance, when_a_fail_is_proven_then_it_stands_whatever_follows) {
  EXPECT_THAT(run(script({{1, wrong_cause}, {4, "3 <-- unreadable nas"}})), StartsWith("FAIL step 1"));
}

TEST(Conformance, when_other_messages_and_other_ues_come_in_between_then_they_pass_by) {
  EXPECT_EQ(run(script({{5,
                         "3.1 --> nr.MeasurementReport\n3.2 <-- nr.UECapabilityEnquiry\nue 2\n3.3 --> "
                         "5gmm.AuthenticationResponse\nue 1\n" +
                             good[4]}})),
            "PASS");
}

TEST(Conformance, when_a_request_passed_by_then_so_does_its_answer) {
  const std::string rule =
      "procedure t/p \"P\" { 1: <-- sip.BYE\n2: --> sip.200\n3: <-- 5gmm.ServiceAccept\n4: --> "
      "nr.RRCReconfigurationComplete }";
  const std::string end = "3 --> sip.200\n4 <-- 5gmm.ServiceAccept\n5 --> nr.RRCReconfigurationComplete";
  EXPECT_EQ(outline(judge_script(
                rule, "0 <-- sip.BYE\n1 <-- nr.RRCReconfiguration\n2 --> nr.RRCReconfigurationComplete\n" + end)),
            "PASS");
  EXPECT_THAT(outline(judge_script(rule, "0 <-- sip.BYE\n2 --> nr.RRCReconfigurationComplete\n" + end)),
              StartsWith("FAIL step 2"));
}

TEST(Conformance, when_an_answer_is_missing_then_the_answer_to_a_later_request_does_not_stand_in_for_it) {
  const std::string rule =
      "procedure t/p \"P\" { 1: <-- nr.RRCReconfiguration / 5gmm.ServiceAccept\n2: --> nr.RRCReconfigurationComplete }";
  EXPECT_THAT(outline(judge_script(
                  rule,
                  "0 <-- nr.RRCReconfiguration / 5gmm.ServiceAccept\n1 --> 5gsm.PDUSessionReleaseRequest\n"
                  "2 <-- nr.RRCReconfiguration / 5gsm.PDUSessionReleaseCommand\n3 --> nr.RRCReconfigurationComplete")),
              StartsWith("INCONC step 2"));
}

TEST(Capture, when_a_message_that_matters_is_unreadable_or_malformed_then_it_is_inconc) {
  EXPECT_EQ(run(script({{5, "4 --> unreadable nas"}})), "INCONC step 5 capture: a message from the UE is ciphered");
  EXPECT_THAT(run(script({{5, "4 --> 5gmm.AuthenticationFailure malformed"}})), StartsWith("INCONC step 5 capture"));
  EXPECT_EQ(run(script({{5, "3.5 --> unreadable cs\n" + good[4]}})), "PASS");
}

TEST(Capture, when_packets_were_dropped_then_a_missing_message_is_inconc) {
  EXPECT_EQ(run(script({}, 4) + "4 gap\n99 end"),
            "INCONC step 5 capture: no AUTHENTICATION FAILURE within 30 s, but packets were dropped");
  EXPECT_THAT(run(script({{2, "0.5 gap\n" + good[1]}}, 4) + "99 end"), StartsWith("FAIL step 5"));
}

TEST(Capture, when_it_shows_no_rrc_then_those_steps_are_not_observed_and_what_is_relayed_is_checked) {
  const std::string service = "2 --> ngap.InitialUEMessage / 5gmm.ServiceRequest service_type=emergency";
  const std::string request =
      "sees nas ran sip\n2 --> ngap.InitialUEMessage / nr.RRCSetupRequest relayed establishmentCause=";
  const std::vector<RunResult> runs = judge_script(call, script({{1, request + "emergency"}, {2, ""}, {3, service}}));
  ASSERT_EQ(outline(runs), "PASS");
  EXPECT_EQ(runs[0].steps.at(1).state, StepState::not_observed);
  EXPECT_THAT(run(script({{1, request + "mo-Data"}, {2, ""}, {3, service}})), StartsWith("FAIL step 1"));
}

TEST(Capture, when_a_whole_leg_is_not_seen_then_it_is_inconc_unless_the_layer_is_ignored) {
  const std::string without_sip = "sees nas rrc\n" + script({}, 6) + "99 end";
  EXPECT_EQ(run(without_sip),
            "INCONC step 7 capture: INVITE cannot be seen: the capture has no user-plane packet of this UE");
  EXPECT_EQ(run(without_sip, ignoring("sip")), "PASS");
  EXPECT_EQ(judge_script(call, without_sip, ignoring("sip")).at(0).purposes.at(1).verdict, Verdict::none);
  EXPECT_THAT(run(script({}, 6) + "99 end"), StartsWith("FAIL step 7"));
  EXPECT_EQ(run(script({{1, wrong_cause}}), ignoring("rrc")), "PASS");
}

TEST(Recognition, when_no_mark_is_seen_then_there_is_no_run) {
  EXPECT_EQ(run(script({{1, wrong_cause}, {3, wrong_type}})), "");
}

TEST(Recognition, when_the_capture_lacks_the_opening_then_the_run_is_inconc) {
  EXPECT_THAT(run(script({{1, ""}})),
              StartsWith("INCONC step 1 capture: SERVICE REQUEST shows this procedure, but not from its start"));
}

TEST(Recognition, when_an_ordinary_connection_came_before_then_the_mark_belongs_to_the_new_one) {
  EXPECT_EQ(run(wrong_cause + '\n' + script()), "PASS");
}

const std::string nested = call + R"(
procedure t/long "Long" {
  opens like t/call
  distinguished by <-- sip.503
  1: call t/call
  2: <-- sip.503
}
procedure t/service "Service" {
  everyday
  1: --> 5gmm.ServiceRequest
  2: <-- 5gmm.ServiceAccept
})";

std::string tests(const std::vector<RunResult>& runs) {
  std::string names;
  for (const RunResult& result : runs) names += result.test + ' ';
  return names;
}

TEST(Recognition, when_a_larger_procedure_explains_the_messages_then_smaller_ones_are_not_reported) {
  EXPECT_EQ(tests(judge_script(nested, script() + "7 <-- sip.503")), "t/long ");
  EXPECT_EQ(tests(judge_script(nested, script() + "99 end")), "t/call ");
  EXPECT_EQ(tests(judge_script(nested, script({{1, wrong_cause}, {3, wrong_type}}))), "t/service ");
}

TEST(Recognition, when_tests_are_named_then_each_is_reported_without_its_distinguishing_mark) {
  EXPECT_EQ(tests(judge_script(nested, script(), {}, {"t/long", "t/service"})), "t/service t/long ");
}

const std::string everyday = R"(procedure t/session "Session" {
  everyday
  1: --> 5gsm.PDUSessionEstablishmentRequest as request
  start T3580 = 16 s
  retry --> 5gsm.PDUSessionEstablishmentRequest where session_id == request.session_id restarts T3580
  note 5gsm.PDUSessionAuthenticationCommand
  reject 5gsm.PDUSessionEstablishmentReject where session_id == request.session_id
  2: <-- 5gsm.PDUSessionEstablishmentAccept where session_id == request.session_id before T3580
})";
const std::string request = " --> 5gsm.PDUSessionEstablishmentRequest session_id=1\n";
const std::string accept = " <-- 5gsm.PDUSessionEstablishmentAccept session_id=1\n";

TEST(Everyday, when_rejected_then_it_fails_with_the_cause_in_words_and_the_next_request_is_a_new_run) {
  EXPECT_EQ(outline(judge_script(everyday, "0" + request +
                                               "1 <-- 5gsm.PDUSessionEstablishmentReject session_id=1 cause=27\n2" +
                                               request + "3" + accept)),
            "FAIL step 2 network: PDU SESSION ESTABLISHMENT REJECT, cause #27, missing or unknown DNN\nPASS");
}

TEST(Everyday, when_a_request_is_repeated_then_it_is_a_new_run_only_after_the_timer) {
  EXPECT_EQ(outline(judge_script(everyday, "0" + request + "5" + request + "20" + accept)), "PASS");
  for (const char* again : {"15.99", "16.01"}) {
    EXPECT_EQ(outline(judge_script(everyday, "0" + request + again + request + "20" + accept)),
              "FAIL step 2 network: no PDU SESSION ESTABLISHMENT ACCEPT within T3580 (16 s)\nPASS");
  }
}

TEST(Everyday, when_the_ue_leaves_an_exchange_in_between_unanswered_then_the_time_out_is_the_ue_s) {
  EXPECT_THAT(outline(judge_script(everyday, "0" + request + "1 <-- 5gsm.PDUSessionAuthenticationCommand\n99 end")),
              StartsWith("FAIL step 2 ue: no answer to PDU SESSION AUTHENTICATION COMMAND"));
}

TEST(Everyday, when_two_sessions_overlap_then_each_is_a_run) {
  EXPECT_EQ(outline(judge_script(everyday,
                                 "0" + request + "1 --> 5gsm.PDUSessionEstablishmentRequest session_id=2\n2" + accept)),
            "PASS\nINCONC step 2 capture: the capture ends before PDU SESSION ESTABLISHMENT ACCEPT");
}

TEST(Limits, when_too_many_runs_are_open_then_further_ones_are_refused) {
  std::string requests;
  for (int session = 1; session <= 5; ++session)
    requests += "0 --> 5gsm.PDUSessionEstablishmentRequest session_id=" + std::to_string(session) + '\n';
  EXPECT_EQ(judge_script(everyday, requests, {.most_open_runs_per_ue = 3}).size(), 3U);
  EXPECT_EQ(judge_script(everyday, requests, {.most_open_runs = 2}).size(), 2U);
}

}  // namespace
}  // namespace sigverdict::test
