#pragma once

#include <functional>

#include "analyzer/engine/judge.h"
#include "analyzer/pipeline/message_reader.h"

namespace sigverdict {

class Exporter;

/// What to judge, and how. It is the same for files and for a live capture.
struct Job {
  Judge::Options judging;
  ReaderOptions reading;
  unsigned workers = 1;
  std::string ue;  ///< Only runs of the UE that had this identifier are reported. Empty for all.
  std::vector<std::string> ignored_layers;
  bool fail_on_findings = false;
  bool keeps_timelines = false;
  std::size_t captures = 1;  ///< How many are judged apart, and share the room for timelines in one report.
  Exporter* exporter = nullptr;

  bool has_views() const { return keeps_timelines || exporter != nullptr; }

  /// With Judge::Options::explain.
  std::function<void(const Message&, const std::vector<std::string>&)> on_explanation;
};

/// Whether the UE has had the identifier, which may also be a number in another base, or a SIP user.
bool has_identifier(const UeIdentity& identity, std::string_view identifier);

/// A report with the job's settings and no input yet.
Report empty_report(const Job& job);

/// Adds what was read to a report that holds its runs: the inputs, warnings and the versions of the rules.
void complete_report(Report& report, const Job& job, const std::vector<std::string>& paths, const PacketSource& source,
                     MessageReader& reader, const Judge& judge);

}  // namespace sigverdict
