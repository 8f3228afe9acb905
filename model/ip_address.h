#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>
#include <string>

#include "model/hash.h"

namespace sigverdict {

/// IPv4, IPv6, or none.
class IpAddress {
 public:
  IpAddress() = default;
  /// None, unless there are 4 or 16 bytes.
  explicit IpAddress(ByteView bytes) { assign(bytes); }
  /// Faster than assigning a new one, whose copy stalls on the bytes that were just written.
  void assign(ByteView bytes) {
    size_ = static_cast<std::uint8_t>(bytes.size() == 4 || bytes.size() == 16 ? bytes.size() : 0);
    bytes_ = {};
    std::ranges::copy(bytes.first(size_), bytes_.begin());
  }
  static std::optional<IpAddress> parse(std::string_view text);

  explicit operator bool() const { return size_ != 0; }
  bool is_v6() const { return size_ == 16; }
  ByteView bytes() const { return {bytes_.data(), size_}; }
  /// The two halves of an IPv6 address. Empty for any other.
  ByteView prefix() const { return is_v6() ? bytes().first(8) : ByteView(); }
  ByteView interface_id() const { return is_v6() ? bytes().last(8) : ByteView(); }
  std::uint64_t hash() const {
    if (is_v6()) return hash_bytes(bytes());
    std::uint32_t word = 0;
    std::memcpy(&word, bytes_.data(), sizeof word);
    return hash_mix(word, size_);
  }
  std::string text() const;

  bool operator==(const IpAddress&) const = default;

 private:
  std::array<std::uint8_t, 16> bytes_{};
  std::uint8_t size_ = 0;
};

struct Endpoint {
  IpAddress address;
  std::uint16_t port = 0;

  std::uint64_t hash() const { return hash_mix(address.hash(), port); }
  bool operator==(const Endpoint&) const = default;
};

}  // namespace sigverdict
