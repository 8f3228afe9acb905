#pragma once

#include <algorithm>
#include <boost/endian/conversion.hpp>

#include "model/bytes.h"
#include "model/hash.h"

namespace sigverdict {

/// Reads big-endian values. Past the end it gives zeros and short views, and ok() turns false.
class ByteReader {
 public:
  explicit ByteReader(ByteView data) : data_(data) {}

  bool ok() const { return ok_; }
  bool empty() const { return at_ == data_.size(); }
  std::size_t position() const { return at_; }
  std::size_t remaining() const { return data_.size() - at_; }
  ByteView rest() const { return data_.subspan(at_); }

  ByteView take(std::size_t count) {
    if (count > remaining()) {
      ok_ = false;
      count = remaining();
    }
    at_ += count;
    return data_.subspan(at_ - count, count);
  }
  void skip(std::size_t count) { take(count); }

  std::uint64_t number(std::size_t size) {
    std::uint64_t value = 0;
    for (const std::uint8_t byte : take(size)) value = value << 8 | byte;
    return ok_ ? value : 0;
  }
  std::uint8_t u8() { return word<std::uint8_t>(); }
  std::uint16_t u16() { return word<std::uint16_t>(); }
  std::uint32_t u32() { return word<std::uint32_t>(); }

 private:
  template <typename Word>
  [[gnu::always_inline]] Word word() {
    const ByteView bytes = take(sizeof(Word));
    return ok_ ? boost::endian::endian_load<Word, sizeof(Word), boost::endian::order::big>(bytes.data()) : Word{};
  }

  ByteView data_;
  std::size_t at_ = 0;
  bool ok_ = true;
};

}  // namespace sigverdict
