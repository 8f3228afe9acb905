#pragma once

#include <memory>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// Follows standard input ("-") or a named pipe to its end, or a file for ever. The file may not exist yet, may end in
/// the middle of a packet, and may be replaced or truncated; frame numbers then go on counting.
std::unique_ptr<LiveSource> open_stream(const std::string& path);

/// Captures on a network interface. Throws UserError for a bad name or filter, or missing rights.
std::unique_ptr<LiveSource> open_interface(const std::string& name, const std::string& filter);

}  // namespace sigverdict
