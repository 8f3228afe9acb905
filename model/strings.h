#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// ASCII helpers that ignore the locale.
namespace sigverdict {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }
constexpr bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
constexpr bool is_space(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }
constexpr char to_lower(char c) { return is_upper(c) ? static_cast<char>(c + ('a' - 'A')) : c; }
constexpr char to_upper(char c) { return is_lower(c) ? static_cast<char>(c - ('a' - 'A')) : c; }

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = to_lower(c);
  return lower;
}

template <std::size_t width>
[[gnu::always_inline]] inline bool has_same_ends(std::string_view a, std::string_view b) {
  return std::memcmp(a.data(), b.data(), width) == 0 &&
         std::memcmp(a.data() + a.size() - width, b.data() + b.size() - width, width) == 0;
}

/// As `==`. Names are short, and the call to the C library would cost more than comparing them.
[[gnu::always_inline]] inline bool is_same_text(std::string_view a, std::string_view b) {
  const std::size_t size = a.size();
  if (size != b.size()) return false;
  if (size > 16) return a == b;
  if (size >= 8) return has_same_ends<8>(a, b);
  if (size >= 4) return has_same_ends<4>(a, b);
  return size >= 2 ? has_same_ends<2>(a, b) : size == 0 || a[0] == b[0];
}

inline bool equal_ignoring_case(std::string_view a, std::string_view b) {
  const auto is_same = [](char x, char y) { return x == y || to_lower(x) == to_lower(y); };
  return a.size() == b.size() && (is_same_text(a, b) || std::equal(a.begin(), a.end(), b.begin(), is_same));
}

inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != std::string_view::npos; }

inline bool starts_ignoring_case(std::string_view text, std::string_view prefix) {
  return equal_ignoring_case(text.substr(0, prefix.size()), prefix);
}

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

/// Takes the text up to the first `separator` off the front of `rest`, and drops the separator.
inline std::string_view take_until(std::string_view& rest, char separator) {
  const std::size_t at = rest.find(separator);
  const std::string_view head = rest.substr(0, at);
  rest.remove_prefix(at == std::string_view::npos ? rest.size() : at + 1);
  return head;
}

inline std::optional<std::int64_t> parse_integer(std::string_view text, int base = 10) {
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

inline std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  std::size_t size = 0;
  for (const std::string& part : parts) size += part.size() + separator.size();
  std::string text;
  text.reserve(size);
  for (const std::string& part : parts) {
    if (&part != &parts.front()) text += separator;
    text += part;
  }
  return text;
}

}  // namespace sigverdict
