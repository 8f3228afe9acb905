#pragma once

#include "analyzer/language/expression_compiler.h"
#include "analyzer/language/message_rule.h"

namespace sigverdict {

/// Compiles a finding, a delivery, or a `hint`, `about` or `asks` line.
void compile_message_rule(const Node& node, MessageRule& out, const Vocabulary& vocabulary, Diagnostics& diagnostics);

}  // namespace sigverdict
