#pragma once

#include <functional>

#include "analyzer/cli/commands.h"
#include "reports/comparison.h"

namespace sigverdict {

bool uses_standard_output(const OutputArguments& output);
bool wants_reports(const OutputArguments& output);

/// Throws UserError for a report that could not be written, or that would overwrite an input, another report, or any
/// capture, rule file or key file. Also for an --expect or a --baseline that cannot be read.
void check_outputs(const OutputArguments& output, const std::vector<std::string>& inputs);

/// Writes all that it can, and then throws UserError for those that it could not. `capture` gives the file to annotate.
void write_reports(const Report& report, const Comparison& comparison, const OutputArguments& output,
                   const std::function<std::string()>& capture = {});

/// Writes the reports and the console report, and returns the exit code.
int conclude(const Report& report, const OutputArguments& output);

}  // namespace sigverdict
