// Gaps, deliveries, findings and runs of a node, at the level of messages.
#include <gmock/gmock.h>

#include "dissectors/wireshark/library.h"
#include "model/strings.h"
#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

RunList judged(const std::string& rules, const std::string& script, const std::vector<std::string>& named = {}) {
  return judge_with(RuleSet(vocabulary(), {}, {{"test.rule", rules}}), script, {}, named);
}

std::string findings(const std::string& rules, const std::string& script) {
  std::vector<std::string> lines;
  for (const Finding& finding : judged(rules, script).findings)
    lines.push_back(finding.kind + ' ' + std::to_string(finding.frame.number) + ": " + finding.text);
  return joined(lines, "\n");
}

const std::string registration = R"(procedure t/registration "Registration" {
  everyday
  1: --> 5gmm.RegistrationRequest
  reject <-- 5gmm.RegistrationReject
  note 5gmm.AuthenticationFailure
  2: <-- 5gmm.RegistrationAccept
  3: --> 5gmm.RegistrationComplete within 6 s
}
)";
const std::string accepted = "link 1\n1 --> 5gmm.RegistrationRequest\n2 <-- 5gmm.RegistrationAccept\n";

std::string with_gap(const std::string& gap) {
  return outline(judge_script(registration, accepted + gap + "\n99 end"));
}

TEST(Gaps, when_one_lies_on_the_path_and_in_the_time_of_a_silence_then_it_excuses_it) {
  for (const char* gap : {"4 gap", "4 gap -->", "4 gap link=1", "4 gap ue=1", "4 gap hides=nas", "60 gap since=7"})
    EXPECT_THAT(with_gap(gap), StartsWith("INCONC step 3 capture: no REGISTRATION COMPLETE within 6 s, but")) << gap;
}

TEST(Gaps, when_one_lies_elsewhere_then_the_silence_is_a_fail) {
  for (const char* gap : {"4 gap <--", "4 gap link=2", "4 gap ue=2", "4 gap hides=sip", "9 gap", "60 gap since=9",
                          "60 gap since=1 link=2", "60 gap since=1 <--"})
    EXPECT_EQ(with_gap(gap), "FAIL step 3 ue: no REGISTRATION COMPLETE within 6 s") << gap;
}

TEST(Gaps, when_one_is_on_the_link_to_the_core_then_it_excuses_no_silence_in_sip) {
  const std::string rule = "procedure t/p \"P\" { 1: <-- 5gmm.ServiceAccept\n2: --> sip.INVITE }";
  EXPECT_THAT(outline(judge_script(rule, "link 1\n1 <-- 5gmm.ServiceAccept\n2 gap link=1\n99 end")),
              StartsWith("FAIL"));
}

TEST(Gaps, when_one_is_found_late_then_it_takes_back_a_wrong_message_and_a_window_but_no_wrong_field) {
  const std::string rule = R"(procedure t/p "P" {
    purpose TP1
    1: --> 5gmm.ServiceRequest { service_type == data }
    2: <-- 5gmm.ServiceAccept
    3: forbid --> 5gmm.RegistrationRequest within 5 s  for TP1
    4: --> 5gmm.DeregistrationRequest
  })";
  const std::string start = "1 --> 5gmm.ServiceRequest service_type=data\n2 <-- 5gmm.ServiceAccept\n";
  const std::string wrong = start + "9 --> 5gmm.Status\n";
  EXPECT_THAT(outline(judge_script(rule, wrong)), StartsWith("FAIL step 4"));
  EXPECT_THAT(outline(judge_script(rule, wrong + "12 gap since=8")), StartsWith("INCONC step 4 capture"));

  const std::vector<RunResult> runs = judge_script(rule, start + "9 --> 5gmm.DeregistrationRequest\n60 gap since=3");
  EXPECT_THAT(outline(runs), StartsWith("INCONC step 3 capture: the window may hide a message"));
  EXPECT_EQ(runs.at(0).purposes.at(0).verdict, Verdict::inconc);

  EXPECT_THAT(outline(judge_script(rule,
                                   "1 --> 5gmm.ServiceRequest service_type=signalling\n2 <-- 5gmm.ServiceAccept\n"
                                   "99 gap since=1")),
              StartsWith("FAIL step 1"));
}

TEST(Delivery, when_the_carrier_is_refused_then_a_rule_of_the_user_s_knows_without_a_word_about_it) {
  const std::string steps = "1: --> 5gmm.ServiceRequest\n2: <-- 5gmm.ServiceAccept }";
  const std::string script = "1 --> 5gmm.ServiceRequest\n2 <-- ngap.InitialContextSetupRequest / 5gmm.ServiceAccept\n";
  const auto verdict = [&](const std::string& mode, const std::string& end) {
    const RuleSet set(vocabulary(), shipped_rule_files(), {{"own.rule", "procedure own/p \"P\" {" + mode + steps}});
    return outline(judge_with(set, script + end, {}, {"own/p"}).runs);
  };
  const std::string refusal = "3 --> ngap.InitialContextSetupFailure cause.misc=hardware-failure";
  const std::string reason =
      "step 2 network: InitialContextSetupFailure, cause hardware-failure, so the SERVICE ACCEPT";
  EXPECT_THAT(verdict("everyday\n", refusal), StartsWith("FAIL " + reason));
  EXPECT_THAT(verdict("", refusal), StartsWith("INCONC " + reason));
  EXPECT_EQ(verdict("everyday\n", "3 --> ngap.InitialContextSetupResponse\n99 end"), "PASS");
  EXPECT_THAT(verdict("everyday\n", "99 end"),
              StartsWith("INCONC step 2 network: no answer to InitialContextSetupRequest"));
}

TEST(Findings, when_a_rule_picks_a_message_then_its_text_has_the_values_that_are_there) {
  const std::string rule =
      R"(finding own { on <-- 5gmm.DLNASTransport says "session {session_id}", "DNN {dnn}", "old" when session_id < 3 })";
  EXPECT_EQ(findings(rule, "1 <-- 5gmm.DLNASTransport session_id=1\n2 <-- 5gmm.DLNASTransport session_id=5 dnn=ims"),
            "own 1: DL NAS TRANSPORT: session 1, old\nown 2: DL NAS TRANSPORT: session 5, DNN ims");
}

TEST(Findings, when_its_message_is_a_cause_or_a_note_then_a_catch_all_is_left_out) {
  const std::string rules = registration + "finding any { only when untaken\non 5gmm.Failure }";
  EXPECT_EQ(findings(rules, "1 <-- 5gmm.RegistrationReject"), "any 1: REGISTRATION REJECT");
  EXPECT_EQ(findings(rules, "0 --> 5gmm.RegistrationRequest\n1 <-- 5gmm.RegistrationReject"), "");
  const RunList noted = judged(rules, accepted + "3 --> 5gmm.AuthenticationFailure\n4 --> 5gmm.RegistrationComplete");
  EXPECT_TRUE(noted.findings.empty());
  EXPECT_THAT(noted.runs.at(0).steps.at(2).notes, testing::ElementsAre("AUTHENTICATION FAILURE"));
}

TEST(Findings, when_one_rests_on_a_silence_then_it_needs_the_whole_window_and_no_gap) {
  const std::string silence = "finding own { on <-- 5gmm.Notification\nthen no --> 5gmm.ServiceRequest within 5 s }";
  const std::string start = "1 <-- 5gmm.Notification\n2 <-- 5gmm.Notification\n";
  EXPECT_EQ(findings(silence, start + "7 end"), "own 1: NOTIFICATION");
  for (const char* end : {"5 end", "3 --> 5gmm.ServiceRequest\n9 end", "3 gap\n9 end", "3 --> unreadable nas\n9 end"})
    EXPECT_EQ(findings(silence, start + end), "") << end;

  const std::string unless = "finding own { on <-- 5gmm.Notification\nunless --> 5gmm.ServiceRequest within 5 s }";
  EXPECT_EQ(findings(unless, "1 <-- 5gmm.Notification"), "own 1: NOTIFICATION");
  EXPECT_EQ(findings(unless, "1 <-- 5gmm.Notification\n2 --> 5gmm.ServiceRequest"), "");
}

TEST(Findings, when_the_user_s_has_a_shipped_name_then_it_replaces_that) {
  const RuleSet set(vocabulary(), shipped_rule_files(),
                    {{"own.rule", "finding overload { on <-- s1ap.OverloadStart }"}});
  EXPECT_TRUE(judge_with(set, "1 <-- ngap.OverloadStart").findings.empty());
  EXPECT_EQ(judge_with(shipped_rules(), "1 <-- ngap.OverloadStart").findings.size(), 1U);
}

TEST(Findings, when_the_network_leaves_a_table_then_smaller_rules_judge_unless_a_fail_was_proven) {
  const std::string rules = registration + R"(
    finding left { on leaving a table says "so" }
    procedure t/table "Table" {
      1: --> 5gmm.RegistrationRequest { registration_type == initial }
      2: <-- 5gmm.RegistrationAccept
      3: --> 5gmm.RegistrationComplete
      4: <-- 5gmm.IdentityRequest
    })";
  const auto script = [](const std::string& type) {
    return "1 --> 5gmm.RegistrationRequest registration_type=" + type +
           "\n2 <-- 5gmm.RegistrationAccept\n3 --> 5gmm.RegistrationComplete\n99 end";
  };
  EXPECT_EQ(outline(judged(rules, script("initial")).runs), "PASS");
  EXPECT_THAT(findings(rules, script("initial")), HasSubstr("t/table was left at step 4"));
  EXPECT_THAT(outline(judged(rules, script("initial"), {"t/table"}).runs), StartsWith("INCONC step 4 network"));
  EXPECT_THAT(outline(judged(rules, script("mobility")).runs), testing::MatchesRegex("FAIL step 1[^\n]*"));
}

TEST(Findings, when_a_rule_is_wrong_then_the_error_says_how) {
  EXPECT_THAT(diagnose("finding a { hint \"x\" }"), HasSubstr("it needs a message"));
  EXPECT_THAT(diagnose("finding a { on sip.BYE\nunless sip.ACK }"), HasSubstr("it needs a window"));
  EXPECT_THAT(diagnose("finding a { on sip.BYE\nrefused by sip.ACK }"), HasSubstr("this belongs in a delivery"));
  EXPECT_THAT(diagnose("finding a { on sip.BYE says \"{call_idd}\" }"), HasSubstr("did you mean 'call_id'"));
  EXPECT_THAT(diagnose("finding a { on sip.BYE says \"{call_id\" }"), HasSubstr("expected '}'"));
  EXPECT_THAT(diagnose("finding a { on sip.BYE }\nfinding a { on sip.ACK }"), HasSubstr("already defined"));
  EXPECT_THAT(diagnose("procedure t/p \"P\" { --> sip.BYE blames nobody }"),
              HasSubstr("the name of an earlier message"));
}

TEST(Language, when_an_old_rule_uses_a_new_keyword_as_a_name_then_it_still_compiles) {
  for (const std::string word : {"called", "blames", "hint", "until", "refusal", "setback", "per", "says", "finding"}) {
    EXPECT_EQ(diagnose("procedure t/p \"P\" { --> sip.INVITE as " + word + "\n" + word +
                       ": <-- sip.200 { call_id == " + word + ".call_id because \"a {brace}\" } }"),
              "")
        << word;
  }
}

TEST(Nodes, when_messages_have_no_ue_then_each_link_has_its_own_runs) {
  const std::string rule = "procedure t/reset \"R\" { everyday\n1: --> ngap.NGReset\n2: <-- ngap.NGResetAcknowledge }";
  const std::vector<RunResult> runs = judge_script(
      rule, "ue 0\nlink 1\n1 --> ngap.NGReset\nlink 2\n2 --> ngap.NGReset\n3 <-- ngap.NGResetAcknowledge\n99 end");
  ASSERT_EQ(outline(runs), "PASS\nFAIL step 2 network: no NGResetAcknowledge within 30 s");
  ASSERT_TRUE(runs[1].node);
  EXPECT_EQ(*runs[1].node, (NodeIdentity{"station-1", "core"}));
  EXPECT_EQ(runs[1].ue.label, "");
}

TEST(Nodes, when_a_rule_is_per_node_then_it_gets_the_messages_of_all_ues) {
  const std::string rule =
      "procedure t/first \"F\" { everyday per node\n1: <-- ngap.NGSetupResponse\n2: --> ngap.InitialUEMessage }";
  EXPECT_EQ(outline(judge_script(rule, "ue 0\nlink 1\n1 <-- ngap.NGSetupResponse\nue 1\n2 --> ngap.InitialUEMessage")),
            "PASS");
}

TEST(IgnoredLayers, when_sip_is_ignored_then_its_rules_and_findings_are_silent) {
  const Judge::Options options{.settings = {.ignored = vocabulary().find_stratum("sip")->bit}};
  const RunList list =
      judge_with(shipped_rules(), "1 --> sip.INVITE\n2 --> sip.REGISTER\n3 <-- sip.500 status=500", options);
  EXPECT_EQ(outline(list.runs), "");
  EXPECT_TRUE(list.findings.empty());
}

}  // namespace
}  // namespace sigverdict::test
