#pragma once

#include <string>
#include <string_view>
#include <vector>

// Step labels: 5, 5A, 3Bb2a3, 23-38a1.
namespace sigverdict::importer {

struct LabelRange {
  std::string from;
  std::string to;

  /// A range that ends at 19 holds 19a1, but not 19A.
  bool holds(std::string_view label) const;
  bool overlaps(const LabelRange& other) const { return holds(other.from) || other.holds(from); }
};

/// "7-10" or "7".
LabelRange label_range(std::string_view label);

/// "2, 9 and 13a1 to 13a4".
std::vector<LabelRange> label_ranges(const std::string& text);

/// Each label of a range whose ends differ only in their last number or letter. Empty for any other range.
std::vector<std::string> labels_in(const LabelRange& range);

/// The label up to the lower-case letter of its branch at that depth, from 0: "3Bb" or "3Bb2a". Empty if it has none,
/// or if it is a range that leaves the branch.
std::string branch_of(std::string_view label, std::size_t depth);

}  // namespace sigverdict::importer
