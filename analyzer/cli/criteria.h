#pragma once

#include "analyzer/cli/commands.h"
#include "reports/comparison.h"

// --expect and --baseline, read. Whatever is wrong with them throws UserError.
namespace sigverdict {

/// With the tests as they were typed.
std::vector<Expectation> parse_expectations(const OutputArguments& output);

/// A typed test stands for the one of `ids` that it means. One that means none stays as it is, and will have no run.
Criteria read_criteria(const OutputArguments& output, const std::vector<std::string>& ids);

Comparison compare(const Report& report, const OutputArguments& output);

}  // namespace sigverdict
