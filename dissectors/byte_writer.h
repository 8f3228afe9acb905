#pragma once

#include "dissectors/byte_reader.h"

namespace sigverdict {

/// Writes what a ByteReader reads.
class ByteWriter {
 public:
  ByteView bytes() const { return bytes_; }
  Bytes take() { return std::move(bytes_); }

  void number(std::uint64_t value, std::size_t size) {
    while (size-- > 0) bytes_.push_back(static_cast<std::uint8_t>(value >> size * 8));
  }
  void append(ByteView bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }
  /// With their length before them, for take_sized.
  void sized(ByteView bytes) {
    number(bytes.size(), 4);
    append(bytes);
  }
  void pad_to(std::size_t multiple) { bytes_.resize((bytes_.size() + multiple - 1) / multiple * multiple); }

 private:
  Bytes bytes_;
};

inline ByteView take_sized(ByteReader& reader) { return reader.take(reader.u32()); }

}  // namespace sigverdict
