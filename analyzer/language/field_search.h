#pragma once

#include "model/vocabulary.h"

namespace sigverdict {

/// The levels from below a field down to another.
using FieldWay = std::vector<const FieldSpec*>;

/// Where a name stands below a field of MessageContents. A path may skip levels, so there may be several ways; a few of
/// them are given then. A field that only levels of the coding keep from being a member goes before all others, and a
/// name as it is spelt before one that differs in case or hyphens.
std::vector<FieldWay> find_ways(MessageContents& contents, const FieldSpec& from, std::string_view name);

/// As a rule would write it, without the levels of the coding.
std::string way_text(const FieldWay& way);

/// The names of all fields below one.
std::vector<std::string> names_below(MessageContents& contents, const FieldSpec& from);

}  // namespace sigverdict
