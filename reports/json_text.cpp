#include "reports/json_text.h"

#include <cstring>

namespace sigverdict::reports {
namespace {

/// Copies a word, and returns it with the top bit set of some byte if any of them needs care in JSON.
template <class Word>
Word copy_word(const char* from, char* to) {
  constexpr Word ones = Word(-1) / 0xff;
  Word bytes = 0;
  std::memcpy(&bytes, from, sizeof bytes);
  std::memcpy(to, &bytes, sizeof bytes);
  // Each term sets a byte's top bit: from 0x80, at 0x7f, below a space, at a quote, at a backslash.
  const Word special =
      bytes | (bytes + ones) | (bytes - ones * ' ') | ((bytes ^ ones * '"') - ones) | ((bytes ^ ones * '\\') - ones);
  return special & ones * 0x80;
}

/// Returns whether the copy can stand between quotes as it is. The last word overlaps the one before it.
bool copy_plain(std::string_view text, char* out) {
  const char* in = text.data();
  const std::size_t size = text.size();
  if (size >= 8) {
    std::uint64_t special = copy_word<std::uint64_t>(in + size - 8, out + size - 8);
    for (std::size_t at = 0; at + 8 < size; at += 8) special |= copy_word<std::uint64_t>(in + at, out + at);
    return special == 0;
  }
  if (size >= 4)
    return (copy_word<std::uint32_t>(in, out) | copy_word<std::uint32_t>(in + size - 4, out + size - 4)) == 0;
  if (size == 0) return true;
  const std::array<char, 4> word{in[0], in[std::min<std::size_t>(1, size - 1)], in[size - 1], ' '};
  return copy_word<std::uint32_t>(word.data(), out) == 0;
}

}  // namespace

JsonText& JsonText::string(std::string_view value) {
  constexpr std::size_t shortest_word = 4;
  char* out = begin_value(value.size() + 1 + shortest_word);
  if (!copy_plain(value, out + 1)) {
    escaped_.clear();
    append_json_string(escaped_, value);
    return literal(escaped_);
  }
  out[0] = out[value.size() + 1] = '"';
  return end_at(out + value.size() + 2, true);
}

JsonText& JsonText::seconds(Duration duration) {
  const std::int64_t microseconds = std::chrono::floor<std::chrono::microseconds>(duration).count();
  const auto magnitude = static_cast<std::uint64_t>(microseconds < 0 ? -microseconds : microseconds);
  char* out = begin_value(2 * most_digits + 1);
  if (microseconds < 0) *out++ = '-';
  out = digits(magnitude / 1'000'000, out);
  if (const std::uint64_t fraction = magnitude % 1'000'000; fraction != 0) {
    char* point = out;
    out = digits(1'000'000 + fraction, out);  // The leading 1 keeps the zeros, and gives way to the point.
    *point = '.';
    while (out[-1] == '0') --out;
  }
  return end_at(out, true);
}

char* JsonText::digits(std::uint64_t value, char* out) { return std::to_chars(out, out + most_digits, value).ptr; }

void JsonText::reserve(std::size_t bytes) {
  text_.reserve(bytes);
  escaped_.reserve(bytes / 16);
}

void JsonText::grow(std::size_t room) {
  constexpr std::size_t step = 4096;
  text_.resize(size_ + room + step);
}

}  // namespace sigverdict::reports
