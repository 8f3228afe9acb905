// Lists whose items a table gives in no order, or by one example.
#include <fmt/core.h>

#include "analyzer/importer/contents.h"
#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {

void loosen_items(const LooseList& list, Direction sender, Lines& checks) {
  constexpr std::string_view doubt = "doubt ";
  for (int index = 1;; ++index) {
    const std::string item = fmt::format("{}[{}].", list.path, index);
    const auto is_about_it = [&](const Line& line) {
      return !line.fallback.empty() && line.text.find(item) != std::string::npos;
    };
    const auto first = std::ranges::find_if(checks, is_about_it);
    if (first == checks.end()) return;
    std::vector<std::string> certain;
    std::vector<std::string> all;
    for (const Line& line : checks) {
      if (!is_about_it(line)) continue;
      const bool doubts = line.text.starts_with(doubt);
      const std::string text = replaced(line.text.substr(doubts ? doubt.size() : 0), item, "");
      all.push_back(has_phrase("loose_operator", text) ? '(' + text + ')' : text);
      if (!doubts) certain.push_back(all.back());
    }
    const auto line_of = [&](std::string_view start, const std::vector<std::string>& conditions) {
      return check_line(fmt::format("{}{}({}, {})", start, list.quantifier, list.path, joined(conditions, " and ")),
                        sender, fmt::format("entry {} of {}", index, list.path));
    };
    Lines whole;
    if (!certain.empty()) whole.push_back(line_of("", certain));
    if (all.size() > certain.size()) whole.push_back(line_of(doubt, all));
    const std::ptrdiff_t place = first - checks.begin();
    std::erase_if(checks, is_about_it);
    checks.insert(checks.begin() + place, whole.begin(), whole.end());
  }
}

}  // namespace sigverdict::importer
