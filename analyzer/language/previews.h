#pragma once

#include "analyzer/language/rule.h"

namespace sigverdict {

/// Fills Statement::preview and Statement::as_result throughout a block. The procedures that it calls must have theirs.
void add_previews(Block& block);

}  // namespace sigverdict
