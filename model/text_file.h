#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace sigverdict {

/// Text as an editor or a spreadsheet saved it, turned into UTF-8 with "\n" line ends and no byte-order mark.
/// Reads UTF-8, UTF-16 and UTF-32 with or without a mark. Bytes that are not UTF-8 are taken for Windows-1252.
std::string decode_text(std::string_view raw);

/// The decoded text of a file or pipe. Throws UserError, naming the file and the cause, if it cannot be read, is not
/// text, or holds more than `max_bytes`.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes);

}  // namespace sigverdict
