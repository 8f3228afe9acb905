#pragma once

#include <string>
#include <string_view>

namespace sigverdict::reports {

/// Like printable, but line feeds stay.
std::string printable_lines(std::string_view text);

/// printable, and safe in the text and attributes of XML and HTML.
std::string markup_text(std::string_view text);

/// Appends what json_string() gives.
void append_json_string(std::string& out, std::string_view text);

}  // namespace sigverdict::reports
