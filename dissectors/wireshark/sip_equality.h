#pragma once

#include <string>
#include <string_view>

namespace sigverdict {

/// RFC 3261 19.1.4, with addresses compared as RFC 5954 has it, and RFC 3966 4 for a tel URI. Other URIs are the same
/// if they differ only in case and in escapes.
bool same_uri(std::string_view a, std::string_view b);

/// Host names or addresses, each with or without a port.
bool same_host(std::string_view a, std::string_view b);

/// With each %XX replaced by its character.
std::string unescaped(std::string_view text);

}  // namespace sigverdict
