#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// Reads files in any format that libwiretap knows as one capture, in order of time. Frame::file is the index in
/// `paths`. A path may be one that unpack_captures has given. Throws UserError if one cannot be opened.
std::unique_ptr<PacketSource> open_capture_files(const std::vector<std::string>& paths);

/// Whether a file of this name is meant as a capture, and must be reported if it is broken.
bool has_capture_name(std::string_view file_name);

/// Whether libwiretap takes the file for a capture.
bool is_capture_file(const std::string& path);

}  // namespace sigverdict
