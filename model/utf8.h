#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace sigverdict {

struct Character {
  char32_t code = 0;
  std::size_t size = 1;
  bool valid = true;  ///< If not, `code` is the one offending byte.
};

constexpr bool is_surrogate(char32_t code) { return code >= 0xd800 && code <= 0xdfff; }
constexpr bool is_continuation(char byte) { return (byte & 0xc0) == 0x80; }

/// `text` must not be empty.
inline Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return {.code = lead};
  const Character invalid{.code = lead, .valid = false};
  const std::size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < size) return invalid;

  char32_t code = lead & (0x7fU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if (!is_continuation(byte)) return invalid;
    code = code << 6 | (static_cast<unsigned char>(byte) & 0x3fU);
  }
  constexpr std::array<char32_t, 5> smallest_of_size{0, 0, 0x80, 0x800, 0x10000};
  if (code < smallest_of_size[size] || code > 0x10ffff || is_surrogate(code)) return invalid;
  return {.code = code, .size = size};
}

inline std::size_t character_count(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
}

}  // namespace sigverdict
