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

/// Appends JSON straight to a buffer, and puts in the commas. A large report is millions of short pieces, so what each
/// of them needs is inlined: a key's length is then known at compile time, and its copy is a move or two.
class JsonText {
 public:
  std::size_t size() const { return size_; }

  /// After this, that much text is usually written without asking for memory.
  void reserve(std::size_t bytes);

  /// Hands over what is written so far, and goes on in the same memory.
  void drain(const TextSink& sink) { sink({text_.data(), std::exchange(size_, 0)}); }

  std::string take() {
    text_.resize(std::exchange(size_, 0));
    return std::move(text_);
  }

  /// For text that goes on behind a value which was written elsewhere.
  void follow_value() { needs_comma_ = true; }

  JsonText& open(char bracket) {
    char* out = begin_value(1);
    *out = bracket;
    return end_at(out + 1, false);
  }

  JsonText& close(char bracket) {
    needs_comma_ = false;
    return literal({&bracket, 1});
  }

  /// `name` must need no escaping.
  [[gnu::always_inline]] JsonText& key(std::string_view name) {
    char* out = begin_value(name.size() + 3);
    *out = '"';
    return end_at(copy("\":", copy(name, out + 1)), false);
  }

  /// White space before the next key or value.
  JsonText& space(std::string_view blanks) { return end_at(copy(blanks, begin_value(blanks.size())), false); }

  [[gnu::always_inline]] JsonText& literal(std::string_view json) {
    return end_at(copy(json, begin_value(json.size())), true);
  }

  JsonText& string(std::string_view value);

  JsonText& number(std::uint64_t value) { return end_at(digits(value, begin_value(most_digits)), true); }

  /// To the microsecond, which a reader's double keeps exactly even after a clock has jumped by decades.
  JsonText& seconds(Duration duration);

  template <class Range, class Write>
  JsonText& array(const Range& items, Write write) {
    open('[');
    for (const auto& item : items) write(item);
    return close(']');
  }

 private:
  static constexpr std::size_t most_digits = 20;

  [[gnu::always_inline]] static char* copy(std::string_view text, char* out) {
    return std::char_traits<char>::copy(out, text.data(), text.size()) + text.size();
  }

  static char* digits(std::uint64_t value, char* out);

  /// Where up to `most` bytes may be written, after the comma.
  [[gnu::always_inline]] char* begin_value(std::size_t most) {
    if (text_.size() - size_ <= most) grow(most + 1);
    char* out = text_.data() + size_;
    const bool needs_comma = needs_comma_;
    *out = ',';
    return needs_comma ? out + 1 : out;
  }

  JsonText& end_at(char* end, bool needs_comma) {
    size_ = static_cast<std::size_t>(end - text_.data());
    needs_comma_ = needs_comma;
    return *this;
  }

  void grow(std::size_t room);

  std::string text_;
  std::size_t size_ = 0;  ///< The part of text_ that is written.
  bool needs_comma_ = false;
  std::string escaped_;
};

}  // namespace sigverdict::reports
