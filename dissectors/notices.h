#pragma once

#include <functional>
#include <string_view>

namespace sigverdict {

/// Told of what this machine or this build of libwireshark does not allow. It is about no capture, so no report has it.
inline std::function<void(std::string_view)> on_notice = [](std::string_view) {};

}  // namespace sigverdict
