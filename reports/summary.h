#pragma once

#include <array>
#include <string>
#include <vector>

#include "model/result.h"

// What several formats count, and the words that they share. Nothing here is escaped yet.
namespace sigverdict::reports {

struct VerdictCounts {
  std::array<std::size_t, 4> counts{};

  std::size_t& operator[](Verdict verdict) { return counts[static_cast<std::size_t>(verdict)]; }
  std::size_t operator[](Verdict verdict) const { return counts[static_cast<std::size_t>(verdict)]; }
};

struct ProcedureSummary {
  std::string test;
  std::size_t runs = 0;
  VerdictCounts verdicts;
  Duration median{};
  Duration worst{};
};

/// By identifier.
std::vector<ProcedureSummary> summarize_procedures(const Report& report);

using Runs = std::vector<const RunResult*>;

/// The runs that did not pass, by test and cause: the worst verdict first, then the most frequent cause.
std::vector<Runs> group_by_cause(const Report& report);

/// UEs in the order of their inputs and first runs, each with its runs in order of time.
std::vector<Runs> group_by_ue(const Report& report);

using FindingGroup = std::vector<const Finding*>;

/// The findings of the same kind and text, in the order of their first ones.
std::vector<FindingGroup> group_findings(const Report& report);
/// With the repeats that are not listed.
std::uint64_t count_findings(const Report& report);

/// What, besides the verdicts of its runs, keeps a report from PASS.
struct Shortfall {
  Verdict verdict = Verdict::none;
  std::string subject;  ///< "input a.pcap", "test 24.501/registration" or "any run".
  std::string reason;
};

std::vector<Shortfall> find_gaps(const Report& report);

/// `durations` must not be empty.
Duration median_of(std::vector<Duration> durations);
/// Between the microseconds that JSON records, so that a report read back shows the same figure.
Duration duration_of(const RunResult& run);
const MessageRecord* message_of(const StepResult& step, const RunResult& run);
bool is_deviation(const StepResult& step);
std::string_view input_path(Frame frame, const Report& report);

std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");
std::string count_of(std::uint64_t count, std::string_view noun);  ///< "1 run", "2 runs"
std::string time_text(Time time);                                  ///< "4.320 s"
std::string utc_text(Duration since_epoch);                        ///< "2024-05-01T10:00:00.000000000Z"
std::string time_of_day_text(Duration since_epoch);                ///< "12:00:00.000", in the local zone
std::string frame_text(Frame frame, const Report& report);         ///< "frame 17", "frame 17 of a.pcap"
std::string ue_text(const RunResult& run);                         ///< "UE 001010000000001", "node 192.0.2.11"
std::string totals_text(const Report& report);                     ///< "3 runs: 2 PASS, 1 FAIL"
std::string tallies_text(const std::vector<Tally>& tallies);       ///< "12 ngap, 4 sip"
std::string skipped_text(const Tally& tally);                      ///< "ciphered (3 times, first in frame 9)"
std::string parameters_text(const std::vector<Parameter>& parameters);
std::string versions_text(const Report& report);
/// The specifications that the rules encode, each once.
std::string specifications_text(const Report& report);
const char* side_text(Side side);

/// "UE 001010000000001", "node 192.0.2.11", "3 UEs", or nothing.
std::string subjects_text(const FindingGroup& findings);
/// "frame 17 (4.320 s)", or "12 times, frames 17, 20, 31 and more".
std::string occasions_text(const FindingGroup& findings, const Report& report);
/// "3 findings", and what they do to the exit code.
std::string findings_total_text(const Report& report);

/// "step 2 > 38.508-1/4.9.11 step 1"
std::string step_text(const Cause& cause, const RunResult& run);
std::string step_text(const StepResult& step, const RunResult& run);

/// "step 1, frame 17 (4.320 s), UE side"
std::string place_text(const Cause& cause, const RunResult& run, const Report& report);

/// "frame 17 (4.320 s)", or "at 34.320 s" for a step without a message.
std::string moment_text(const StepResult& step, const RunResult& run, const Report& report);

/// Where to look in a run that did not pass, and the TPs that it cost: "frame 17 (4.320 s), TP1 FAIL".
std::string evidence_text(const RunResult& run, const Report& report);

}  // namespace sigverdict::reports
