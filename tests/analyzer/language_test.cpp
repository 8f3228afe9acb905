// Each construct of the rule language, at the level of messages.
#include <gmock/gmock.h>

#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

std::string rule(const std::string& body) { return "procedure t/1 \"T\" {\n" + body + "\n}\n"; }
std::string run(const std::string& body, std::string_view script) { return outline(judge_script(rule(body), script)); }

Judge::Options with(const std::string& name, const std::string& value) {
  Judge::Options options;
  options.settings.parameters[name] = value;
  return options;
}

TEST(Sequence, when_messages_come_in_order_then_it_passes_and_keeps_its_evidence) {
  const std::vector<RunResult> runs =
      judge_script(rule("1: --> sip.INVITE\n2a: <-- sip.200"), "1 --> sip.INVITE\n2.5 <-- sip.200");
  ASSERT_EQ(outline(runs), "PASS");
  const StepResult& last = runs[0].steps.at(1);
  EXPECT_EQ(last.label, "2a");
  EXPECT_EQ(last.source, "test.rule:3");
  EXPECT_EQ(runs[0].messages.at(last.message.value()).frames.at(0).number, 2U);
  EXPECT_EQ(runs[0].end - runs[0].start, std::chrono::milliseconds(1500));
}

TEST(AnyOrder, when_either_comes_first_then_it_passes_but_both_are_needed) {
  const std::string body = "1: <-- sip.INVITE\nany order { 2: --> sip.PRACK\n3: --> sip.UPDATE }";
  EXPECT_EQ(run(body, "0 <-- sip.INVITE\n1 --> sip.PRACK\n2 --> sip.UPDATE"), "PASS");
  EXPECT_EQ(run(body, "0 <-- sip.INVITE\n1 --> sip.UPDATE\n2 --> sip.PRACK"), "PASS");
  EXPECT_EQ(run(body, "0 <-- sip.INVITE\n1 --> sip.UPDATE\n60 end"), "FAIL step 2 ue: no PRACK within 30 s");
}

TEST(AnyOrder, when_it_has_many_members_then_they_are_not_expanded_into_permutations) {
  std::string body = "1: --> sip.INVITE\nany order {";
  std::string script = "0 --> sip.INVITE\n";
  for (int i = 0; i < 40; ++i) {
    body += "<-- sip." + std::to_string(400 + i) + '\n';
    script += "1 <-- sip." + std::to_string(439 - i) + '\n';
  }
  EXPECT_EQ(run(body + "}", script), "PASS");
}

TEST(Either, when_a_message_picks_an_alternative_then_the_others_are_closed) {
  const std::string body = "1: <-- sip.INVITE\neither { a1: --> sip.180\na2: --> sip.200 } or { b1: --> sip.486 }";
  EXPECT_EQ(run(body, "0 <-- sip.INVITE\n1 --> sip.486"), "PASS");
  EXPECT_EQ(run(body, "0 <-- sip.INVITE\n1 --> sip.180\n2 --> sip.486"), "FAIL step a2 ue: 486, where 200 was due");
}

TEST(Either, when_alternatives_begin_alike_then_the_one_whose_checks_hold_is_taken) {
  EXPECT_EQ(run("either { --> sip.BYE { max_forwards == 1 }\n<-- sip.200 } or { --> sip.BYE { max_forwards == 2 } }",
                "0 --> sip.BYE max_forwards=2"),
            "PASS");
}

const std::string race =
    "1: --> sip.BYE\nstart T1 = 5 s\neither { a: --> sip.INFO } or { b1: expires T1\nb2: <-- sip.NOTIFY }";

TEST(Timer, when_a_message_beats_it_then_that_alternative_is_taken) {
  EXPECT_EQ(run(race, "0 --> sip.BYE\n4 --> sip.INFO"), "PASS");
  EXPECT_EQ(run(race, "0 --> sip.BYE\n5.4 --> sip.INFO"), "PASS");
}

TEST(Timer, when_the_network_acts_within_a_tenth_of_it_then_it_is_on_time) {
  EXPECT_EQ(run(race, "0 --> sip.BYE\n4.5 <-- sip.NOTIFY"), "PASS");
  EXPECT_EQ(run(race, "0 --> sip.BYE\n9 <-- sip.NOTIFY"), "PASS");
  EXPECT_EQ(run(race, "0 --> sip.BYE\n4.4 <-- sip.NOTIFY"),
            "INCONC step b1 network: NOTIFY came too early: 4.4 s into T1");
}

TEST(Timer, when_the_ue_does_not_wait_for_it_then_it_fails) {
  EXPECT_THAT(run("1: <-- sip.503\nstart T = 20 s\n2: expires T\n3: --> sip.INVITE", "0 <-- sip.503\n3 --> sip.INVITE"),
              StartsWith("FAIL step 2 ue: INVITE came too early"));
}

TEST(Limit, when_a_step_has_one_then_it_replaces_the_guard_time) {
  EXPECT_EQ(run("1: <-- sip.BYE\n2: --> sip.200 within 500 ms", "0 <-- sip.BYE\n0.6 --> sip.200"),
            "FAIL step 2 ue: no 200 within 0.5 s");
  EXPECT_EQ(run("1: <-- sip.BYE\n2: --> sip.200 within guard + 1 min", "0 <-- sip.BYE\n90 --> sip.200"), "PASS");
  EXPECT_EQ(run("1: <-- sip.BYE\nstart T = 3 s\n2: --> sip.100\n3: --> sip.200 before T",
                "0 <-- sip.BYE\n2 --> sip.100\n4 --> sip.200"),
            "FAIL step 3 ue: no 200 within T (3 s)");
}

TEST(Optional, when_it_is_left_out_then_it_passes_but_once_begun_it_must_be_finished) {
  const std::string body = "1: --> sip.INVITE\noptional { 2: <-- sip.183\n3: --> sip.PRACK }\n4: --> sip.CANCEL";
  EXPECT_EQ(run(body, "0 --> sip.INVITE\n1 --> sip.CANCEL"), "PASS");
  EXPECT_EQ(run(body, "0 --> sip.INVITE\n1 <-- sip.183\n2 --> sip.PRACK\n3 --> sip.CANCEL"), "PASS");
  EXPECT_EQ(run(body, "0 --> sip.INVITE\n1 <-- sip.183\n3 --> sip.CANCEL"),
            "FAIL step 3 ue: CANCEL, where PRACK was due");
}

TEST(Optional, when_it_comes_last_then_it_is_still_checked) {
  const std::string body = "1: --> sip.INVITE\noptional { 2: --> sip.INFO { max_forwards == 70 } }";
  EXPECT_EQ(run(body, "0 --> sip.INVITE"), "PASS");
  EXPECT_THAT(run(body, "0 --> sip.INVITE\n5 --> sip.INFO max_forwards=1"), StartsWith("FAIL step 2"));
}

TEST(Parallel, when_branches_interleave_then_each_keeps_its_own_order) {
  const std::string body =
      "1: <-- sip.INVITE\nparallel { a1: --> sip.INFO\na2: --> sip.BYE } and { b1: --> sip.PRACK\nb2: --> sip.UPDATE }";
  EXPECT_EQ(run(body, "0 <-- sip.INVITE\n1 --> sip.PRACK\n2 --> sip.INFO\n3 --> sip.UPDATE\n4 --> sip.BYE"), "PASS");
  EXPECT_THAT(run(body, "0 <-- sip.INVITE\n1 --> sip.INFO\n2 --> sip.UPDATE"), StartsWith("FAIL"));
}

const std::string round_body =
    " { 2: --> 5gsm.PDUSessionReleaseRequest as request\n3: <-- 5gsm.PDUSessionReleaseCommand where session_id == "
    "request.session_id }";
const std::string overlapping =
    "0 <-- sip.BYE\n1 --> 5gsm.PDUSessionReleaseRequest session_id=1\n1.1 --> 5gsm.PDUSessionReleaseRequest "
    "session_id=2\n"
    "1.2 <-- 5gsm.PDUSessionReleaseCommand session_id=2\n1.3 <-- 5gsm.PDUSessionReleaseCommand session_id=1\n99 end";

TEST(Repeat, when_interleaved_then_each_round_keeps_its_own_values) {
  EXPECT_EQ(run("1: <-- sip.BYE\nrepeat 2 interleaved by request.session_id" + round_body, overlapping), "PASS");
  EXPECT_THAT(run("1: <-- sip.BYE\nrepeat 3 interleaved" + round_body, overlapping),
              StartsWith("FAIL step 2 ue: no PDU SESSION RELEASE REQUEST"));
  EXPECT_THAT(run("1: <-- sip.BYE\nrepeat 2" + round_body, overlapping), StartsWith("INCONC step 3"));
}

TEST(Repeat, when_a_key_comes_twice_then_it_is_no_further_round) {
  EXPECT_THAT(run("1: <-- sip.BYE\nrepeat 2 interleaved by request.session_id" + round_body,
                  "0 <-- sip.BYE\n1 --> 5gsm.PDUSessionReleaseRequest session_id=1\n2 <-- "
                  "5gsm.PDUSessionReleaseCommand session_id=1\n"
                  "3 --> 5gsm.PDUSessionReleaseRequest session_id=1"),
              StartsWith("FAIL step 2 ue: PDU SESSION RELEASE REQUEST is not the one that was due"));
}

TEST(Repeat, when_it_has_no_count_then_any_number_of_rounds_pass) {
  const std::string body = "1: --> sip.INVITE\nrepeat { <-- sip.Provisional }\n2: <-- sip.200";
  EXPECT_EQ(run(body, "0 --> sip.INVITE\n1 <-- sip.200"), "PASS");
  EXPECT_EQ(run(body, "0 --> sip.INVITE\n1 <-- sip.100\n2 <-- sip.183\n3 <-- sip.180\n4 <-- sip.200"), "PASS");
}

TEST(Repeat, when_its_count_is_not_known_then_it_asks_for_the_parameter) {
  const std::string text =
      rule("param n: number\n1: <-- sip.BYE\ninfer n = count(ue.session)\n2C: repeat n { --> sip.INFO }");
  EXPECT_EQ(outline(judge_script(text, "0 <-- sip.BYE\n1 --> sip.INFO")),
            "INCONC step 2C capture: the capture does not show the value of n");
  EXPECT_EQ(outline(judge_script(text, "0 <-- sip.BYE\n1 --> sip.INFO", with("n", "1"))), "PASS");
  const std::vector<RunResult> runs =
      judge_script(text, "0 <-- sip.BYE ue.session.id=1 ue.session+.id=2\n1 --> sip.INFO\n2 --> sip.INFO");
  ASSERT_EQ(outline(runs), "PASS");
  EXPECT_EQ(runs[0].parameters.at(0).value, "2");
  EXPECT_EQ(runs[0].parameters.at(0).source, ParameterSource::inferred);
}

TEST(Parameter, when_given_then_it_picks_the_branch_and_otherwise_it_is_inferred_or_default) {
  const std::string branches = "1: --> sip.BYE\nif p == a { a: <-- sip.INFO } else if p == b { b: <-- sip.NOTIFY }";
  const std::string inferring = rule("param p: a | b = a\ninfer p = b on <-- sip.NOTIFY\n" + branches);
  const std::string_view script = "0 --> sip.BYE\n1 <-- sip.NOTIFY";
  EXPECT_EQ(judge_script(inferring, script).at(0).parameters.at(0).value, "b");
  EXPECT_THAT(outline(judge_script(inferring, script, with("p", "a"))), StartsWith("INCONC step a network"));
  EXPECT_THAT(run("param p: a | b = a\n" + branches, script), StartsWith("INCONC step a network"));
}

const std::string library =
    "procedure t/2 \"U\" { only when named\nparam hops: number = 70\n"
    "1: --> sip.INVITE as invite { max_forwards == hops }\n2: <-- sip.200\n3: --> sip.ACK { call_id == invite.call_id "
    "} }\n";

TEST(Call, when_a_called_step_fails_then_the_cause_names_the_innermost_step_and_the_way_to_it) {
  const std::vector<RunResult> runs =
      judge_script(library + rule("purpose TP1\n7: call t/2 (hops = 5) for TP1"),
                   "0 --> sip.INVITE max_forwards=70 call_id=a\n1 <-- sip.200\n2 --> sip.ACK call_id=a");
  ASSERT_EQ(outline(runs), "FAIL step 1 ue: INVITE: max_forwards is 70, expected 5 (the hops)");
  EXPECT_EQ(runs[0].cause->procedure, "t/2");
  EXPECT_EQ(runs[0].cause->via, "step 7");
  EXPECT_EQ(runs[0].purposes.at(0).verdict, Verdict::fail);
}

TEST(Call, when_two_procedures_make_the_same_checks_side_by_side_then_each_has_its_own_values) {
  std::string text = library;
  for (const auto& [id, hops] : {std::pair("a", "70"), {"b", "5"}, {"c", "70"}, {"d", "5"}})
    text += std::string("procedure t/") + id + " \"T\" { call t/2 (hops = " + hops + ") }\n";
  const std::string script = "0 --> sip.INVITE max_forwards=70 call_id=a\n1 <-- sip.200\n2 --> sip.ACK call_id=a";
  const std::string failure = "FAIL step 1 ue: INVITE: max_forwards is 70, expected 5 (the hops)";
  EXPECT_EQ(outline(judge_script(text, script)), "PASS\n" + failure + "\nPASS\n" + failure);
}

TEST(Check, when_a_field_has_many_values_then_the_last_counts_too) {
  std::string invite = "0 --> sip.INVITE";
  for (int i = 1; i <= 40; ++i) invite += " supported+=" + std::to_string(i) + "x";
  EXPECT_EQ(run("1: --> sip.INVITE { \"40x\" in supported\n\"1x\" in supported\ncount(supported) == 40 }", invite),
            "PASS");
  EXPECT_THAT(run("1: --> sip.INVITE { \"41x\" in supported }", invite), StartsWith("FAIL"));
}

TEST(Call, when_made_in_parts_then_they_share_their_values_and_the_caller_sees_them) {
  const std::string text =
      library + rule("call t/2 steps 1..2 as c\n8: --> sip.INFO { call_id == c.invite.call_id }\ncall t/2 steps 3");
  const std::string start = "0 --> sip.INVITE max_forwards=70 call_id=a\n1 <-- sip.200\n";
  EXPECT_EQ(outline(judge_script(text, start + "2 --> sip.INFO call_id=a\n3 --> sip.ACK call_id=a")), "PASS");
  EXPECT_THAT(outline(judge_script(text, start + "2 --> sip.INFO call_id=b\n3 --> sip.ACK call_id=a")),
              StartsWith("FAIL step 8"));
  EXPECT_THAT(outline(judge_script(text, start + "2 --> sip.INFO call_id=a\n3 --> sip.ACK call_id=b")),
              StartsWith("FAIL step 3"));
}

TEST(Forbid, when_the_message_comes_inside_the_window_then_it_fails) {
  const std::string body =
      "1: <-- sip.BYE\n6: operator \"Call\"\n7: forbid --> sip.INVITE where max_forwards == 70 within 10 s";
  EXPECT_EQ(run(body, "0 <-- sip.BYE\n4 --> sip.INVITE max_forwards=70"),
            "FAIL step 7 ue: INVITE was sent 4 s into the 10 s in which it is forbidden");
  EXPECT_EQ(run(body, "0 <-- sip.BYE\n10.1 --> sip.INVITE max_forwards=70"), "PASS");
  EXPECT_EQ(run(body, "0 <-- sip.BYE\n9.9 end"),
            "INCONC step 7 capture: the capture ends before the end of the window");
  EXPECT_THAT(run(body, "0 <-- sip.BYE\n5 gap\n20 end"),
              StartsWith("INCONC step 7 capture: the window may hide a message"));
}

TEST(Operator, when_a_step_waits_for_one_then_it_has_no_guard_time) {
  const std::vector<RunResult> runs =
      judge_script(rule("1: --> sip.ACK\n2: operator \"Hang up\"\n3: --> sip.BYE"), "0 --> sip.ACK\n900 --> sip.BYE");
  ASSERT_EQ(outline(runs), "PASS");
  EXPECT_EQ(runs[0].steps.at(1).state, StepState::assumed);
}

TEST(Require, when_contradicted_then_inconc_and_when_not_shown_then_not_observed) {
  const std::string steps =
      " ue.sib1.ims_emergency_support == yes because \"SIB1 allows it\"\n1: --> sip.INVITE\n2: <-- sip.200";
  EXPECT_THAT(run("require" + steps, "0 --> sip.INVITE ue.sib1.ims_emergency_support=no"),
              HasSubstr("precondition not met: SIB1 allows it"));
  EXPECT_EQ(judge_script(rule("require" + steps), "0 --> sip.INVITE\n1 <-- sip.200").at(0).steps.at(0).state,
            StepState::not_observed);
  const std::string_view changes =
      "0 --> sip.INVITE ue.sib1.ims_emergency_support=yes\n1 <-- sip.200 ue.sib1.ims_emergency_support=no";
  EXPECT_EQ(run("require" + steps, changes), "PASS");
  EXPECT_THAT(run("require always" + steps, changes), HasSubstr("precondition no longer met"));
}

TEST(Standing, when_a_message_is_ignored_then_no_step_sees_it_until_the_block_ends) {
  const std::string body =
      "1: <-- sip.INVITE\noptional { ignore sip.* where session != 5\n2: --> sip.INFO\n3: --> sip.BYE }\n4: --> "
      "sip.ACK";
  EXPECT_EQ(run(body,
                "0 <-- sip.INVITE\n1 --> sip.INFO session=5\n2 --> sip.INFO session=1\n3 --> sip.BYE session=5\n4 --> "
                "sip.ACK session=1"),
            "PASS");
}

TEST(Standing, when_a_message_is_declared_wrong_or_inconclusive_or_noted_then_it_counts_so) {
  const std::string script = "0 <-- sip.INVITE\n1 --> sip.INFO\n2 --> sip.200";
  const std::string steps = "\n1: <-- sip.INVITE\n2: --> sip.200";
  EXPECT_EQ(run("wrong --> sip.INFO" + steps, script), "FAIL step 2 ue: INFO, where 200 was due");
  EXPECT_EQ(run("inconclusive sip.INFO because \"no branch\"" + steps, script), "INCONC step 2 ue: INFO: no branch");
  EXPECT_EQ(judge_script(rule("note sip.INFO" + steps), script).at(0).messages.size(), 3U);
}

TEST(Unconfirmed, when_such_a_step_is_missing_then_it_is_inconc) {
  EXPECT_EQ(run("1: <-- sip.BYE\n2: --> sip.200 unconfirmed", "0 <-- sip.BYE\n60 end"),
            "INCONC step 2 ue: no 200 within 30 s");
}

TEST(Checks, when_softened_then_doubt_gives_inconc_and_warn_a_note) {
  EXPECT_THAT(run("1: --> sip.BYE { doubt max_forwards == 70 }", "0 --> sip.BYE max_forwards=1"),
              StartsWith("INCONC step 1 ue"));
  const std::vector<RunResult> runs = judge_script(rule("1: --> sip.BYE { warn max_forwards == 70 because \"usual\" }"),
                                                   "0 --> sip.BYE max_forwards=1");
  ASSERT_EQ(outline(runs), "PASS");
  EXPECT_THAT(runs[0].steps.at(0).notes, testing::ElementsAre("warning: max_forwards is 1, expected 70 (usual)"));
}

TEST(Checks, when_shared_then_their_arguments_stand_for_messages_and_values) {
  const std::string text =
      "checks inner(a) { call_id == a.call_id }\nchecks outer(b, hops) { use inner(b)\nmax_forwards == hops }\n" +
      rule("1: --> sip.INVITE as invite\n2: --> sip.ACK { use outer(invite, 69 + 1) }");
  EXPECT_EQ(outline(judge_script(text, "0 --> sip.INVITE call_id=a\n1 --> sip.ACK call_id=a max_forwards=70")), "PASS");
  EXPECT_EQ(outline(judge_script(text, "0 --> sip.INVITE call_id=a\n1 --> sip.ACK call_id=b max_forwards=70")),
            "FAIL step 2 ue: ACK: call_id is b, expected a (the a's call_id)");
}

TEST(Checks, when_a_condition_does_not_hold_then_the_reason_says_what_was_seen_and_expected) {
  const std::string message =
      "0 --> sip.INVITE max_forwards=70 call_id=abc supported=timer supported+=100REL via=a via.port=1 via+=b "
      "via.port=2 ue.cell=7";
  const std::pair<const char*, const char*> conditions[] = {
      {"max_forwards == 70 and max_forwards == 0x46 and max_forwards == '0100 0110'B and max_forwards == '46'H", ""},
      {"max_forwards != 70", "max_forwards is 70, expected anything but 70"},
      {"expires != 0", "expires is absent, expected anything but 0"},
      {"max_forwards in 1..70 and max_forwards >= 70 and max_forwards > 69 and max_forwards <= 70", ""},
      {"max_forwards in 1..69", "max_forwards is 70, expected one of 1..69"},
      {"max_forwards < 70", "max_forwards is 70, expected less than 70"},
      {"max_forwards not in (1, 70)", "max_forwards is 70, expected none of 1, 70"},
      {"max_forwards bit 2 and not max_forwards bit 1", ""},
      {"not max_forwards bit 7", "max_forwards is 70, expected 0 in bit 7"},
      {"expires present", "expires is absent, expected present"},
      {"call_id absent", "call_id is abc, expected absent"},
      {"\"100rel\" in supported", ""},
      {"\"path\" in supported", "supported is timer, 100REL, expected to include path"},
      {"call_id == \"ABC\"", "call_id is abc, expected ABC"},
      {"call_id starts \"a\" and call_id ends \"c\" and call_id contains \"b\"", ""},
      {"call_id starts \"b\"", "call_id is abc, expected to start with b"},
      {"via[port == 2] == \"b\" and via[it == \"a\"].port == 1 and count(via) == 2", ""},
      {"via[port == 2] == \"a\"", "via[port == 2] is b, expected a"},
      {"same(via, (\"b\", \"a\")) and same_order(via, reversed((\"b\", \"a\")))", ""},
      {"same_order(via, (\"b\", \"a\"))", "via is a, b, expected b, a"},
      {"first(expires, max_forwards) == max(1, 70) and max_forwards - 1 == 69", ""},
      {"expires present implies expires == 1", ""},
      {"call_id present implies expires == 1", "expires is absent, expected 1"},
      {"expires == 1 or ue.cell == 8", "expires is absent, expected 1, and the UE's cell is 7, expected 8"},
      {"if known(ue.ksi) { false } else { ue.cell == 9 }", "the UE's cell is 7, expected 9"},
      {"nr absent and sip present", ""},
  };
  for (const auto& [condition, reason] : conditions) {
    EXPECT_EQ(run(std::string("1: --> sip.INVITE { ") + condition + " }", message),
              *reason == 0 ? "PASS" : std::string("FAIL step 1 ue: INVITE: ") + reason);
  }
}

TEST(Checks, when_they_need_what_the_capture_does_not_show_then_they_are_listed_as_not_observed) {
  const std::vector<RunResult> runs =
      judge_script(rule("1: --> sip.BYE { ue.cell == 1\ncall_id == dialog.call_id }"), "0 --> sip.BYE call_id=a");
  ASSERT_EQ(outline(runs), "PASS");
  EXPECT_EQ(runs[0].steps.at(0).observed, "not observed: ue.cell == 1; call_id == dialog.call_id");
}

TEST(Layers, when_a_step_names_its_carrier_then_the_carrier_and_its_fields_are_checked) {
  const std::string body =
      "1: --> nr.RRCSetupComplete / 5gmm.ULNASTransport / 5gsm.PDUSessionReleaseRequest { 5gmm.dnn absent }";
  EXPECT_THAT(run(body, "0 --> nr.ULInformationTransfer / 5gmm.ULNASTransport / 5gsm.PDUSessionReleaseRequest"),
              HasSubstr("carried in ULInformationTransfer, expected RRCSetupComplete"));
  EXPECT_THAT(run(body, "0 --> nr.RRCSetupComplete / 5gmm.ULNASTransport dnn=ims / 5gsm.PDUSessionReleaseRequest"),
              HasSubstr("5GMM dnn is ims"));
  EXPECT_EQ(
      run(body, "sees nas ran\n0 --> ngap.UplinkNASTransport / 5gmm.ULNASTransport / 5gsm.PDUSessionReleaseRequest"),
      "PASS");
}

}  // namespace
}  // namespace sigverdict::test
