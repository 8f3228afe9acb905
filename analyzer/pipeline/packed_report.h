#pragma once

#include <string>
#include <string_view>

#include "model/result.h"

// A report as it passes between processes of one program. Parsing JSON would take longer than judging the capture.
namespace sigverdict {

std::string pack_report(const Report& report);

/// Throws std::out_of_range if bytes are missing.
Report unpack_report(std::string_view bytes);

}  // namespace sigverdict
