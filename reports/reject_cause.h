#pragma once

#include <string>
#include <string_view>

namespace sigverdict::reports {

/// The cause values that a reason names, as "#7", "486" or "congestion", or else the messages that refuse without one.
/// It reads the words, because they are all that a released JSON report holds.
std::string reject_cause(std::string_view reason);

}  // namespace sigverdict::reports
