#include "analyzer/pipeline/views.h"

#include "analyzer/pipeline/exporter.h"
#include "analyzer/pipeline/timeline_builder.h"
#include "model/error.h"

namespace sigverdict {

std::unique_ptr<Recording> start_recording(const Job& job) {
  return job.has_views() ? std::make_unique<Recording>() : nullptr;
}

void add_views(Report& report, const Job& job, Recording& recording) {
  InputResult& first = report.inputs.front();
  recording.finish(job.ue, first.started_at.value_or(Duration()));
  if (job.exporter != nullptr)
    job.exporter->add(recording, report, job.captures > 1 || report.inputs.size() > 1, job.workers);
  if (!job.keeps_timelines) return;
  try {
    first.timelines = std::make_shared<const Timelines>(
        build_timelines(recording, report, TimelineLimits().shared_by(job.captures), job.workers));
  } catch (const UserError& error) {
    report.warnings.push_back(first.path + ": the HTML report shows only the messages of runs: " + error.what());
  }
}

}  // namespace sigverdict
