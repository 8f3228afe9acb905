#pragma once

#include "analyzer/pipeline/job.h"
#include "analyzer/pipeline/recording.h"

// The views are the timelines of the HTML report, and the export. They show all messages, which no report holds.
namespace sigverdict {

/// Null if the job has no views.
std::unique_ptr<Recording> start_recording(const Job& job);

/// Gives a complete report its timelines, and the job's exporter its part.
void add_views(Report& report, const Job& job, Recording& recording);

}  // namespace sigverdict
