#pragma once

#include <sys/types.h>

#include <string>

namespace sigverdict {

/// A capture's SHA-256, which a child process works out meanwhile. A thread might hold a lock of libgcrypt when
/// the workers are forked.
class FileChecksum {
 public:
  explicit FileChecksum(const std::string& capture);
  FileChecksum(const FileChecksum&) = delete;
  ~FileChecksum();

  /// Waits for it. Empty if the capture is no regular file.
  std::string get();

 private:
  std::string path_;
  pid_t child_ = -1;
  int pipe_ = -1;
};

}  // namespace sigverdict
