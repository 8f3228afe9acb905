#pragma once

#include <fmt/core.h>

#include "analyzer/engine/outlook.h"
#include "model/strings.h"

// Phrases that several kinds of deviation share.
namespace sigverdict {

constexpr const char* network_advice =
    "The network left the procedure, so the UE cannot be judged from here. Correct the network's side and run the test "
    "again.";

inline const char* side_words(Direction direction) { return direction == Direction::uplink ? "UE" : "network"; }

inline const std::string& timer_name(const Statement& statement, const Scope& scope) {
  return scope.procedure->variables[static_cast<std::size_t>(*statement.timer)].name;
}

/// Whether a reader knows the timer by that name, as T3510 or TR1M. Other names are the rule's own.
inline bool is_specified_timer(std::string_view name) {
  return name.starts_with('T') && (name.size() == 1 || is_digit(name[1]) || is_upper(name[1]));
}

inline std::string awaited_words(const Waiting& step) {
  if (step.expects_message()) return step.statement->pattern.words;
  return step.statement->kind == Statement::Kind::forbid ? "the end of the window"
                                                         : "the end of " + timer_name(*step.statement, *step.scope);
}

inline Deviation unseen_layer(const Pattern& pattern, Strata ignored) {
  const Stratum& stratum = *pattern.layers.back().kinds.front()->protocol->stratum;
  return {.reason = fmt::format("{} cannot be seen: {}", pattern.words, why_unobserved(pattern, ignored)),
          .advice =
              stratum.role == Stratum::Role::leg
                  ? fmt::format("Capture that leg too (--merge joins files), or judge the rest with --ignore-layer {}.",
                                stratum.name)
                  : "Capture at a point that shows it."};
}

}  // namespace sigverdict
