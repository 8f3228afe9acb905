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
    sequence,  ///< `parts[0]`, then `steps` from `next` on.
    choice,    ///< Blocks of which none has begun.
    parallel,  ///< The branches in `parts`.
    rounds,    ///< The open rounds in `parts`, and those still to begin.
  };

  Kind kind = Kind::message;
  const Statement* statement = nullptr;
  ScopePtr scope;
  Pace pace;
  boost::container::small_vector<TermPtr, 1> parts;
  Steps steps;
  std::size_t next = 0;
  Timer timer;
  std::optional<std::int64_t> rounds_left;  ///< Unset for any number.
  Boxed<std::vector<Atom>> round_keys;
  UseCount users;
};

/// A term, or with none, the pace that it hands to what follows.
struct Progress {
  TermPtr term;
  Pace pace;
};

}  // namespace sigverdict
