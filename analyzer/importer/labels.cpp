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

std::vector<std::string> labels_in(const LabelRange& range) {
  constexpr std::int64_t longest = 100;
  std::vector<std::string> labels;
  if (range.from.empty() || range.to.empty()) return labels;
  const bool is_number = is_digit(range.from.back());
  const std::size_t tail = is_number ? range.from.find_last_not_of("0123456789") + 1 : range.from.size() - 1;
  const std::string stem = range.from.substr(0, tail);
  if (!range.to.starts_with(stem) || (!is_number && range.to.size() != range.from.size())) return labels;
  const std::int64_t first = is_number ? parse_integer(range.from.substr(tail)).value_or(0) : range.from.back();
  const std::int64_t last = is_number ? parse_integer(range.to.substr(tail)).value_or(-1) : range.to.back();
  for (std::int64_t i = first; i <= last && last - first < longest; ++i)
    labels.push_back(stem + (is_number ? std::to_string(i) : std::string(1, static_cast<char>(i))));
  return labels;
}

std::string branch_of(std::string_view label, std::size_t depth) {
  const LabelRange range = label_range(label);
  for (std::size_t i = 1; i < range.from.size(); ++i) {
    const bool ends_letters = i + 1 == range.from.size() ? range.from == range.to : is_digit(range.from[i + 1]);
    if (!is_lower(range.from[i]) || !ends_letters || depth-- > 0) continue;
    const std::string branch = range.from.substr(0, i + 1);
    return range.to.starts_with(branch) ? branch : "";
  }
  return "";
}

}  // namespace sigverdict::importer
