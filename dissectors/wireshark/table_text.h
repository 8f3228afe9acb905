#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace sigverdict {

using Words = std::vector<std::string>;

/// Calls `take` on the words of each row in the table files that `wanted` picks by their paths. A std::logic_error from
/// it gets the row's place.
void for_each_table_row(const std::function<bool(std::string_view path)>& wanted,
                        const std::function<void(const Words&)>& take);

/// The place of a word among choices that spaces separate. Throws std::logic_error.
std::size_t position_in(std::string_view choices, std::string_view word);

/// "5GS services not allowed" gives "5gs_services_not_allowed".
std::string snake_case(std::string_view words);

}  // namespace sigverdict
