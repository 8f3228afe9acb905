#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include "model/utf8.h"
#include "reports/reports.h"

namespace sigverdict::reports {

/// SGR parameters.
namespace ink {
constexpr std::string_view plain;
constexpr std::string_view bold = "1";
constexpr std::string_view faint = "2";
constexpr std::string_view red = "1;31";
constexpr std::string_view green = "1;32";
constexpr std::string_view yellow = "1;33";
constexpr std::string_view magenta = "1;35";
}  // namespace ink

/// Lays text out in columns. All text passes through here, and so through printable.
class Page {
 public:
  explicit Page(bool colour) : colour_(colour) {}

  std::string take() { return std::exchange(text_, {}); }
  std::size_t column() const { return column_; }

  Page& put(std::string_view text, std::string_view ink = ink::plain) { return put_safe(printable(text), ink); }

  Page& skip(std::size_t columns) {
    column_ += columns;
    return *this;
  }

  /// Moves to `column`, or just past the text if that has overrun it.
  Page& at(std::size_t column) {
    column_ = std::max(column, written_ == 0 ? 0 : written_ + 1);
    return *this;
  }

  Page& right_aligned(std::size_t end, std::string_view ascii, std::string_view ink = ink::plain) {
    return at(end - std::min(end, ascii.size())).put(ascii, ink);
  }

  /// Ends the line with `text`, folded at spaces under its own start. Words stay whole, so that they can be copied.
  void fold(std::string_view text, std::string_view ink = ink::plain) {
    const std::string safe = printable(text);
    const std::size_t indent = std::min(column_, page_width * 2 / 3);
    std::string_view rest = safe;
    do {
      const std::size_t room = page_width - std::min(column_, page_width);
      std::size_t end = rest.size() <= room ? rest.size() : rest.rfind(' ', room);
      if (end == std::string_view::npos) end = std::min(rest.find(' '), rest.size());
      put_safe(rest.substr(0, end), ink).end_line();
      rest.remove_prefix(std::min(end + 1, rest.size()));
      if (!rest.empty()) column_ = indent;
    } while (!rest.empty());
  }

  void end_line() {
    text_ += '\n';
    column_ = written_ = 0;
  }

  void paragraph() {
    if (!text_.empty() && !text_.ends_with("\n\n")) end_line();
  }

 private:
  static constexpr std::size_t page_width = 100;

  Page& put_safe(std::string_view safe, std::string_view ink) {
    if (safe.empty()) return *this;
    text_.append(column_ - written_, ' ');
    text_ += colour_ && !ink.empty() ? fmt::format("\x1b[{}m{}\x1b[0m", ink, safe) : std::string(safe);
    written_ = column_ += character_count(safe);
    return *this;
  }

  bool colour_;
  std::string text_;
  std::size_t column_ = 0;
  std::size_t written_ = 0;  ///< Padding waits for the next text, so that no line ends in spaces.
};

}  // namespace sigverdict::reports
