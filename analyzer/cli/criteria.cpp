#include "analyzer/cli/criteria.h"

#include <fmt/core.h>

#include <set>

#include "analyzer/cli/test_names.h"
#include "model/error.h"
#include "model/strings.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

Expectation parse_expectation(std::string_view text) {
  std::string_view rest = text;
  const std::string_view test = trimmed(take_until(rest, '='));
  for (const Verdict verdict : {Verdict::pass, Verdict::fail, Verdict::inconc}) {
    if (!test.empty() && equal_ignoring_case(trimmed(rest), to_string(verdict))) return {std::string(test), verdict};
  }
  throw UserError(fmt::format("--expect {}: expected ID=PASS, ID=FAIL or ID=INCONC", text));
}

// A command asks before it judges, to refuse a bad one early, and again afterwards. A pipe can be read only once.
const Baseline& baseline_at(const std::string& path) {
  static std::optional<Baseline> baseline;
  if (!baseline || baseline->path != path)
    baseline = make_baseline(read_json_report(path == "-" ? "/dev/stdin" : path), path);
  return *baseline;
}

}  // namespace

std::vector<Expectation> parse_expectations(const OutputArguments& output) {
  std::vector<Expectation> expectations;
  for (const std::string& text : output.expectations) expectations.push_back(parse_expectation(text));
  return expectations;
}

Criteria read_criteria(const OutputArguments& output, const std::vector<std::string>& ids) {
  Criteria criteria;
  for (Expectation& wanted : parse_expectations(output)) {
    wanted.test = resolve_test(wanted.test, ids).value_or(wanted.test);
    const auto earlier = std::ranges::find(criteria.expectations, wanted.test, &Expectation::test);
    if (earlier == criteria.expectations.end()) {
      criteria.expectations.push_back(std::move(wanted));
    } else if (earlier->verdict != wanted.verdict) {
      throw UserError(fmt::format("--expect gives {} two verdicts: {} and {}", wanted.test, to_string(earlier->verdict),
                                  to_string(wanted.verdict)));
    }
  }
  if (!output.baseline.empty()) criteria.baseline = baseline_at(output.baseline);
  return criteria;
}

Comparison compare(const Report& report, const OutputArguments& output) {
  std::set<std::string> tests(report.named_tests.begin(), report.named_tests.end());
  if (!output.expectations.empty()) {
    for (const RunResult& run : report.runs) tests.insert(run.test);
  }
  return compare(report, read_criteria(output, {tests.begin(), tests.end()}));
}

}  // namespace sigverdict
