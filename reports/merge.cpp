#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

using Strings = std::vector<std::string>;

void add_once(Strings& list, const std::string& item) {
  if (std::ranges::find(list, item) == list.end()) list.push_back(item);
}

void renumber_files(RunResult& run, std::uint32_t first_file) {
  const auto renumber_cause = [&](std::optional<Cause>& cause) {
    if (cause && cause->frame) cause->frame->file += first_file;
  };
  run.first_frame.file += first_file;
  renumber_cause(run.cause);
  for (PurposeResult& purpose : run.purposes) renumber_cause(purpose.cause);
  for (MessageRecord& message : run.messages) {
    for (Frame& frame : message.frames) frame.file += first_file;
  }
}

std::string as_set(Strings items) {
  std::sort(items.begin(), items.end());
  return items.empty() ? "none" : join(items, " ");
}

Strings differences_between(const std::vector<Report>& parts) {
  std::map<std::string, Strings> values;
  for (const Report& part : parts) {
    for (const RuleVersion& rule : part.rules) add_once(values["versions of rule " + rule.id], rule.version);
    if (part.runs.empty()) continue;  // Its settings decided no verdict.
    Strings parameters;
    for (const Parameter& parameter : part.parameters) parameters.push_back(parameter.name + "=" + parameter.value);
    add_once(values["parameters"], as_set(parameters));
    add_once(values["ignored layers"], as_set(part.ignored_layers));
    add_once(values["guard times"], time_text(part.guard));
    add_once(values["versions of sigverdict"], part.tool_version);
    add_once(values["versions of Wireshark"], part.wireshark_version);
  }
  Strings warnings;
  for (const auto& [setting, used] : values) {
    if (used.size() > 1)
      warnings.push_back(fmt::format("the merged reports used different {}: {}", setting, join(used, "; ")));
  }
  return warnings;
}

void join_settings(Report& merged, const Report& part) {
  if (merged.tool_version.empty()) merged.tool_version = part.tool_version;
  if (merged.wireshark_version.empty()) merged.wireshark_version = part.wireshark_version;
  if (merged.guard == Duration::zero()) merged.guard = part.guard;
  merged.fail_on_findings |= part.fail_on_findings;
  for (const std::string& test : part.named_tests) add_once(merged.named_tests, test);
  for (const std::string& layer : part.ignored_layers) add_once(merged.ignored_layers, layer);
  for (const std::string& warning : part.warnings) add_once(merged.warnings, warning);
  for (const RuleVersion& rule : part.rules) {
    const auto same = [&](const RuleVersion& other) { return other.id == rule.id && other.version == rule.version; };
    if (std::ranges::none_of(merged.rules, same)) merged.rules.push_back(rule);
  }
  for (const Parameter& given : part.parameters) {
    const auto same = [&](const Parameter& other) { return other.name == given.name && other.value == given.value; };
    if (std::ranges::none_of(merged.parameters, same)) merged.parameters.push_back(given);
  }
}

}  // namespace
}  // namespace reports

Report merge_reports(std::vector<Report> parts) {
  if (parts.size() == 1) return std::move(parts.front());

  const std::vector<std::string> differences = reports::differences_between(parts);
  Report merged;
  for (Report& part : parts) {
    reports::join_settings(merged, part);
    const auto first_file = static_cast<std::uint32_t>(merged.inputs.size());
    // A part that judged nothing must leave an input without runs behind, or the others would make it PASS.
    if (part.inputs.empty()) part.inputs.push_back({.path = "(unnamed input)", .has_runs = true});
    for (InputResult& input : part.inputs) {
      if (part.runs.empty()) input.has_runs = false;
      merged.inputs.push_back(std::move(input));
    }
    for (RunResult& run : part.runs) {
      reports::renumber_files(run, first_file);
      merged.runs.push_back(std::move(run));
    }
    for (Finding& finding : part.findings) {
      finding.frame.file += first_file;
      merged.findings.push_back(std::move(finding));
    }
  }
  for (const std::string& warning : differences) reports::add_once(merged.warnings, warning);
  return merged;
}

}  // namespace sigverdict
