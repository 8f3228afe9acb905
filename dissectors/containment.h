#pragma once

#include <optional>
#include <string>

namespace sigverdict {

/// For good, takes from this process its capabilities, root's identity, and all system calls but those for computing
/// and for the descriptors that it holds. Returns what could not be taken, and why.
std::optional<std::string> contain_this_process();

}  // namespace sigverdict
