#pragma once

#include "analyzer/language/expression_compiler.h"

// What follows a pattern, in procedures and in message rules alike.
namespace sigverdict {

/// Reports each suffix of the node that is not allowed, or stands twice.
void allow_only(const Node& node, std::initializer_list<Node::Kind> allowed, Diagnostics& diagnostics);

/// The node's pattern with its `where`. Its fields stay in reach until ExpressionCompiler::leave_message().
Pattern compile_pattern(const Node& node, ExpressionCompiler& expressions);

Phrase compile_phrase(const Node& says, ExpressionCompiler& expressions, Diagnostics& diagnostics);

/// A time that is written out, as in `within 5 s`.
Duration fixed_duration(const Node& node, ExpressionCompiler& expressions, Diagnostics& diagnostics);

/// `network`, `ue` or `capture`.
std::optional<Side> side_named(std::string_view name);

/// Reports a name that expressions give a meaning of their own.
void check_variable_name(const Node& name, Diagnostics& diagnostics);

std::string layer_words(const Pattern::Layer& layer);
/// The pattern's layers as the specifications spell them: "RRCSetupComplete / SERVICE REQUEST".
std::string pattern_words(const Pattern& pattern);

}  // namespace sigverdict
