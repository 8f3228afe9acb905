#include "analyzer/cli/view_outputs.h"

#include "analyzer/pipeline/views.h"
#include "model/error.h"

namespace sigverdict {

ViewOutputs::ViewOutputs(Job& job, const OutputArguments& output, std::size_t captures)
    : job_(job), path_(output.exported_pdus) {
  job.keeps_timelines = !output.html.empty();
  job.captures = captures;
  // A timeline has the whole decode, so runs that passed need not keep their fields for it.
  job.judging.settings.keep_all_fields = output.json_fields;
  if (!path_.empty()) job.exporter = &exporter_.emplace();
}

Recording* ViewOutputs::start_watch() {
  watched_ = start_recording(job_);
  return watched_.get();
}

void ViewOutputs::end_watch(Report& report, std::function<void(Frame&)> renumber) {
  if (!watched_) return;
  watched_->renumber_with(std::move(renumber));
  add_views(report, job_, *watched_);
  if (exporter_) exporter_->write(report, path_);
}

int ViewOutputs::write_and(const Report& report, const std::function<int()>& conclude) {
  try {
    if (exporter_) exporter_->write(report, path_);
  } catch (const UserError&) {
    conclude();
    throw;
  }
  return conclude();
}

}  // namespace sigverdict
