#pragma once

#include <filesystem>
#include <string_view>

#include "dissectors/security/key_ring.h"

namespace sigverdict {

/// Reads the file that docs/keys.md describes. Throws UserError, which names the row and never quotes a cell.
KeyRing read_key_file(const std::filesystem::path& path);

/// The same for decoded text. `name` stands for the file in messages.
KeyRing parse_key_file(std::string_view text, std::string_view name);

}  // namespace sigverdict
