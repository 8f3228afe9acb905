#pragma once

#include <string>
#include <vector>

#include "analyzer/cli/commands.h"

// What no output may replace.
namespace sigverdict {

/// Whether two paths lead to one regular file, or would once it is written. Links of both kinds count.
bool is_same_file(const std::string& a, const std::string& b);

/// All files that a command reads: `captures`, or the archives that hold them, and its rules, keys and reports.
/// Standard input goes by its device name.
std::vector<std::string> input_files(const Arguments& arguments, std::vector<std::string> captures);

/// "a capture", "an archive", "a rule file" or "a key file". Empty for any other file, and for what sigverdict itself
/// wrote.
std::string_view precious_kind(const std::string& path);

}  // namespace sigverdict
