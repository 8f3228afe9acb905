#pragma once

#include <span>
#include <string_view>

namespace sigverdict {

/// A text file that the build put into the program (sigverdict_embed in cmake/Helpers.cmake).
struct EmbeddedFile {
  std::string_view path;  ///< Relative to the project's root.
  std::string_view text;
};

}  // namespace sigverdict
