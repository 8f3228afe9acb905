#pragma once

#include "analyzer/pipeline/job.h"
#include "model/timeline.h"

namespace sigverdict {

/// Packets read so far, and the part of the input that they are, if its size is known.
using ProgressListener = std::function<void(std::uint64_t packets, std::optional<double> part)>;

/// Judges files as one capture. Throws UserError if one cannot be opened.
Report check_capture(const Job& job, const std::vector<std::string>& paths, const ProgressListener& progress = {});

/// Gives the messages of files, read as one capture, to a sink. Returns warnings about what could not be read.
std::vector<std::string> read_messages(const ReaderOptions& options, DissectorPool& pool,
                                       const std::vector<std::string>& paths, MessageSink& sink);

/// The timelines of files that are read as one capture, whole and without decodes. Returns warnings in the same way.
std::vector<std::string> read_timelines(const Job& job, const std::vector<std::string>& paths, Timelines& timelines);

/// A pool that dissects with libwireshark, which it starts.
std::unique_ptr<DissectorPool> start_dissectors(unsigned workers);
/// The same, which also keeps each message's bytes if the job has views.
std::unique_ptr<DissectorPool> start_dissectors(const Job& job);

}  // namespace sigverdict
