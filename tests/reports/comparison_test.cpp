#include "reports/comparison.h"

#include <gmock/gmock.h>

#include "reports/reject_cause.h"
#include "reports/reports.h"
#include "tests/reports/samples/samples.h"

namespace sigverdict {
namespace {

using namespace samples;
using testing::HasSubstr;
using testing::Not;

RunResult rejected(std::size_t ue, const std::string& reason) {
  RunResult run = unfinished_registration(ue, Verdict::fail);
  run.cause->reason = run.steps.back().observed = reason;
  return run;
}

Comparison against(std::vector<RunResult> before, std::vector<RunResult> now) {
  return compare(report_of(std::move(now)), {.baseline = make_baseline(report_of(std::move(before)), "base.json")});
}

TEST(RejectCause, when_a_reason_names_causes_then_only_they_are_taken) {
  const std::pair<const char*, const char*> rows[] = {
      {"ATTACH REJECT, cause #19, ESM failure, with PDN CONNECTIVITY REJECT, cause #27, unknown APN", "#19, #27"},
      {"NGSetupFailure, cause slice-not-supported; asked for: PLMN 001-01, TAC 404", "slice-not-supported"},
      {"E-RABSetupResponse, cause radioNetwork 44: the eNB failed E-RAB 6", "radioNetwork 44"},
      {"580 Precondition Failure, Warning: 399 pcscf \"no bearer\"", "580"},
      {"302 Moved Temporarily; then 486 Busy Here", "302, 486"},
      {"AUTHENTICATION REJECT", "AUTHENTICATION REJECT"},
      {"RRCReject", "RRCReject"},
      {"no ACK within 300 s, but the capture lacks 302 bytes (frame 486)", ""},
      {"AUTHENTICATION RESPONSE, where AUTHENTICATION FAILURE was due", ""},
      {"", ""}};
  for (const auto& [reason, cause] : rows) EXPECT_EQ(reports::reject_cause(reason), cause) << reason;
}

TEST(Baseline, when_only_the_ue_and_the_count_differ_then_the_failure_is_known) {
  const Comparison comparison =
      against({rejected(1, "REJECT, cause #7")}, {rejected(2, "REJECT, cause #7"), rejected(3, "REJECT, cause #7")});
  EXPECT_EQ(comparison.exit_code, 0);
  ASSERT_EQ(comparison.known_faults.size(), 1U);
  EXPECT_EQ(comparison.known_faults[0].runs, 2U);
}

TEST(Baseline, when_any_part_of_the_key_differs_then_the_failure_is_new) {
  const RunResult known = rejected(1, "REJECT, cause #7");
  std::vector<RunResult> changed(5, known);
  changed[0].test = "24.301/attach";
  changed[1].cause->procedure = "other";
  changed[2].cause->step = "4";
  changed[3].cause->side = Side::network;
  changed[4] = rejected(1, "REJECT, cause #11");
  for (const RunResult& run : changed) EXPECT_EQ(against({known}, {known, run}).exit_code, 1);
}

TEST(Baseline, when_a_known_failure_has_a_new_one_behind_it_then_the_run_counts) {
  RunResult worse = emergency_call(1);
  worse.steps.back().state = StepState::failed;
  EXPECT_EQ(against({emergency_call(1)}, {emergency_call(1)}).exit_code, 0);
  EXPECT_EQ(against({emergency_call(1)}, {worse}).exit_code, 1);
  EXPECT_EQ(against({worse}, {emergency_call(1)}).mended_faults.size(), 1U);

  RunResult cut = emergency_call(1);
  cut.purposes[1] = {"TP2", "", Verdict::inconc, Cause{.procedure = cut.test, .step = "4"}};
  EXPECT_EQ(against({emergency_call(1)}, {cut}).exit_code, 3);
}

TEST(Baseline, when_a_failure_gives_way_to_another_at_its_step_then_it_is_not_mended) {
  EXPECT_TRUE(against({rejected(1, "cause #7")}, {rejected(1, "cause #11")}).mended_faults.empty());
  EXPECT_EQ(against({rejected(1, "cause #7")}, {registration(1)}).mended_faults.size(), 1U);
}

TEST(Baseline, when_a_test_has_lost_its_runs_then_the_exit_code_is_4_unless_something_is_worse) {
  EXPECT_EQ(against({emergency_call(1)}, {registration(1)}).exit_code, 4);
  EXPECT_EQ(against({emergency_call(1)}, {rejected(1, "cause #7")}).exit_code, 1);
  EXPECT_EQ(against({}, {}).exit_code, 4);
}

TEST(Baseline, when_all_failures_are_known_then_what_else_keeps_a_report_from_pass_still_counts) {
  const Report failed = report_of({emergency_call(1)});
  const Criteria criteria{.baseline = make_baseline(failed, "base.json")};
  std::vector<Report> reports(4, failed);
  reports[0].findings.emplace_back();
  reports[0].fail_on_findings = true;
  reports[1].inputs[0].state = InputState::unreadable;
  reports[2].inputs[0].state = InputState::damaged;
  reports[3].named_tests = {"24.229/call"};
  for (std::size_t i = 0; i < reports.size(); ++i) EXPECT_EQ(compare(reports[i], criteria).exit_code, i + 1);
}

TEST(Baseline, when_passing_runs_take_clearly_longer_then_the_procedure_is_slower) {
  const auto slowdowns = [](Duration before, Duration now) {
    std::vector<RunResult> runs(2, registration(1));
    runs[0].end = runs[0].start + before;
    runs[1].end = runs[1].start + now;
    return against({runs[0]}, {runs[1], unfinished_registration(2, Verdict::fail)}).slowdowns.size();
  };
  EXPECT_EQ(slowdowns(100ms, 121ms), 1U);
  EXPECT_EQ(slowdowns(100ms, 120ms), 0U);
  EXPECT_EQ(slowdowns(2ms, 11ms), 0U);
}

TEST(Expect, when_a_test_is_expected_then_the_baseline_does_not_excuse_it) {
  const Report failed = report_of({emergency_call(1)});
  EXPECT_EQ(compare(failed, {{{"38.523-1/11.4.1", Verdict::pass}}, make_baseline(failed, "b")}).exit_code, 1);
}

TEST(Comparison, when_its_strings_are_hostile_then_they_stay_text) {
  const Report report = hostile();
  const Comparison comparison = compare(report, {{{"<img\x1b", Verdict::pass}}, make_baseline(report, hostile_text())});
  for (const std::string& text : {junit_report(report, comparison), markdown_report(report, comparison),
                                  console_report(report, {}, comparison), json_report(report, {}, comparison)})
    EXPECT_THAT(text, Not(HasSubstr("\x1b")));
  EXPECT_THAT(junit_report(report, comparison), Not(HasSubstr("<img")));
  EXPECT_THAT(markdown_report(report, comparison), Not(HasSubstr("<img")));
}

}  // namespace
}  // namespace sigverdict
