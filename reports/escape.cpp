#include "reports/escape.h"

#include <algorithm>
#include <array>

#include "model/utf8.h"
#include "reports/reports.h"

namespace sigverdict::reports {
namespace {

/// Controls, what hides or reorders text, and the two characters that XML forbids.
bool is_harmful(char32_t code) {
  const auto within = [code](char32_t first, char32_t last) { return code >= first && code <= last; };
  return code < 0x20 || within(0x7f, 0x9f) || code == 0x61c || within(0x200b, 0x200f) || within(0x2028, 0x202e) ||
         within(0x2060, 0x2069) || code == 0xfeff || within(0xfffe, 0xffff);
}

void append_hex(std::string& out, std::string_view prefix, char32_t code, int digits) {
  out += prefix;
  for (int shift = 4 * (digits - 1); shift >= 0; shift -= 4) out += "0123456789abcdef"[code >> shift & 0xf];
}

bool append_short_escape(std::string& out, char32_t code) {
  switch (code) {
    case '\n': out += "\\n"; return true;
    case '\r': out += "\\r"; return true;
    case '\t': out += "\\t"; return true;
    default: return false;
  }
}

std::string make_visible(std::string_view text, bool keep_line_feeds) {
  std::string out;
  out.reserve(text.size());
  while (!text.empty()) {
    const auto [code, size, valid] = first_character(text);
    if (valid && (!is_harmful(code) || (keep_line_feeds && code == '\n'))) {
      out += text.substr(0, size);
    } else if (size > 1) {
      append_hex(out, "\\u", code, 4);
    } else if (!append_short_escape(out, code)) {
      append_hex(out, "\\x", code, 2);
    }
    text.remove_prefix(size);
  }
  return out;
}

constexpr std::array<bool, 256> plain_in_json = [] {
  std::array<bool, 256> plain{};
  for (std::size_t byte = 0x20; byte < 0x7f; ++byte) plain[byte] = byte != '"' && byte != '\\';
  return plain;
}();

}  // namespace

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  while (!text.empty()) {
    const auto special =
        std::ranges::find_if(text, [](char byte) { return !plain_in_json[static_cast<unsigned char>(byte)]; });
    const auto plain_size = static_cast<std::size_t>(special - text.begin());
    out.append(text.data(), plain_size);
    text.remove_prefix(plain_size);
    if (text.empty()) break;

    const auto [code, size, valid] = first_character(text);
    if (!valid) {
      append_hex(out, "\\\\x", code, 2);
    } else if (!is_harmful(code)) {
      if (size == 1) out += '\\';
      out += text.substr(0, size);
    } else if (!append_short_escape(out, code)) {
      append_hex(out, "\\u", code, 4);
    }
    text.remove_prefix(size);
  }
  out += '"';
}

std::string printable_lines(std::string_view text) { return make_visible(text, true); }

std::string markup_text(std::string_view text) {
  std::string out;
  for (const char byte : printable(text)) {
    switch (byte) {
      case '<': out += "&lt;"; break;
      case '>': out += "&gt;"; break;
      case '&': out += "&amp;"; break;
      case '"': out += "&quot;"; break;
      default: out += byte;
    }
  }
  return out;
}

}  // namespace sigverdict::reports

namespace sigverdict {

std::string printable(std::string_view text) { return reports::make_visible(text, false); }

std::string json_string(std::string_view text) {
  std::string out;
  reports::append_json_string(out, text);
  return out;
}

}  // namespace sigverdict
