#include "model/result.h"

#include <algorithm>
#include <array>

namespace sigverdict {

const char* to_string(Verdict verdict) {
  return std::array{"NONE", "PASS", "INCONC", "FAIL"}[static_cast<std::size_t>(verdict)];
}

const char* to_string(Side side) { return std::array{"ue", "network", "capture"}[static_cast<std::size_t>(side)]; }

const char* to_string(StepState state) {
  constexpr std::array names{"passed", "failed", "inconclusive", "not observed", "assumed", "not reached"};
  return names[static_cast<std::size_t>(state)];
}

const char* to_string(ParameterSource source) {
  return std::array{"given", "inferred", "default"}[static_cast<std::size_t>(source)];
}

std::string_view imsi_of(const UeIdentity& identity) {
  const auto found =
      std::ranges::find_if(identity.identifiers, [](const Identifier& known) { return known.kind == "imsi"; });
  return found != identity.identifiers.end() ? std::string_view(found->value) : std::string_view();
}

Verdict overall_verdict(const Report& report) {
  Verdict verdict = Verdict::none;
  for (const RunResult& run : report.runs) verdict = std::max(verdict, run.verdict);
  for (const InputResult& input : report.inputs) {
    if (input.state != InputState::whole) verdict = std::max(verdict, Verdict::inconc);
  }
  if (verdict != Verdict::pass) return verdict;

  const auto has_run = [&](const std::string& test) {
    return std::ranges::find(report.runs, test, &RunResult::test) != report.runs.end();
  };
  const bool all_judged =
      std::ranges::all_of(report.named_tests, has_run) && std::ranges::all_of(report.inputs, &InputResult::has_runs);
  return all_judged ? Verdict::pass : Verdict::none;
}

int exit_code(const Report& report) {
  if (std::ranges::count(report.inputs, InputState::unreadable, &InputResult::state) > 0) return 2;
  if (report.fail_on_findings && !report.findings.empty()) return 1;
  return std::array{4, 0, 3, 1}[static_cast<std::size_t>(overall_verdict(report))];
}

}  // namespace sigverdict
