#pragma once

#include "analyzer/engine/walker.h"

namespace sigverdict {

/// A step that could take the next message, or a timer that is running.
struct Waiting {
  const Statement* statement = nullptr;
  ScopePtr scope;
  Time since{};
  Time deadline = Time::max();
  bool unseen = false;  ///< The capture has shown nothing of its layer.
  bool optional = false;
  const Procedure* in_progress =
      nullptr;  ///< Its procedure, or the caller's if it is in an optional call not yet begun.

  bool expects_message() const { return statement->kind == Statement::Kind::message; }
  bool is_from(Direction direction) const { return expects_message() && statement->pattern.direction == direction; }
};

/// A statement that holds to the end of its block.
struct Standing {
  const Statement* statement = nullptr;
  ScopePtr scope;
};

/// What a run is waiting for.
struct Outlook {
  std::vector<Waiting> steps;
  std::vector<Standing> standing;
  std::bitset<32> standing_kinds;  ///< By Statement::Kind.
  KindSieve standing_on;           ///< What their patterns may pick.
  std::optional<Waiting> due;      ///< The step to blame if nothing comes. Unset if all that remains is optional.
  Time timers_end = Time::max();

  bool has_standing(Statement::Kind kind) const { return standing_kinds[static_cast<std::size_t>(kind)]; }
  /// When the run must be looked at again if no message comes.
  Time next_time() const;
};

/// Replaces `outlook`.
void look_ahead(Walker& walker, const TermPtr& term, Time last_progress, Outlook& outlook);

/// The test purposes that have steps in a term.
Purposes purposes_ahead(const TermPtr& term);

/// The message steps in a term, with their scopes.
std::vector<Standing> steps_ahead(const TermPtr& term);

}  // namespace sigverdict
