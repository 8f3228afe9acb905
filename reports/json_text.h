#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <utility>

#include "model/result.h"
#include "reports/escape.h"
#include "reports/reports.h"

namespace sigverdict::reports {

constexpr std::uint64_t json_schema_version = 1;

inline const char* json_name(Direction direction) { return direction == Direction::uplink ? "uplink" : "downlink"; }

inline const char* json_name(InputState state) {
  return std::array{"whole", "damaged", "unreadable"}[static_cast<std::size_t>(state)];
}

/// Appends JSON straight to a string, and puts in the commas.
class JsonText {
 public:
  std::size_t size() const { return size_; }

  /// Hands over what is written so far, and goes on in the same memory.
  void drain(const TextSink& sink) { sink({text_.data(), std::exchange(size_, 0)}); }

  std::string take() {
    text_.resize(std::exchange(size_, 0));
    return std::move(text_);
  }

  JsonText& open(char bracket) {
    begin_value();
    *extend(1) = bracket;
    needs_comma_ = false;
    return *this;
  }

  JsonText& close(char bracket) {
    *extend(1) = bracket;
    needs_comma_ = true;
    return *this;
  }

  /// `name` must need no escaping.
  JsonText& key(std::string_view name) {
    begin_value();
    append_quoted(name);
    *extend(1) = ':';
    needs_comma_ = false;
    return *this;
  }

  /// White space before the next key or value.
  JsonText& space(std::string_view blanks) {
    literal(blanks);
    needs_comma_ = false;
    return *this;
  }

  JsonText& literal(std::string_view json) {
    begin_value();
    append(json);
    return *this;
  }

  JsonText& string(std::string_view value) {
    begin_value();
    is_plain_in_json(value) ? append_quoted(value) : append(json_string(value));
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
    if (microseconds < 0) *extend(1) = '-';
    append_digits(magnitude / 1'000'000);
    if (const std::uint64_t fraction = magnitude % 1'000'000; fraction != 0) {
      const std::size_t point = size_;
      append_digits(1'000'000 + fraction);  // The leading 1 keeps the zeros, and gives way to the point.
      text_[point] = '.';
      while (text_[size_ - 1] == '0') --size_;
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
  /// Room for `count` more bytes. Appending to the string itself would cost a call for each comma.
  char* extend(std::size_t count) {
    constexpr std::size_t step = 4096;
    size_ += count;
    if (size_ > text_.size()) text_.resize(size_ + step);
    return &text_[size_ - count];
  }

  void begin_value() {
    if (needs_comma_) *extend(1) = ',';
    needs_comma_ = true;
  }

  void append(std::string_view text) { std::ranges::copy(text, extend(text.size())); }

  void append_quoted(std::string_view text) {
    char* out = extend(text.size() + 2);
    out[0] = out[text.size() + 1] = '"';
    std::ranges::copy(text, out + 1);
  }

  void append_digits(std::uint64_t value) {
    constexpr std::size_t most_digits = 20;
    char* first = extend(most_digits);
    size_ = static_cast<std::size_t>(std::to_chars(first, first + most_digits, value).ptr - text_.data());
  }

  std::string text_;
  std::size_t size_ = 0;  ///< The part of text_ that is written.
  bool needs_comma_ = false;
};

}  // namespace sigverdict::reports
