#pragma once

#include <memory>
#include <vector>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// One of the files that have had a followed name.
struct FollowedFile {
  std::string path;  ///< Where it is now. For one that is gone: "gnb.pcap (before rotation 1)".
  std::uint32_t frames_before = 0;
};

class FollowedStream : public LiveSource {
 public:
  /// The oldest first. The list lasts as long as the stream, and changes at each rotation.
  virtual const std::vector<FollowedFile>& files() const = 0;
};

/// Follows standard input ("-") or a named pipe to its end, or a file for ever. The file may not exist yet, may end in
/// the middle of a packet, and may be replaced or truncated; frame numbers then go on counting.
std::unique_ptr<FollowedStream> open_stream(const std::string& path);

/// Captures on a network interface. Throws UserError for a bad name or filter, or missing rights.
std::unique_ptr<LiveSource> open_interface(const std::string& name, const std::string& filter);

}  // namespace sigverdict
