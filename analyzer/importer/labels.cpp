#include "analyzer/importer/labels.h"

#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

// Numbers are padded, so that labels compare as texts.
std::string sort_key(std::string_view label) {
  constexpr std::size_t width = 6;
  std::string key;
  while (!label.empty()) {
    const std::size_t digits = std::min(label.find_first_not_of("0123456789"), label.size());
    if (digits > 0) key.append(width - std::min(digits, width), '0');
    key += label.substr(0, std::max<std::size_t>(digits, 1));
    label.remove_prefix(std::max<std::size_t>(digits, 1));
  }
  return key;
}

}  // namespace

bool LabelRange::holds(std::string_view label) const {
  if (label.empty() || from.empty()) return false;
  const bool is_branch_of_last = label.size() > to.size() && label.starts_with(to) && is_lower(label[to.size()]);
  return sort_key(from) <= sort_key(label) && (sort_key(label) <= sort_key(to) || is_branch_of_last);
}

LabelRange label_range(std::string_view label) {
  const std::string_view from = take_until(label, '-');
  return {std::string(from), std::string(label.empty() ? from : label)};
}

std::vector<LabelRange> label_ranges(const std::string& text) {
  std::vector<LabelRange> ranges;
  for (const Match& range : all_phrases("label_range", text))
    ranges.push_back({range[1], range[2].empty() ? range[1] : range[2]});
  return ranges;
}

std::string branch_of(std::string_view label, std::size_t depth) {
  const LabelRange range = label_range(label);
  for (std::size_t i = 1; i + 1 < range.from.size(); ++i) {
    if (!is_lower(range.from[i]) || !is_digit(range.from[i + 1]) || depth-- > 0) continue;
    const std::string branch = range.from.substr(0, i + 1);
    return range.to.starts_with(branch) ? branch : "";
  }
  return "";
}

}  // namespace sigverdict::importer
