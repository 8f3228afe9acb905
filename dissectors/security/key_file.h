#pragma once

#include <filesystem>
#include <string_view>

#include "dissectors/security/key_ring.h"

namespace sigverdict {

/// Reads any of the formats in docs/keys.md. Throws UserError, which names the place and never quotes a value.
KeyRing read_key_file(const std::filesystem::path& path);

/// The same for decoded text. `name` stands for the file in messages.
KeyRing parse_key_file(std::string_view text, std::string_view name);

/// Whether text, or the start of it, has the shape of a key file. It may still have a mistake in it.
bool looks_like_key_file(std::string_view text);

}  // namespace sigverdict
