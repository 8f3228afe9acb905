#pragma once

#include "analyzer/cli/commands.h"
#include "analyzer/pipeline/exporter.h"
#include "analyzer/pipeline/job.h"

namespace sigverdict {

/// What --html and --export need of a job, and the file of --export.
class ViewOutputs {
 public:
  /// `job` then points to it. `captures` is how many are judged apart. Throws UserError.
  ViewOutputs(Job& job, const OutputArguments& output, std::size_t captures = 1);

  /// For watch_capture. Null if neither view is asked for.
  Recording* start_watch();
  /// Gives the report its timelines, and writes the export. `renumber` is what was done to the report's frames.
  void end_watch(Report& report, std::function<void(Frame&)> renumber);

  /// Writes the export, and returns the exit code that `conclude` gives. That is called even if the export fails.
  int write_and(const Report& report, const std::function<int()>& conclude);

 private:
  const Job& job_;
  std::string path_;
  std::unique_ptr<Recording> watched_;
  std::optional<Exporter> exporter_;
};

}  // namespace sigverdict
