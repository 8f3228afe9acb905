#pragma once

#include <bitset>

#include "model/vocabulary.h"

namespace sigverdict {

/// A set of message kinds that fits half a cache line. It may claim a kind that it lacks, but never the reverse.
class KindSieve {
 public:
  void add(const MessageKind& kind) { bits_[bit_of(kind)] = true; }
  bool overlaps(const KindSieve& other) const { return (bits_ & other.bits_).any(); }
  KindSieve& operator|=(const KindSieve& other) {
    bits_ |= other.bits_;
    return *this;
  }

 private:
  static constexpr std::size_t size = 256;
  static constexpr std::size_t digits = 10;

  // Numbered statuses come by the hundred, and would fill it.
  static std::size_t bit_of(const MessageKind& kind) {
    constexpr std::size_t status_size = 3;
    const auto digit = kind.name.size() == status_size ? static_cast<std::size_t>(kind.name[0] - '0') : digits;
    return digit < digits ? digit : digits + kind.index % (size - digits);
  }

  std::bitset<size> bits_;
};

}  // namespace sigverdict
