#pragma once

#include <fstream>
#include <memory>
#include <string>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// Reads the sound records of a file as tcpdump writes it. Wiretap allocates a block of options for each packet, which
/// costs more than skipping the packet's media does.
class PlainPcap {
 public:
  /// Null if the file is compressed, or of another version or byte order.
  static std::unique_ptr<PlainPcap> open(const std::string& path);

  /// Sets the packet's time stamp, number and data. False at the end, and at a record that wiretap must judge.
  bool next(Packet& packet);
  bool is_at_end() const { return start_ == end_ && file_.eof(); }
  std::uint64_t bytes_read() const { return consumed_; }

 private:
  bool has(std::size_t count);

  std::ifstream file_;
  Bytes buffer_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
  std::uint64_t consumed_ = 0;
  std::uint32_t frames_ = 0;
  Duration tick_{};
};

}  // namespace sigverdict
