#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "reports/escape.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

/// The suite of what belongs to no run. No rule has this identifier: theirs hold a slash.
constexpr std::string_view own_suite = "sigverdict";

struct TestCase {
  std::string name;
  Verdict verdict = Verdict::none;
  Duration time{};
  std::string message;
  std::vector<std::string> details;
  bool is_excused = false;  ///< It did not pass, but counts as if it had.
};

struct Totals {
  std::size_t tests = 0;
  std::size_t failures = 0;
  std::size_t errors = 0;
  double seconds = 0;

  void add(const TestCase& test) {
    ++tests;
    if (test.verdict == Verdict::fail) ++failures;
    if (test.verdict == Verdict::inconc || test.verdict == Verdict::none) ++errors;
    seconds += to_seconds(test.time);
  }

  std::string attributes() const {
    return fmt::format(R"(tests="{}" failures="{}" errors="{}" skipped="0" time="{:.3f}")", tests, failures, errors,
                       seconds);
  }
};

/// GitLab drops a case whose name it has seen, so repeats get a number.
class UniqueNames {
 public:
  std::string operator()(std::string_view suite, std::string_view wanted) {
    const std::string scope = printable(suite) + '\n';
    const std::string base = printable(wanted);
    std::size_t& uses = uses_[scope + base];
    std::string name;
    do {
      name = ++uses == 1 ? base : fmt::format("{} #{}", base, uses);
    } while (!taken_.insert(scope + name).second);
    return name;
  }

 private:
  std::map<std::string, std::size_t> uses_;
  std::set<std::string> taken_;
};

void explain(TestCase& test, const std::optional<Cause>& cause, const RunResult& run, const Report& report) {
  if (test.verdict == Verdict::pass) return;
  test.message = fmt::format("{}: {}", to_string(test.verdict), cause ? cause->reason : "it was not judged");
  if (!cause) return;
  test.details = {place_text(*cause, run, report), cause->reason};
  if (!run.about.empty()) test.details.push_back(run.about);
  if (!cause->advice.empty()) test.details.push_back("What to do: " + cause->advice);
}

TestCase case_of_run(const RunResult& run, const Report& report, std::string name) {
  TestCase test{.name = std::move(name), .verdict = run.verdict, .time = duration_of(run)};
  explain(test, run.cause, run, report);
  if (run.verdict == Verdict::pass) return test;
  for (const StepResult& step : run.steps) {
    if (!is_deviation(step)) continue;
    test.details.emplace_back();
    test.details.push_back(join({step_text(step, run), moment_text(step, run, report), to_string(step.state)}));
    test.details.push_back("  expected: " + step.expected.str());
    test.details.push_back("  observed: " + step.observed.str());
  }
  return test;
}

std::vector<std::string> finding_lines(const FindingGroup& group, const Report& report) {
  const Finding& first = *group.front();
  std::vector<std::string> lines{fmt::format("FINDING {}: {}", first.kind, first.text),
                                 "  " + join({subjects_text(group), occasions_text(group, report)})};
  if (!first.advice.empty()) lines.push_back("  What to do: " + first.advice);
  return lines;
}

std::vector<std::string> finding_lines(const Report& report) {
  std::vector<std::string> lines;
  for (const FindingGroup& group : group_findings(report))
    std::ranges::move(finding_lines(group, report), std::back_inserter(lines));
  return lines;
}

void apply(const Assessment& assessment, TestCase& test) {
  if (assessment.standing == RunStanding::plain) return;
  test.is_excused = assessment.counts_as == Verdict::pass && test.verdict != Verdict::pass;
  test.message = fmt::format("{} {}", to_string(assessment.standing),
                             test.message.empty() ? to_string(test.verdict) : test.message);
  test.verdict = assessment.counts_as;
}

/// With the tests that --expect and --baseline miss.
std::vector<Shortfall> all_gaps(const Report& report, const Comparison& comparison) {
  std::vector<Shortfall> gaps = find_gaps(report);
  for (const ExpectationResult& result : comparison.expectations) {
    if (result.runs > 0) continue;
    gaps.push_back({Verdict::fail, "expected " + result.wanted.test,
                    fmt::format("{} was expected of test {}, but it has no run", to_string(result.wanted.verdict),
                                result.wanted.test)});
  }
  for (const std::string& test : comparison.missing_tests)
    gaps.push_back({Verdict::none, "baseline " + test, "test " + test + " had runs in the baseline, and has none now"});
  return gaps;
}

std::vector<std::string> output_lines(const Report& report, const Comparison& comparison) {
  std::vector<std::string> lines = finding_lines(report);
  if (comparison.criteria.empty()) return lines;
  for (const ComparisonLine& line : comparison_lines(comparison))
    lines.push_back(join({line.label + ' ' + line.test, line.text, line.reason}, ": "));
  lines.push_back(comparison_summary(comparison));
  return lines;
}

using Suites = std::map<std::string, std::vector<TestCase>>;

Suites collect_suites(const Report& report, const Comparison& comparison) {
  Suites suites;
  UniqueNames unique;
  // In order of time, so that a repeat keeps its number whenever its verdict was reached.
  for (const Runs& runs : group_by_ue(report)) {
    for (const RunResult* run : runs) {
      // Without the folder, which often holds the number of the job.
      const std::string_view path = input_path(run->first_frame, report);
      const std::string file(path.substr(path.rfind('/') + 1));
      const std::string name = unique(run->test, join({file, ue_text(*run)}, ": "));
      std::vector<TestCase>& suite = suites[run->test];
      suite.push_back(case_of_run(*run, report, name));
      apply(assess(*run, comparison.criteria), suite.back());
      for (const PurposeResult& purpose : run->purposes) {
        suite.push_back({.name = unique(run->test, name + " " + purpose.id), .verdict = purpose.verdict});
        explain(suite.back(), purpose.cause ? purpose.cause : run->cause, *run, report);
        apply(assess(purpose, *run, comparison.criteria), suite.back());
      }
    }
  }
  for (const Shortfall& gap : all_gaps(report, comparison)) {
    suites[std::string(own_suite)].push_back({.name = unique(own_suite, gap.subject),
                                              .verdict = gap.verdict,
                                              .message = fmt::format("{}: {}", to_string(gap.verdict), gap.reason),
                                              .details = {gap.reason}});
  }
  for (const FindingGroup& group : report.fail_on_findings ? group_findings(report) : std::vector<FindingGroup>()) {
    suites[std::string(own_suite)].push_back({.name = unique(own_suite, "finding " + group.front()->kind),
                                              .verdict = Verdict::fail,
                                              .message = "FINDING: " + group.front()->text,
                                              .details = finding_lines(group, report)});
  }
  return suites;
}

std::string lines_xml(const std::vector<std::string>& lines) {
  std::string xml;
  for (const std::string& line : lines) xml += markup_text(line) + '\n';
  return xml;
}

std::string case_xml(const TestCase& test, std::string_view suite) {
  const std::string start = fmt::format(R"(    <testcase classname="{}" name="{}" time="{:.3f}")", markup_text(suite),
                                        markup_text(test.name), to_seconds(test.time));
  if (test.is_excused) {
    return fmt::format("{}>\n      <system-out>{}\n{}</system-out>\n    </testcase>\n", start,
                       markup_text(test.message), lines_xml(test.details));
  }
  if (test.verdict == Verdict::pass) return start + "/>\n";
  return fmt::format("{0}>\n      <{1} type=\"{2}\" message=\"{3}\">{4}</{1}>\n    </testcase>\n", start,
                     test.verdict == Verdict::fail ? "failure" : "error", to_string(test.verdict),
                     markup_text(test.message), lines_xml(test.details));
}

std::string properties_xml(const Report& report) {
  std::string xml = "    <properties>\n";
  const auto add = [&](std::string_view name, std::string_view value) {
    if (value.empty()) return;
    xml += fmt::format("      <property name=\"{}\" value=\"{}\"/>\n", markup_text(name), markup_text(value));
  };
  add("verdict", to_string(overall_verdict(report)));
  add("sigverdict", report.tool_version);
  add("wireshark", report.wireshark_version);
  add("guard", time_text(report.guard));
  add("ignored layers", join(report.ignored_layers));
  for (const Parameter& parameter : report.parameters) add("parameter " + parameter.name, parameter.value);
  for (const RuleVersion& rule : report.rules) {
    add("rule " + rule.id, rule.version);
    if (!rule.specification.empty()) add("specification " + rule.id, rule.specification);
  }
  for (const InputResult& input : report.inputs) add("sha256 " + input.path, input.sha256);
  return xml + "    </properties>\n";
}

}  // namespace
}  // namespace reports

std::string junit_report(const Report& report, const Comparison& comparison) {
  using namespace reports;
  const std::vector<std::string> output = output_lines(report, comparison);
  std::string body;
  Totals all;
  for (const auto& [name, cases] : collect_suites(report, comparison)) {
    const bool is_first = body.empty();
    Totals totals;
    for (const TestCase& test : cases) {
      totals.add(test);
      all.add(test);
    }
    body += fmt::format("  <testsuite name=\"{}\" {}>\n", markup_text(name), totals.attributes());
    if (is_first) body += properties_xml(report);  // The format has no place for them at the top.
    for (const TestCase& test : cases) body += case_xml(test, name);
    if (is_first && !output.empty()) body += "    <system-out>" + lines_xml(output) + "</system-out>\n";
    if (is_first && !report.warnings.empty())
      body += "    <system-err>" + lines_xml(report.warnings) + "</system-err>\n";
    body += "  </testsuite>\n";
  }
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"sigverdict\" {}>\n{}</testsuites>\n",
      all.attributes(), body);
}

}  // namespace sigverdict
