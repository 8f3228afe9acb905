#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Captures inside zip and tar archives. A member is named as if the archive were a folder: "lab.zip/logs/a.pcap".
namespace sigverdict {

/// Whether the name ends as that of an archive does.
bool has_archive_name(std::string_view path);

/// Whether a regular file is an archive, by its name or its content.
bool is_archive(const std::string& path);

/// The archive that a path leads into, if it names no file of its own.
std::optional<std::string> archive_around(const std::string& path);

/// Unpacks the captures into nameless temporary files, which last as long as the process and its children. No name in
/// the archive ever reaches the file system. Returns their names, in order. The archive itself is last if it could not
/// be read to its end; opening it then tells why.
std::vector<std::string> unpack_captures(const std::string& archive);

/// What unpack_captures has passed over, in all archives so far.
const std::vector<std::string>& archive_warnings();

/// Where the bytes of a capture are: the path itself, unless unpack_captures has named it. Throws UserError for one
/// that could not be unpacked.
std::string readable_path(const std::string& capture);

}  // namespace sigverdict
