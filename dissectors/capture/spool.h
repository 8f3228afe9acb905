#pragma once

#include <optional>

#include "model/bytes.h"

namespace sigverdict {

/// Records in a nameless temporary file, so that a large capture costs no memory. Throws UserError if the file cannot
/// be made, written or read.
class Spool {
 public:
  /// Where a record starts. The first is at 0.
  using Place = std::uint64_t;

  Spool();
  Spool(const Spool&) = delete;
  ~Spool();

  /// Returns its place, unless other processes add to the spool too.
  Place add(ByteView record);
  /// Writes what was added in one piece, so forked processes may share a spool.
  void flush();

  /// Moves `place` on to the next record. The view holds until the next read. Nothing at the end.
  std::optional<ByteView> read(Place& place);

 private:
  ByteView bytes_at(Place place, std::size_t size);

  int file_ = -1;
  Place written_ = 0;
  Bytes unwritten_;
  Place window_place_ = 0;
  Bytes window_;
};

}  // namespace sigverdict
