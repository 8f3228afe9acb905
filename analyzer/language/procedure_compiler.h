#pragma once

#include <functional>

#include "analyzer/language/expression_compiler.h"

namespace sigverdict {

constexpr std::size_t max_call_depth = 16;
constexpr std::size_t max_expanded_steps = 10'000;

/// The compiled procedure that an identifier names. Null, after an error has been reported, if there is none.
using FindProcedure = std::function<const Procedure*(const Node& identifier)>;

void compile_procedure(const Node& node, Procedure& out, const Vocabulary& vocabulary,
                       const ExpressionCompiler::Templates& templates, const FindProcedure& find,
                       Diagnostics& diagnostics);

}  // namespace sigverdict
