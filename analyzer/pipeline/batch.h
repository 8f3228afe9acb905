#pragma once

#include "analyzer/pipeline/job.h"

namespace sigverdict {

/// Replaces each folder and archive by the captures in and below it, in order of name. Throws UserError for one
/// without any.
std::vector<std::string> find_captures(const std::vector<std::string>& paths);

/// Judges each file by itself, several at a time in processes of their own, and joins the reports in the order of
/// `paths`. A file that cannot be read is marked so in the report, and does not stop the others.
Report check_each(const Job& job, const std::vector<std::string>& paths,
                  const std::function<void(std::size_t done)>& progress);

}  // namespace sigverdict
