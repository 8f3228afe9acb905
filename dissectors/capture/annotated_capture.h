#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/basics.h"

namespace sigverdict {

using FrameComments = std::map<std::uint32_t, std::vector<std::string>>;

/// Copies a capture to pcapng with the same frame numbers, and adds packet comments. The output is written whole or not
/// at all; "-" is standard output. Throws UserError.
void write_annotated_capture(const std::string& input, const FrameComments& comments, const std::string& output);

/// Whether write_annotated_capture wrote it. Throws UserError if it is no capture.
bool is_annotated_capture(const std::string& path);

}  // namespace sigverdict
