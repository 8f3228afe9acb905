#pragma once

#include <array>
#include <bit>

#include "model/strings.h"

namespace sigverdict {

// Without a branch, so that the compiler tests many bytes at once.
inline bool is_printable_ascii(std::string_view text) {
  constexpr std::size_t stride = 16;
  const auto is_odd = [](char c) { return static_cast<std::uint8_t>(static_cast<std::uint8_t>(c - ' ') > '~' - ' '); };
  if (text.size() < stride) return std::ranges::none_of(text, is_odd);
  std::array<std::uint8_t, stride> odd{};
  for (std::size_t at = 0; at < text.size(); at += stride) {
    const char* bytes = text.data() + std::min(at, text.size() - stride);
    for (std::size_t i = 0; i < stride; ++i) odd[i] |= is_odd(bytes[i]);
  }
  return std::bit_cast<std::array<std::uint64_t, 2>>(odd) == std::array<std::uint64_t, 2>{};
}

/// A line of printable ASCII that ends in CR and LF.
inline std::optional<std::string_view> take_plain_line(std::string_view& rest) {
  const std::size_t end = rest.find('\r');
  if (end == std::string_view::npos || rest.substr(end, 2) != "\r\n") return std::nullopt;
  const std::string_view line = rest.substr(0, end);
  rest.remove_prefix(end + 2);
  return is_printable_ascii(line) ? std::optional(line) : std::nullopt;
}

}  // namespace sigverdict
