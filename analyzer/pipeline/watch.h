#pragma once

#include "analyzer/pipeline/job.h"

namespace sigverdict {

class WatchListener {
 public:
  virtual ~WatchListener() = default;
  /// Returns whether to keep the run whole for a report. Otherwise only its verdict is remembered.
  virtual bool on_run(const RunResult& run) = 0;
  /// A gap that was found late has changed a run that on_run gave before.
  virtual void on_revised_run(Verdict before, const RunResult& run) = 0;
  /// `times` is how often it has come for the same UE or node.
  virtual void on_finding(const Finding& finding, std::uint64_t times) = 0;
  virtual void on_provisional_run(const RunResult& run) = 0;
  virtual void on_warning(const std::string& text) = 0;
  virtual void on_packet(const Packet& packet) = 0;
  /// Several times a second.
  virtual void on_status(const Judge& judge) = 0;
  /// Why the watch is to end, as a clause, or nothing.
  virtual std::optional<std::string> reason_to_stop() = 0;
};

/// Judges a live capture until it ends or the listener stops it, and then closes the runs that are open.
Report watch_capture(const Job& job, DissectorPool& pool, LiveSource& source, const std::string& name,
                     WatchListener& listener, Recording* recording = nullptr);

}  // namespace sigverdict
