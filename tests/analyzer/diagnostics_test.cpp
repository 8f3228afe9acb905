#include <gmock/gmock.h>

#include "analyzer/authoring/authoring.h"
#include "dissectors/wireshark/library.h"
#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string rule(const std::string& body) { return "procedure t/1 \"T\" {\n" + body + "\n}\n"; }

struct Case {
  const char* name;
  std::string text;
  const char* expected;
};

const std::string setup = "1: --> nr.RRCSetupRequest";
const std::string callee = "procedure t/2 \"U\" { param p: a | b\n 1: --> nr.RRCSetupRequest as first }\n";

std::string repeated(std::string_view text, int count) {
  std::string all;
  for (int i = 0; i < count; ++i) all += text;
  return all;
}

std::string call_chain(int length, int calls_each) {
  std::string text = "procedure c/0 \"C\" { " + setup + " }\n";
  for (int i = 1; i <= length; ++i) {
    text += "procedure c/" + std::to_string(i) + " \"C\" {" + repeated(" call c/" + std::to_string(i - 1), calls_each) +
            " }\n";
  }
  return text;
}

const Case cases[] = {
    {"empty_file", "# nothing\n", "1:1: error: the file holds no procedure"},
    {"misspelt_procedure", "procedur t/1 \"T\" {}",
     "expected 'procedure', 'checks' or 'finding', found 'procedur'; did you mean 'procedure'?"},
    {"no_title", "procedure t/1 {}", "1:15: error: expected a title in double quotes, found '{'"},
    {"open_block", "procedure t/1 \"T\" {\n" + setup, "expected '}', found the end of the file"},
    {"open_quote", rule("operator \"call\n" + setup), "2:15: error: expected a closing quote on this line"},
    {"misspelt_keyword", rule("optinal { " + setup + " }"),
     "expected a step, found 'optinal'; did you mean 'optional'?"},
    {"single_equals", rule(setup + " { establishmentCause = emergency }"), "expected '==' to compare, found '='"},
    {"missing_value", rule(setup + " { establishmentCause == }"), "expected a value, found '}'"},
    {"either_alone", rule("either { " + setup + " }"), "expected 'or {'"},
    {"deep_nesting", rule(repeated("optional { ", 100)), "nested more than 40 deep"},
    {"deep_brackets", rule("let x = " + repeated("(", 5000)), "nested more than 40 deep"},
    {"long_chain", rule("let x = 1" + repeated(" + 1", 5000)), "more than 200 operators in a row"},
    {"no_steps", rule("operator \"wait\""), "has no step that expects a message"},
    {"defined_twice", rule(setup) + rule(setup), "'t/1' is already defined at test.rule:1"},
    {"unknown_message", rule("1: --> nr.RRCSetupReqest"),
     "2:8: error: unknown message 'nr.RRCSetupReqest'; did you mean 'nr.RRCSetupRequest'?"},
    {"no_protocol", rule("1: --> RRCSetupRequest"), "did you mean 'nr.RRCSetupRequest'?"},
    {"wrong_direction", rule("1: <-- nr.RRCSetupRequest"), "nr.RRCSetupRequest is sent by the UE; write '-->'"},
    {"no_direction", rule("1: <-> sip.BYE"), "a step needs a direction"},
    {"unknown_field", rule(setup + " { establishmentCaus == 1 }"),
     "unknown name 'establishmentCaus'; did you mean 'establishmentCause'?"},
    {"unknown_child", rule("--> sip.BYE { via.brnch present }"), "'via' has no 'brnch'; did you mean 'branch'?"},
    {"hidden_field", rule("<-- sip.401 { authenticate.ck present }"), "'authenticate' has no 'ck'"},
    {"unknown_value", rule(setup + " { establishmentCause == emergncy }"),
     "'emergncy' is no value of establishmentCause; did you mean 'emergency'?"},
    {"bare_text", rule("--> sip.BYE { call_id == abc }"), "text needs double quotes"},
    {"mixed_types", rule("--> sip.BYE { call_id == 5 }"), "cannot compare text with a number"},
    {"group_compared", rule("--> sip.INVITE { sdp == 5 }"), "'sdp' is a group of fields, and has no value to compare"},
    {"text_ordered", rule("--> sip.BYE { call_id < \"a\" }"), "'<' does not apply to text"},
    {"stray_range", rule("--> sip.BYE { max_forwards == 1..5 }"), "a range belongs after 'in'"},
    {"text_range", rule("--> sip.BYE { call_id in \"a\"..\"b\" }"), "a range needs numbers or durations"},
    {"text_added", rule("--> sip.BYE { call_id + 1 == 2 }"), "expected a number or a duration"},
    {"not_a_condition", rule("--> sip.BYE { call_id }"), "'call_id' is text, not a condition"},
    {"no_unit", rule(setup + " within 5"), "expected a duration, found a number; write its unit"},
    {"bad_bits", rule(setup + " { establishmentCause == '012'B }"), "is not a valid number"},
    {"unknown_function", rule("--> sip.BYE { cuont(via) == 1 }"), "unknown function 'cuont'"},
    {"argument_count", rule("--> sip.BYE { same(via) }"), "'same' takes 2 arguments"},
    {"unknown_layer", rule("--> sip.BYE where ignored(ipsec)"), "unknown layer 'ipsec'"},
    {"unknown_direct_field", rule(setup + " { wireshark(\"nr-rrc.nothing\") present }"),
     "Wireshark has no field \"nr-rrc.nothing\""},
    {"key_as_direct_field", rule("<-- ngap.InitialContextSetupRequest { wireshark(\"ngap.SecurityKey\") present }"),
     "or it holds keys"},
    {"direct_field_alone", rule(setup + "\nlet x = wireshark(\"a\")"), "belongs in a message's checks"},
    {"used_before_bound", rule("--> sip.ACK { call_id == invite.call_id }\n--> sip.INVITE as invite"),
     "'invite' is used before it is bound"},
    {"unknown_member", rule("--> sip.INVITE as a\n--> sip.ACK { call_id == a.cal_id }"),
     "'a' has no 'cal_id'; did you mean 'call_id'?"},
    {"field_or_variable", rule("let call_id = \"a\"\n--> sip.ACK { call_id == \"a\" }"),
     "is both a field of this message and a variable"},
    {"rebound_as_other", rule("start T = 1 s\nlet T = 1\n" + setup), "'T' already names something of another kind"},
    {"reserved_name", rule("let ue = 1\n" + setup), "'ue' has a meaning of its own"},
    {"timer_as_value", rule("start T = 1 s\n" + setup + " within T"), "'T' is a timer"},
    {"timer_not_started", rule("start T1 = 1 s\n" + setup + "\nexpires T2"),
     "no timer 'T2' has been started; did you mean 'T1'?"},
    {"forbid_without_window", rule(setup + "\nforbid --> sip.BYE"), "a forbidden message needs a window"},
    {"misplaced_suffix", rule(setup + " restarts T"), "'restarts' cannot stand here"},
    {"suffix_twice", rule(setup + " within 1 s within 2 s"), "'within' stands twice"},
    {"verdict_f", rule(setup + " verdict F"), "verdict F belongs to a 'forbid' step"},
    {"unknown_purpose", rule(setup + " for TP1"), "unknown purpose 'TP1'; declare it with 'purpose TP1'"},
    {"purpose_twice", rule("purpose TP1\npurpose TP1\n" + setup), "purpose 'TP1' is declared twice"},
    {"parameter_twice", rule("param p: a | b\nparam p: a | b\n" + setup), "parameter 'p' is declared twice"},
    {"bad_default", rule("param p: a | b = c\n" + setup), "'c' is no value of p, which is one of a, b"},
    {"nested_declaration", rule("optional { purpose TP1 }\n" + setup), "a declaration cannot stand inside a block"},
    {"unknown_procedure", callee + rule("call t/22"), "unknown procedure 't/22'; did you mean 't/2'?"},
    {"unknown_argument", callee + rule("call t/2 (q = a)"), "t/2 has no parameter 'q'"},
    {"unknown_steps", callee + rule("call t/2 steps 1..4"), "t/2 has no steps 1..4"},
    {"unknown_export", callee + rule("call t/2 as c\nlet x = c.frist"), "'c' has no 'frist'"},
    {"call_cycle", rule("call t/3") + "procedure t/3 \"V\" { call t/1 }", "calls go in a cycle: t/1 > t/3 > t/1"},
    {"deep_calls", call_chain(30, 1), "calls nest more than 16 deep"},
    {"exploding_calls", call_chain(15, 8), "has more than 10000 steps"},
    {"unknown_checks", "checks basic() {}\n" + rule(setup + " { use basics() }"),
     "unknown checks 'basics'; did you mean 'basic'?"},
    {"checks_arguments", "checks basic(a) {}\n" + rule(setup + " { use basic() }"), "'basic' takes 1 argument"},
    {"checks_cycle", "checks a() { use a() use a() }\n" + rule(setup + " { use a() }"),
     "checks use each other more than 8 deep"},

    {"lint_undecided_purpose", rule("purpose TP1\n" + setup), "2:9: warning: no step decides TP1"},
    {"lint_same_alternatives", rule("either { " + setup + " } or { " + setup + " }"),
     "alternatives cannot be told apart"},
    {"lint_greedy_optional", rule("optional { " + setup + " }\n" + setup),
     "the optional step at test.rule:2 takes this message first"},
    {"lint_greedy_repeat", rule("repeat { " + setup + " }\n" + setup), "unreachable step: the repeat at test.rule:2"},
    {"lint_ignored_step", rule("ignore nr.*\n" + setup), "unreachable step: its message is ignored"},
    {"lint_expired_timer", rule(setup + "\nstart T = 1 s\nexpires T\n<-- nr.RRCSetup before T"),
     "its timer has already expired"},
    {"lint_false_condition", rule("if false { " + setup + " }"), "unreachable step: 'if false' never leads here"},
    {"lint_false_where", rule(setup + " where 1 == 2"), "its 'where' never holds"},
    {"lint_contradiction", rule("param p: a | b\nif p == a { if p == b { " + setup + " } }"),
     "'if p == b' never leads here"},
    {"lint_no_rounds", rule("repeat 0 { " + setup + " }"), "'repeat 0' never leads here"},
    {"lint_maybe_unbound", rule("optional { --> sip.INVITE as a }\n--> sip.ACK { call_id == a.call_id }"),
     "'a' may be used before it is bound"},
    {"lint_other_branch", rule("parallel { --> sip.INVITE as a } and { --> sip.ACK { call_id == a.call_id } }"),
     "'a' may be used before it is bound"},
};

TEST(Diagnostics, when_a_rule_is_broken_then_the_message_says_where_and_why) {
  for (const Case& broken : cases) EXPECT_THAT(diagnose(broken.text), HasSubstr(broken.expected)) << broken.name;
}

TEST(Diagnostics, when_shown_then_the_offending_text_is_marked) {
  EXPECT_EQ(diagnose(rule("  1: <-- nr.Setup")),
            "test.rule:2:10: error: unknown message 'nr.Setup'; did you mean 'nr.RRCSetup'?\n"
            "      1: <-- nr.Setup\n"
            "             ^~~~~~~~\n");
}

TEST(Diagnostics, when_several_lines_are_broken_then_each_is_reported) {
  const std::string text = diagnose(
      rule("1: --> nr.Nothing { x == 1 }\n2: <-- nr.RRCSetup { == }\n3: cal t/2\n4: --> sip.BYE { cseq.numbr == 1 }"));
  EXPECT_THAT(text, testing::AllOf(HasSubstr("test.rule:2:8:"), HasSubstr("test.rule:3:22:"),
                                   HasSubstr("test.rule:4:4:"), HasSubstr("test.rule:5:23:")));
  EXPECT_THAT(text, Not(HasSubstr("'x'")));
}

TEST(Diagnostics, when_there_are_very_many_errors_then_only_the_first_are_shown) {
  EXPECT_THAT(diagnose(rule(repeated("--> nr.Nothing\n", 500))), testing::EndsWith("only the first 20 are shown\n"));
}

TEST(Diagnostics, when_alternatives_differ_in_where_or_checks_then_lint_is_quiet) {
  EXPECT_EQ(diagnose(rule("either { --> sip.BYE where max_forwards == 1 } or { --> sip.BYE { max_forwards == 2 } } or "
                          "{ --> sip.BYE }")),
            "");
}

TEST(RuleFiles, when_text_is_pasted_from_a_specification_then_it_means_the_same) {
  const std::string pasted = rule(
      "1:\u00a0\u2013> 5gmm.AuthenticationFailure { cause == \u20180100\u00a00111\u2019B }\n"
      "2:\t<\u2013 sip.401 { \u201csec\u2011agree\u201d in require }\n"
      "operator \"Dial \u201c112\u201d\"\n"
      "3: \u2192 nr.RRCSetupRequest { establishmentCause == \u2019emergency\u2019 }");
  const std::string rest = "\n1 <-- sip.401 require=sec-agree\n2 --> nr.RRCSetupRequest establishmentCause=emergency";
  EXPECT_EQ(outline(judge_script(pasted, "0 --> 5gmm.AuthenticationFailure cause=71" + rest)), "PASS");
  EXPECT_THAT(outline(judge_script(pasted, "0 --> 5gmm.AuthenticationFailure cause=20" + rest)),
              HasSubstr("expected #71 (ngKSI already in use)"));
}

TEST(RuleSet, when_an_own_rule_has_a_shipped_identifier_then_callers_get_the_own_one) {
  const RuleSet rules(vocabulary(), {{"a.rule", callee + rule("call t/2")}},
                      {{"b.rule", "procedure t/2 \"Mine\" { --> sip.BYE }"}});
  ASSERT_FALSE(rules.diagnostics().has_errors());
  EXPECT_EQ(rules.find("t/1")->callees.at(0)->title, "Mine");
}

TEST(Authoring, when_a_rule_is_shown_then_it_reads_as_a_step_table) {
  EXPECT_THAT(
      step_table(*shipped_rules().find("38.523-1/11.4.1")),
      testing::AllOf(HasSubstr("pc_noOf_PDUs: a number; inferred unless given"), HasSubstr("TP2  The UE keeps"),
                     testing::ContainsRegex("7 +TP2 +F +--> +NOT nr.RRCSetupRequest"), HasSubstr("Left unchecked")));
}

TEST(Authoring, when_names_are_listed_then_a_pattern_finds_fields_and_values_but_no_keys) {
  EXPECT_THAT(vocabulary_text(vocabulary(), "5GMM.service_t"), HasSubstr("emergency_fallback = 4"));
  EXPECT_THAT(vocabulary_text(vocabulary(), "regular_deact"), HasSubstr("5gsm.cause\n    regular_deactivation = 36"));
  EXPECT_EQ(vocabulary_text(vocabulary(), "authenticate.ck"), "");
}

}  // namespace
}  // namespace sigverdict::test
