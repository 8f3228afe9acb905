#include "model/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "model/error.h"
#include "model/utf8.h"

namespace sigverdict {
namespace {

using namespace std::string_view_literals;

constexpr char32_t replacement_character = 0xFFFD;

struct Encoding {
  std::size_t unit_bytes;
  bool big_endian;
  std::string_view mark;
};

// UTF-32 comes first: its little-endian mark begins with that of UTF-16.
constexpr std::array<Encoding, 4> wide_encodings{
    {{4, false, "\xFF\xFE\0\0"sv}, {4, true, "\0\0\xFE\xFF"sv}, {2, false, "\xFF\xFE"sv}, {2, true, "\xFE\xFF"sv}}};
constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

void append_utf8(std::string& text, char32_t code) {
  if (code > 0x10FFFF || is_surrogate(code)) code = replacement_character;
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  const int trailing = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing))));
  for (int i = trailing - 1; i >= 0; --i) text.push_back(static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F)));
}

char32_t unit_at(std::string_view raw, std::size_t index, const Encoding& encoding) {
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.unit_bytes; ++i) {
    const std::size_t offset = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
    unit = unit << 8 | static_cast<unsigned char>(raw[index * encoding.unit_bytes + offset]);
  }
  return unit;
}

/// Without a mark, a wide encoding shows in that most of its first units are ASCII.
bool looks_like(std::string_view raw, const Encoding& encoding) {
  const std::size_t units = std::min<std::size_t>(raw.size() / encoding.unit_bytes, 1024);
  std::size_t ascii = 0;
  for (std::size_t i = 0; i < units; ++i) {
    const char32_t unit = unit_at(raw, i, encoding);
    if (unit == 0) return false;
    if (unit < 0x80) ++ascii;
  }
  return ascii * 2 > units;
}

std::string from_wide(std::string_view raw, const Encoding& encoding) {
  std::string text;
  const std::size_t units = raw.size() / encoding.unit_bytes;
  for (std::size_t i = 0; i < units; ++i) {
    char32_t code = unit_at(raw, i, encoding);
    if (encoding.unit_bytes == 2 && (code & 0xFC00) == 0xD800 && i + 1 < units) {
      const char32_t low = unit_at(raw, i + 1, encoding);
      if ((low & 0xFC00) == 0xDC00) {
        code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
        ++i;
      }
    }
    append_utf8(text, code);
  }
  return text;
}

char32_t from_windows_1252(unsigned char byte) {
  constexpr std::u16string_view upper_controls = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(upper_controls.size() == 32);
  return byte >= 0x80 && byte < 0xA0 ? upper_controls[byte - 0x80U] : byte;
}

std::string from_narrow(std::string_view raw) {
  std::string text;
  text.reserve(raw.size());
  while (!raw.empty()) {
    const Character first = first_character(raw);
    append_utf8(text, first.valid ? first.code : from_windows_1252(static_cast<unsigned char>(raw[0])));
    raw.remove_prefix(first.size);
  }
  return text;
}

std::string to_utf8(std::string_view raw) {
  for (const Encoding& encoding : wide_encodings) {
    if (raw.starts_with(encoding.mark)) return from_wide(raw, encoding);
  }
  for (const Encoding& encoding : wide_encodings) {
    if (looks_like(raw, encoding)) return from_wide(raw, encoding);
  }
  return from_narrow(raw);
}

bool is_binary(std::string_view text) {
  const auto controls = std::count_if(text.begin(), text.end(), [](unsigned char c) { return c < '\t'; });
  return text.find('\0') != std::string_view::npos || static_cast<std::size_t>(controls) * 100 > text.size();
}

struct FileCloser {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

}  // namespace

std::string decode_text(std::string_view raw) {
  std::string text = to_utf8(raw);
  std::size_t read = 0;
  while (std::string_view(text).substr(read).starts_with(utf8_mark)) read += utf8_mark.size();
  std::size_t written = 0;
  for (; read < text.size(); ++read) {
    if (text[read] == '\r' && read + 1 < text.size() && text[read + 1] == '\n') continue;
    text[written++] = text[read] == '\r' ? '\n' : text[read];
  }
  text.resize(written);
  if (text.ends_with('\x1A')) text.pop_back();  // The end-of-file mark that `copy` leaves on Windows.
  return text;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
  const auto failure = [&](std::string_view cause) {
    return UserError(fmt::format("cannot read {}: {}", path.string(), cause));
  };
  const auto too_large = [&] { return failure(fmt::format("it is larger than the limit of {} bytes", max_bytes)); };
  constexpr std::string_view not_text = "it is a binary file, not text";

  std::error_code error;
  if (std::filesystem::is_directory(path, error)) throw failure("it is a directory");
  const std::unique_ptr<std::FILE, FileCloser> file(std::fopen(path.c_str(), "rb"));
  if (!file) throw failure(std::strerror(errno));
  const std::uintmax_t size = std::filesystem::file_size(path, error);  // A pipe has none.

  std::string raw;
  std::array<char, 16384> block{};
  while (const std::size_t length = std::fread(block.data(), 1, block.size(), file.get())) {
    const std::string_view piece(block.data(), length);
    // A capture given by mistake is refused at its first block, and as what it is rather than for its size.
    if (raw.empty() && is_binary(to_utf8(piece))) throw failure(not_text);
    raw.append(piece);
    if (raw.size() > max_bytes || (!error && size > max_bytes)) throw too_large();
  }
  if (std::ferror(file.get()) != 0) throw failure(std::strerror(errno));

  std::string text = decode_text(raw);
  if (is_binary(text)) throw failure(not_text);
  return text;
}

}  // namespace sigverdict
