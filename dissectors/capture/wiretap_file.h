#pragma once

#include <wiretap/wtap.h>
#include <wsutil/buffer.h>

#include <optional>
#include <string>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// A capture file, read from start to end.
class WiretapFile {
 public:
  /// Throws UserError with the cause.
  explicit WiretapFile(const std::string& path);
  WiretapFile(const WiretapFile&) = delete;
  ~WiretapFile();

  /// False at the end, and at damage.
  bool next();
  wtap_rec& record() { return record_; }
  const std::uint8_t* data() { return ws_buffer_start_ptr(&buffer_); }
  std::uint32_t frame_number() const { return frames_; }
  std::size_t interfaces() const;
  wtap* handle() const { return file_; }
  const std::optional<PacketSource::Problem>& problem() const { return problem_; }

 private:
  std::string path_;
  wtap* file_ = nullptr;
  wtap_rec record_{};
  Buffer buffer_{};
  std::uint32_t frames_ = 0;
  std::optional<PacketSource::Problem> problem_;
};

/// Wiretap's words for an error. Frees `detail`.
std::string wiretap_error(int error, char* detail);

}  // namespace sigverdict
