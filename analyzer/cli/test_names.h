#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Tests as people name them: "4.9.11" and "TS 38.508-1 4.9.11" for 38.508-1/4.9.11.
namespace sigverdict {

/// Whether `typed` may mean the rule `id`.
bool may_name_test(std::string_view typed, std::string_view id);

/// The one of `ids` that `typed` means, if any. Throws UserError if it may mean several.
std::optional<std::string> resolve_test(const std::string& typed, const std::vector<std::string>& ids);

}  // namespace sigverdict
