#pragma once

#include "analyzer/importer/draft.h"

// The last stage: lines become the text of a file.
namespace sigverdict::importer {

/// Leaves out the names and timers that nothing uses.
void drop_unused_names(Lines& lines);

/// Indented, with one line of text for each.
std::string rule_text(const Lines& lines);

/// With a first line that tells the identifier, and whether the rest has been edited.
std::string sealed(const std::string& id, const std::string& text);

}  // namespace sigverdict::importer
