#include "analyzer/pipeline/job.h"

#include <fmt/core.h>

#include "dissectors/wireshark/library.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

std::optional<std::int64_t> as_number(std::string_view text) {
  return starts_ignoring_case(text, "0x") ? parse_integer(text.substr(2), 16) : parse_integer(text);
}

std::vector<RuleVersion> versions_used(const Job& job, const Report& report) {
  std::map<std::string, const Procedure*> used;
  for (const Procedure* procedure : job.judging.procedures) {
    if (!job.judging.named && std::ranges::count(report.runs, procedure->id, &RunResult::test) == 0) continue;
    used[procedure->id] = procedure;
    for (const Procedure* callee : procedure->callees) used[callee->id] = callee;
  }
  std::vector<RuleVersion> versions;
  for (const auto& [id, procedure] : used)
    versions.push_back({id, procedure->version, procedure->unchecked, procedure->specification});
  return versions;
}

}  // namespace

bool has_identifier(const UeIdentity& identity, std::string_view wanted) {
  return identity.label == wanted || std::ranges::any_of(identity.identifiers, [&](const Identifier& known) {
           std::string_view text = wanted;
           // "imsi-00101...", as 5G cores log it.
           if (starts_ignoring_case(text, known.kind) && known.kind != "sip" && text.size() > known.kind.str().size())
             text.remove_prefix(known.kind.str().size() + 1);
           const bool is_number = known.kind == "tmsi" || known.kind == "rnti" || known.kind.str().ends_with("_id");
           if (is_number)
             return as_number(text) == as_number(known.value) ||
                    equal_ignoring_case("0x" + std::string(text), known.value);
           std::string_view user = known.value;
           take_until(user, ':');
           return equal_ignoring_case(text, known.value) ||
                  (known.kind == "sip" && (text == user || text == take_until(user, '@'))) ||
                  (known.kind == "imei" && text.size() > 14 && text.starts_with(known.value));
         });
}

Report empty_report(const Job& job) {
  Report report{.tool_version = SIGVERDICT_VERSION,
                .wireshark_version = wireshark_version(),
                .ignored_layers = job.ignored_layers,
                .guard = job.judging.settings.guard,
                .fail_on_findings = job.fail_on_findings};
  for (const Procedure* procedure : job.judging.procedures) {
    if (job.judging.named) report.named_tests.push_back(procedure->id);
  }
  for (const auto& [name, value] : job.judging.settings.parameters) report.parameters.push_back({name, value});
  return report;
}

void complete_report(Report& report, const Job& job, const std::vector<std::string>& paths, const PacketSource& source,
                     MessageReader& reader, const Judge& judge) {
  report.rules = versions_used(job, report);
  report.inputs.clear();
  for (std::uint32_t file = 0; file < paths.size(); ++file) {
    InputResult& input = report.inputs.emplace_back(reader.tallies().of(file));
    input.path = paths[file];
    input.has_runs = !report.runs.empty();
    input.started_at = reader.first_timestamp();
  }
  for (const PacketSource::Problem& problem : source.problems()) {
    report.warnings.push_back(problem.text);
    if (problem.damaged) report.inputs.at(problem.file).state = InputState::damaged;
  }
  const std::string prefix = joined(paths, " + ") + ": ";
  for (const std::string& warning : reader.tallies().warnings()) report.warnings.push_back(prefix + warning);
  if (job.reading.keys != nullptr) std::ranges::move(job.reading.keys->warnings(), std::back_inserter(report.warnings));
  if (judge.refused_runs() > 0) {
    report.warnings.push_back(fmt::format("{}{} runs were not judged: more than {} were open at once, or {} for one UE",
                                          prefix, judge.refused_runs(), job.judging.most_open_runs,
                                          job.judging.most_open_runs_per_ue));
    report.inputs.front().state = InputState::damaged;
  }
  if (!job.ue.empty() && report.runs.empty())
    report.warnings.push_back(fmt::format("{}no run is of a UE with the identifier {}", prefix, job.ue));
}

}  // namespace sigverdict
