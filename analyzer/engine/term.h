#pragma once

#include "analyzer/engine/journal.h"

namespace sigverdict {

/// From when the next step is awaited.
struct Pace {
  Time since{};
  bool unguarded = false;  ///< It waits for an operator, so it has no guard time.
  bool loose = false;      ///< The step before it was not observed, so `since` may be too early.
};

struct Term;
using TermPtr = CountedPtr<const Term>;

/// What remains of a rule. A term never changes: taking a message gives a new one that shares the untouched parts.
/// Parallel blocks keep one term a branch, so nothing is expanded into permutations.
struct Term {
  enum class Kind : std::uint8_t {
    message,   ///< A step that waits for a message.
    timer,     ///< A timer or a window that must run out.
    sequence,  ///< `head`, then `steps` from `next` on.
    choice,    ///< Blocks of which none has begun.
    parallel,  ///< The branches in `parts`.
    rounds,    ///< The open rounds in `parts`, and those still to begin.
  };

  Term(Kind sort, const Statement& origin, const ScopePtr& within, Pace from)
      : kind(sort), statement(&origin), scope(within), pace(from) {}
  Term(TermPtr first, Steps all, std::size_t rest, const ScopePtr& within, Pace from)
      : kind(Kind::sequence), head(std::move(first)), steps(all), next(rest), scope(within), pace(from) {}

  // What each walk reads comes first, to share a cache line.
  Kind kind;
  UseCount users;
  const Statement* statement = nullptr;
  TermPtr head;
  Steps steps;
  std::size_t next = 0;
  ScopePtr scope;

  Pace pace;
  std::vector<TermPtr> parts;
  Timer timer;
  std::optional<std::int64_t> rounds_left;  ///< Unset for any number.
  Boxed<std::vector<Atom>> round_keys;
};

/// A term, or with none, the pace that it hands to what follows.
struct Progress {
  TermPtr term;
  Pace pace;
};

}  // namespace sigverdict
