#pragma once

#include "analyzer/engine/judge.h"
#include "analyzer/language/rule_set.h"
#include "dissectors/capture/packet.h"

// The project's own traces, in memory, for tests that change them.
namespace sigverdict::test {

/// A row of an expected.jsonl in traces/.
struct TraceCase {
  std::string name;
  std::vector<std::string> files;
  std::vector<std::string> arguments;
  std::string verdict;

  std::vector<std::string> values_of(std::string_view option) const;
  Judge::Options judge_options() const;
};

/// Those that this build can run.
std::vector<TraceCase> trace_cases();
const RuleSet& shipped_rules();
std::string trace_path(const std::string& file);

struct StoredPacket {
  Packet packet;
  Bytes data;
};
std::vector<StoredPacket> read_packets(const std::vector<std::string>& files);

/// What a tracker gave its sink, which can be given to a judge again and again.
struct Recording {
  struct Entry {
    MessagePtr message;  ///< Null for a gap.
    Strata visible;
    Gap gap;
  };
  std::vector<Entry> entries;
  Time end{};

  std::vector<RunResult> judge(const Judge::Options& options) const;
};
Recording record(const TraceCase& trace, const std::vector<StoredPacket>& packets);

/// Straight from packets to runs, as the program does.
std::vector<RunResult> judge_packets(const TraceCase& trace, const std::vector<StoredPacket>& packets);

class RunList : public RunObserver {
 public:
  void on_run(RunResult run, const std::shared_ptr<const UeView>& /*ue*/) override { runs.push_back(std::move(run)); }
  void on_revised_run(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& ue) override;
  void on_finding(Finding finding, const std::shared_ptr<const UeView>& /*ue*/) override {
    findings.push_back(std::move(finding));
  }
  std::vector<RunResult> runs;
  std::vector<Finding> findings;
};

}  // namespace sigverdict::test
