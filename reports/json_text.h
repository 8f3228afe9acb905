#pragma once

#include <sys/mman.h>

#include <array>
#include <charconv>
#include <memory>
#include <string>
#include <string_view>

#include "model/result.h"
#include "reports/escape.h"

namespace sigverdict::reports {

constexpr std::uint64_t json_schema_version = 1;

inline const char* json_name(Direction direction) { return direction == Direction::uplink ? "uplink" : "downlink"; }

inline const char* json_name(InputState state) {
  return std::array{"whole", "damaged", "unreadable"}[static_cast<std::size_t>(state)];
}

/// Appends JSON straight to a string, and puts in the commas.
class JsonText {
 public:
  /// Page faults are half the cost of a large report, so this asks for huge pages. A refusal does no harm.
  void reserve(std::size_t size) {
    constexpr std::size_t huge_page = std::size_t{2} << 20;
    text_.reserve(size);
    void* start = text_.data();
    if (std::align(huge_page, huge_page, start, size)) ::madvise(start, size - size % huge_page, MADV_HUGEPAGE);
  }

  std::string take() { return std::move(text_); }

  JsonText& open(char bracket) {
    begin_value();
    text_ += bracket;
    needs_comma_ = false;
    return *this;
  }

  JsonText& close(char bracket) {
    text_ += bracket;
    needs_comma_ = true;
    return *this;
  }

  /// `name` must need no escaping.
  JsonText& key(std::string_view name) {
    open('"');
    text_ += name;
    text_ += '"';
    text_ += ':';
    return *this;
  }

  /// White space before the next key or value.
  JsonText& space(std::string_view blanks) {
    begin_value();
    text_ += blanks;
    needs_comma_ = false;
    return *this;
  }

  JsonText& literal(std::string_view json) {
    begin_value();
    text_ += json;
    return *this;
  }

  JsonText& string(std::string_view value) {
    begin_value();
    append_json_string(text_, value);
    return *this;
  }

  JsonText& number(std::uint64_t value) {
    begin_value();
    append_digits(value);
    return *this;
  }

  /// To the microsecond, which a reader's double keeps exactly even after a clock has jumped by decades.
  JsonText& seconds(Duration duration) {
    const std::int64_t microseconds = std::chrono::floor<std::chrono::microseconds>(duration).count();
    const auto magnitude = static_cast<std::uint64_t>(microseconds < 0 ? -microseconds : microseconds);
    begin_value();
    if (microseconds < 0) text_ += '-';
    append_digits(magnitude / 1'000'000);
    if (const std::uint64_t fraction = magnitude % 1'000'000; fraction != 0) {
      const std::size_t point = text_.size();
      append_digits(1'000'000 + fraction);  // The leading 1 keeps the zeros, and gives way to the point.
      text_[point] = '.';
      while (text_.back() == '0') text_.pop_back();
    }
    return *this;
  }

  template <class Range, class Write>
  JsonText& array(const Range& items, Write write) {
    open('[');
    for (const auto& item : items) write(item);
    return close(']');
  }

 private:
  void begin_value() {
    if (needs_comma_) text_ += ',';
    needs_comma_ = true;
  }

  void append_digits(std::uint64_t value) {
    std::array<char, 20> digits{};
    const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr;
    text_.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
  }

  std::string text_;
  bool needs_comma_ = false;
};

}  // namespace sigverdict::reports
