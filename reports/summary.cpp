#include "reports/summary.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <map>
#include <set>
#include <tuple>

namespace sigverdict::reports {
namespace {

/// Groups keep the order in which their first runs come.
template <class Item, class KeyOf>
std::vector<std::vector<const Item*>> group(const std::vector<const Item*>& runs, KeyOf key_of) {
  std::map<decltype(key_of(*runs.front())), std::size_t> indexes;
  std::vector<std::vector<const Item*>> groups;
  for (const Item* run : runs) {
    const auto [entry, is_new] = indexes.try_emplace(key_of(*run), groups.size());
    if (is_new) groups.emplace_back();
    groups[entry->second].push_back(run);
  }
  return groups;
}

std::string step_path(const std::string& via, const std::string& procedure, const std::string& label,
                      const RunResult& run) {
  std::vector<std::string> words;
  if (!via.empty()) words.push_back(via + " >");
  if (!procedure.empty() && (procedure != run.test || !via.empty())) words.push_back(procedure);
  if (!label.empty()) words.push_back("step " + label);
  return join(words, " ");
}

std::string node_text(const NodeIdentity& node) { return node.address.empty() ? "a node" : "node " + node.address; }

}  // namespace

std::vector<ProcedureSummary> summarize_procedures(const Report& report) {
  std::map<std::string_view, Runs> by_test;
  for (const RunResult& run : report.runs) by_test[run.test].push_back(&run);

  std::vector<ProcedureSummary> summaries;
  for (const auto& [test, runs] : by_test) {
    ProcedureSummary summary{.test = std::string(test), .runs = runs.size()};
    std::vector<Duration> durations;
    for (const RunResult* run : runs) {
      ++summary.verdicts[run->verdict];
      durations.push_back(duration_of(*run));
    }
    summary.worst = std::ranges::max(durations);
    summary.median = median_of(std::move(durations));
    summaries.push_back(std::move(summary));
  }
  return summaries;
}

std::vector<Runs> group_by_cause(const Report& report) {
  Runs runs;
  for (const RunResult& run : report.runs) {
    if (run.verdict != Verdict::pass) runs.push_back(&run);
  }
  const Cause no_cause;
  std::vector<Runs> groups = group(runs, [&](const RunResult& run) {
    const Cause& cause = run.cause ? *run.cause : no_cause;
    return std::tie(run.verdict, run.test, cause.via, cause.procedure, cause.step, cause.side, cause.reason);
  });
  std::stable_sort(groups.begin(), groups.end(), [](const Runs& left, const Runs& right) {
    return std::pair(left.front()->verdict, left.size()) > std::pair(right.front()->verdict, right.size());
  });
  return groups;
}

std::vector<Runs> group_by_ue(const Report& report) {
  Runs runs;
  for (const RunResult& run : report.runs) runs.push_back(&run);
  const auto place = [](const RunResult* run) { return std::pair(run->first_frame.file, run->start); };
  if (!std::ranges::is_sorted(runs, {}, place)) std::ranges::stable_sort(runs, {}, place);
  // A label such as a C-RNTI means nothing outside its own capture.
  return group(runs, [](const RunResult& run) {
    return std::tie(run.first_frame.file, run.node ? run.node->address : run.ue.label);
  });
}

std::vector<FindingGroup> group_findings(const Report& report) {
  FindingGroup findings;
  for (const Finding& finding : report.findings) findings.push_back(&finding);
  return group(findings, [](const Finding& finding) { return std::tie(finding.kind, finding.text); });
}

std::uint64_t count_findings(const Report& report) {
  std::uint64_t count = 0;
  for (const Finding& finding : report.findings) count += finding.count;
  return count;
}

std::vector<Shortfall> find_gaps(const Report& report) {
  std::vector<Shortfall> gaps;
  for (const InputResult& input : report.inputs) {
    const std::string subject = "input " + input.path;
    if (input.state == InputState::unreadable) {
      gaps.push_back({Verdict::inconc, subject, input.path + " could not be read"});
    } else if (input.state == InputState::damaged) {
      gaps.push_back({Verdict::inconc, subject, input.path + " is damaged: what follows the damage was not judged"});
    } else if (!input.has_runs) {
      gaps.push_back({Verdict::none, subject, input.path + " has no run to judge"});
    }
  }
  for (const std::string& test : report.named_tests) {
    if (std::ranges::find(report.runs, test, &RunResult::test) == report.runs.end()) {
      gaps.push_back({Verdict::none, "test " + test, "test " + test + " was asked for, but has no run"});
    }
  }
  if (gaps.empty() && report.runs.empty()) gaps.push_back({Verdict::none, "any run", "there is no run to judge"});
  return gaps;
}

Duration median_of(std::vector<Duration> durations) {
  std::sort(durations.begin(), durations.end());
  const Duration lower = durations[(durations.size() - 1) / 2];
  return lower + (durations[durations.size() / 2] - lower) / 2;
}

Duration duration_of(const RunResult& run) {
  using std::chrono::microseconds;
  return std::chrono::floor<microseconds>(run.end) - std::chrono::floor<microseconds>(run.start);
}

const MessageRecord* message_of(const StepResult& step, const RunResult& run) {
  return step.message && *step.message < run.messages.size() ? &run.messages[*step.message] : nullptr;
}

bool is_deviation(const StepResult& step) {
  return step.state == StepState::failed || step.state == StepState::inconclusive;
}

std::string_view input_path(Frame frame, const Report& report) {
  return frame.file < report.inputs.size() ? report.inputs[frame.file].path : std::string_view();
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (part.empty()) continue;
    if (!text.empty()) text += separator;
    text += part;
  }
  return text;
}

std::string count_of(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string time_text(Time time) {
  return fmt::format("{:.3f} s", to_seconds(std::chrono::floor<std::chrono::microseconds>(time)));
}

std::string utc_text(Duration since_epoch) {
  const auto days = std::chrono::floor<std::chrono::days>(since_epoch);
  const std::chrono::year_month_day date{std::chrono::sys_days(days)};
  const std::chrono::hh_mm_ss clock(since_epoch - days);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:09}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), clock.hours().count(),
                     clock.minutes().count(), clock.seconds().count(), clock.subseconds().count());
}

std::string time_of_day_text(Duration since_epoch) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(since_epoch);
  const std::time_t seconds = whole.count();
  std::tm local{};
  localtime_r(&seconds, &local);
  return fmt::format("{:02}:{:02}:{:02}.{:03}", local.tm_hour, local.tm_min, local.tm_sec,
                     (since_epoch - whole) / std::chrono::milliseconds(1));
}

std::string frame_text(Frame frame, const Report& report) {
  if (report.inputs.size() < 2) return fmt::format("frame {}", frame.number);
  return fmt::format("frame {} of {}", frame.number, input_path(frame, report));
}

std::string ue_text(const RunResult& run) {
  if (run.node) return node_text(*run.node);
  return run.ue.label.empty() ? "unknown UE" : "UE " + run.ue.label;
}

std::string subjects_text(const FindingGroup& findings) {
  constexpr std::size_t most_named = 2;
  std::set<std::string> ues;
  std::set<std::string> nodes;
  for (const Finding* finding : findings) {
    if (finding->node) nodes.insert(node_text(*finding->node));
    if (!finding->ue.label.empty()) ues.insert("UE " + finding->ue.label);
  }
  const auto text = [](const std::set<std::string>& names, std::string_view noun) {
    return names.size() > most_named ? count_of(names.size(), noun) : join({names.begin(), names.end()});
  };
  return join({text(ues, "UE"), text(nodes, "node")});
}

std::string occasions_text(const FindingGroup& findings, const Report& report) {
  constexpr std::size_t most_named = 5;
  const Finding& first = *findings.front();
  std::uint64_t count = 0;
  std::vector<std::string> places;
  for (const Finding* finding : findings) {
    count += finding->count;
    if (places.size() == most_named) continue;
    const bool in_first_file = finding != &first && report.inputs.size() < 2;
    places.push_back(in_first_file ? std::to_string(finding->frame.number) : frame_text(finding->frame, report));
  }
  if (count == 1) return fmt::format("{} ({})", places.front(), time_text(first.time));
  return fmt::format("{} times: {}{}", count, join(places), count > places.size() ? " and more" : "");
}

std::string findings_total_text(const Report& report) {
  return count_of(count_findings(report), "finding") +
         (report.fail_on_findings ? ", so --fail-on-findings makes the exit code 1" : "");
}

std::string totals_text(const Report& report) {
  if (report.runs.empty()) return "nothing was judged";
  VerdictCounts verdicts;
  for (const RunResult& run : report.runs) ++verdicts[run.verdict];
  std::vector<std::string> parts;
  for (const Verdict verdict : {Verdict::pass, Verdict::fail, Verdict::inconc, Verdict::none}) {
    if (verdicts[verdict] > 0) parts.push_back(fmt::format("{} {}", verdicts[verdict], to_string(verdict)));
  }
  return fmt::format("{}: {}", count_of(report.runs.size(), "run"), join(parts));
}

std::string tallies_text(const std::vector<Tally>& tallies) {
  std::vector<std::string> parts;
  for (const Tally& tally : tallies) parts.push_back(fmt::format("{} {}", tally.count, tally.name));
  return join(parts);
}

std::string skipped_text(const Tally& tally) {
  const std::string first = tally.first_frame == 0 ? "" : fmt::format(", first in frame {}", tally.first_frame);
  return fmt::format("{} ({}{})", tally.name, count_of(tally.count, "time"), first);
}

std::string parameters_text(const std::vector<Parameter>& parameters) {
  std::vector<std::string> parts;
  for (const Parameter& parameter : parameters) {
    parts.push_back(fmt::format("{}={} ({})", parameter.name, parameter.value, to_string(parameter.source)));
  }
  return join(parts);
}

std::string specifications_text(const Report& report) {
  std::vector<std::string> texts;
  for (const RuleVersion& rule : report.rules) {
    if (std::ranges::count(texts, rule.specification) == 0) texts.push_back(rule.specification);
  }
  return join(texts);
}

std::string versions_text(const Report& report) {
  return join({"sigverdict " + report.tool_version,
               report.wireshark_version.empty() ? "" : "Wireshark " + report.wireshark_version});
}

const char* side_text(Side side) {
  return std::array{"UE side", "network side", "a limit of the capture"}[static_cast<std::size_t>(side)];
}

std::string step_text(const Cause& cause, const RunResult& run) {
  return step_path(cause.via, cause.procedure, cause.step, run);
}

std::string step_text(const StepResult& step, const RunResult& run) {
  return step_path(step.via, step.procedure, step.label, run);
}

std::string place_text(const Cause& cause, const RunResult& run, const Report& report) {
  std::string moment = cause.frame ? frame_text(*cause.frame, report) : "";
  if (cause.time) moment += cause.frame ? " (" + time_text(*cause.time) + ")" : "at " + time_text(*cause.time);
  return join({step_text(cause, run), moment, side_text(cause.side)});
}

std::string moment_text(const StepResult& step, const RunResult& run, const Report& report) {
  const MessageRecord* message = message_of(step, run);
  if (message == nullptr || message->frames.empty()) return step.time ? "at " + time_text(*step.time) : "";
  return fmt::format("{} ({})", frame_text(message->frames.front(), report), time_text(message->time));
}

std::string evidence_text(const RunResult& run, const Report& report) {
  std::string text;
  if (run.cause && run.cause->frame) {
    text = frame_text(*run.cause->frame, report);
    if (run.cause->time) text += " (" + time_text(*run.cause->time) + ")";
  } else {
    text = fmt::format("in the run from {} ({})", frame_text(run.first_frame, report), time_text(run.start));
  }
  for (const PurposeResult& purpose : run.purposes) {
    if (purpose.verdict != Verdict::pass) text += fmt::format(", {} {}", purpose.id, to_string(purpose.verdict));
  }
  return text;
}

}  // namespace sigverdict::reports
