#pragma once

#include <string>
#include <string_view>

namespace sigverdict::reports {

void append_json_string(std::string& out, std::string_view text);

/// Like printable, but line feeds stay.
std::string printable_lines(std::string_view text);

/// printable, and safe in the text and attributes of XML and HTML.
std::string markup_text(std::string_view text);

}  // namespace sigverdict::reports
