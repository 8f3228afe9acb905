#include "reports/comparison.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "reports/reject_cause.h"
#include "reports/summary.h"

namespace sigverdict {
namespace {

using Faults = std::map<FaultKey, Fault>;
using Tone = ComparisonLine::Tone;

bool is_fault(Verdict verdict) { return verdict > Verdict::pass; }

Fault fault_of(const RunResult& run, Verdict verdict, const std::optional<Cause>& given) {
  const Cause cause = given.value_or(Cause());
  return {{run.test, cause.procedure, cause.step, cause.side, reports::reject_cause(cause.reason)},
          verdict,
          cause.reason,
          1};
}

// A run goes on after a wrong field, so a known cause must not hide what fails behind it.
std::vector<Fault> faults_of(const RunResult& run) {
  if (!is_fault(run.verdict)) return {};
  std::vector<Fault> faults{fault_of(run, run.verdict, run.cause)};
  const auto add = [&](Verdict verdict, const Cause& cause) {
    const auto is_there = [&](const Fault& told) {
      return told.key.procedure == cause.procedure && told.key.step == cause.step;
    };
    if (std::ranges::none_of(faults, is_there)) faults.push_back(fault_of(run, verdict, cause));
  };
  for (const PurposeResult& purpose : run.purposes) {
    if (purpose.cause) add(purpose.verdict, *purpose.cause);
  }
  for (const StepResult& step : run.steps) {
    if (step.state != StepState::failed) continue;
    const Side side = step.direction == Direction::downlink ? Side::network : Side::ue;
    add(Verdict::fail, {.procedure = step.procedure, .step = step.label, .side = side, .reason = step.observed});
  }
  return faults;
}

Faults faults_of(const Report& report) {
  Faults faults;
  for (const RunResult& run : report.runs) {
    for (const Fault& fault : faults_of(run)) {
      const auto [entry, is_first] = faults.try_emplace(fault.key, fault);
      entry->second.verdict = std::max(entry->second.verdict, fault.verdict);
      if (!is_first) ++entry->second.runs;
    }
  }
  return faults;
}

// A run that failed took as long as its timer or its reject, which says nothing of the procedure's speed.
std::map<std::string, std::optional<Duration>> median_times(const Report& report) {
  std::map<std::string, std::vector<Duration>> durations;
  for (const RunResult& run : report.runs) {
    std::vector<Duration>& of_test = durations[run.test];
    if (run.verdict == Verdict::pass) of_test.push_back(reports::duration_of(run));
  }
  std::map<std::string, std::optional<Duration>> medians;
  for (auto& [test, times] : durations)
    medians[test] = times.empty() ? std::nullopt : std::optional(reports::median_of(std::move(times)));
  return medians;
}

const Expectation* expectation_for(const std::string& test, const Criteria& criteria) {
  const auto found = std::ranges::find(criteria.expectations, test, &Expectation::test);
  return found != criteria.expectations.end() ? &*found : nullptr;
}

Assessment against_baseline(const std::vector<Fault>& faults, const Baseline& baseline) {
  Verdict worst = Verdict::pass;
  for (const Fault& fault : faults) {
    if (!baseline.faults.contains(fault.key)) worst = std::max(worst, fault.verdict);
  }
  return {is_fault(worst) ? RunStanding::is_new : RunStanding::known, worst};
}

// A fault is also gone when its runs now stop before they reach it.
bool is_passed_now(const FaultKey& key, const Report& report) {
  const auto is_its_step = [&](const StepResult& step) {
    return step.state == StepState::passed && step.label == key.step && step.procedure == key.procedure;
  };
  return std::ranges::any_of(report.runs, [&](const RunResult& run) {
    return run.test == key.test && (run.verdict == Verdict::pass || std::ranges::any_of(run.steps, is_its_step));
  });
}

void compare_faults(const Report& report, const Baseline& baseline, Comparison& comparison) {
  const Faults now = faults_of(report);
  for (const auto& [key, fault] : now) {
    if (expectation_for(key.test, comparison.criteria) != nullptr) continue;
    (baseline.faults.contains(key) ? comparison.known_faults : comparison.new_faults).push_back(fault);
  }
  for (const auto& [key, fault] : baseline.faults) {
    if (!now.contains(key) && is_passed_now(key, report)) comparison.mended_faults.push_back(fault);
  }
  for (std::vector<Fault>* faults : {&comparison.new_faults, &comparison.known_faults, &comparison.mended_faults}) {
    std::stable_sort(faults->begin(), faults->end(), [](const Fault& left, const Fault& right) {
      return std::pair(left.verdict, left.runs) > std::pair(right.verdict, right.runs);
    });
  }
}

void compare_tests(const Report& report, const Baseline& baseline, Comparison& comparison) {
  constexpr Duration least_slowdown = std::chrono::milliseconds(10);
  const std::map<std::string, std::optional<Duration>> medians = median_times(report);
  for (const auto& [test, before] : baseline.tests) {
    const auto found = medians.find(test);
    if (found == medians.end()) {
      comparison.missing_tests.push_back(test);
    } else if (const std::optional<Duration> now = found->second; before && now) {
      if (*now - *before >= least_slowdown && *now - *before > *before / 5)
        comparison.slowdowns.push_back({test, *before, *now});
    }
  }
}

// The order of exit_code, with the verdicts that count.
int exit_code_of(const Report& report, const Comparison& comparison) {
  if (const int plain = exit_code(report); plain == 2 || comparison.criteria.empty()) return plain;
  if (report.fail_on_findings && !report.findings.empty()) return 1;
  if (!std::ranges::all_of(comparison.expectations, &ExpectationResult::is_met)) return 1;
  Verdict worst = Verdict::none;
  for (const RunResult& run : report.runs) worst = std::max(worst, assess(run, comparison.criteria).counts_as);
  bool is_all_judged = worst != Verdict::none && comparison.missing_tests.empty();
  for (const reports::Shortfall& gap : reports::find_gaps(report)) {
    worst = std::max(worst, gap.verdict);
    is_all_judged = false;
  }
  return worst == Verdict::fail ? 1 : worst == Verdict::inconc ? 3 : is_all_judged ? 0 : 4;
}

ComparisonLine line_of(const char* label, Tone tone, const Fault& fault) {
  const FaultKey& key = fault.key;
  const std::string place = reports::step_text(Cause{key.procedure, key.step}, RunResult{key.test});
  const std::string verdict = to_string(fault.verdict) + (place.empty() ? "" : " at " + place);
  const std::string text = reports::join({verdict, reports::side_text(key.side), reports::count_of(fault.runs, "run")});
  return {label, tone, key.test, tone == Tone::good ? "was " + text : text, fault.reason};
}

ComparisonLine line_of(const ExpectationResult& result) {
  const char* verdict = to_string(result.wanted.verdict);
  const std::string runs = reports::count_of(result.runs, "run");
  if (result.is_met()) return {"expected", Tone::neutral, result.wanted.test, fmt::format("{} in {}", verdict, runs)};
  return {"unexpected", Tone::bad, result.wanted.test,
          result.runs == 0 ? fmt::format("{} was expected, but it has no run", verdict)
                           : fmt::format("{} was expected, but {} of {} had another verdict", verdict,
                                         result.unexpected_runs, runs)};
}

}  // namespace

const char* to_string(RunStanding standing) {
  return std::array{"", "expected", "unexpected", "known", "new"}[static_cast<std::size_t>(standing)];
}

Baseline make_baseline(const Report& earlier, std::string path) {
  return {std::move(path), faults_of(earlier), median_times(earlier)};
}

Assessment assess(const RunResult& run, const Criteria& criteria) {
  if (const Expectation* expectation = expectation_for(run.test, criteria)) {
    return expectation->verdict == run.verdict ? Assessment{RunStanding::expected, Verdict::pass}
                                               : Assessment{RunStanding::unexpected, Verdict::fail};
  }
  if (!criteria.baseline || !is_fault(run.verdict)) return {.counts_as = run.verdict};
  return against_baseline(faults_of(run), *criteria.baseline);
}

Assessment assess(const PurposeResult& purpose, const RunResult& run, const Criteria& criteria) {
  if (purpose.verdict == Verdict::pass) return {.counts_as = Verdict::pass};
  const Assessment whole = assess(run, criteria);
  if (whole.standing == RunStanding::expected || whole.standing == RunStanding::known) return whole;
  if (whole.standing != RunStanding::is_new || !purpose.cause) return {.counts_as = purpose.verdict};
  return against_baseline({fault_of(run, purpose.verdict, purpose.cause)}, *criteria.baseline);
}

Comparison compare(const Report& report, Criteria criteria) {
  Comparison comparison{std::move(criteria)};
  for (const Expectation& wanted : comparison.criteria.expectations) {
    ExpectationResult result{wanted};
    for (const RunResult& run : report.runs) {
      if (run.test != wanted.test) continue;
      ++result.runs;
      if (run.verdict != wanted.verdict) ++result.unexpected_runs;
    }
    comparison.expectations.push_back(std::move(result));
  }
  if (const std::optional<Baseline>& baseline = comparison.criteria.baseline) {
    compare_faults(report, *baseline, comparison);
    compare_tests(report, *baseline, comparison);
  }
  comparison.exit_code = exit_code_of(report, comparison);
  return comparison;
}

std::vector<ComparisonLine> comparison_lines(const Comparison& comparison) {
  std::vector<ComparisonLine> lines;
  for (const ExpectationResult& result : comparison.expectations) {
    if (!result.is_met()) lines.push_back(line_of(result));
  }
  for (const Fault& fault : comparison.new_faults) lines.push_back(line_of("new", Tone::bad, fault));
  for (const std::string& test : comparison.missing_tests)
    lines.push_back({"missing", Tone::bad, test, "it had runs in the baseline, and has none now"});
  for (const Slowdown& slowdown : comparison.slowdowns) {
    lines.push_back({"slower", Tone::neutral, slowdown.test,
                     fmt::format("the median is {}, and was {}", reports::time_text(slowdown.now),
                                 reports::time_text(slowdown.before))});
  }
  for (const Fault& fault : comparison.known_faults) lines.push_back(line_of("known", Tone::neutral, fault));
  for (const ExpectationResult& result : comparison.expectations) {
    if (result.is_met()) lines.push_back(line_of(result));
  }
  for (const Fault& fault : comparison.mended_faults) lines.push_back(line_of("mended", Tone::good, fault));
  return lines;
}

std::string comparison_summary(const Comparison& comparison) {
  const Criteria& criteria = comparison.criteria;
  const std::vector<ComparisonLine> lines = comparison_lines(comparison);
  std::vector<std::string> counts;
  for (auto line = lines.begin(); line != lines.end();) {
    const auto count = std::ranges::count(lines, line->label, &ComparisonLine::label);
    counts.push_back(fmt::format("{} {}", count, line->label));
    line += count;
  }
  const std::string against = reports::join(
      {criteria.expectations.empty() ? "" : "--expect", criteria.baseline ? criteria.baseline->path : ""}, " and ");
  return fmt::format("Against {}: {}; the exit code is {}", against,
                     counts.empty() ? "no change" : reports::join(counts), comparison.exit_code);
}

}  // namespace sigverdict
