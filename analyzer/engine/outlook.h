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

/// Those of one block.
struct StandingGroup {
  const Block* block = nullptr;
  std::span<const std::size_t> places;
  ScopePtr scope;
};

/// What a run is waiting for.
struct Outlook {
  std::vector<Waiting> steps;
  boost::container::small_vector<StandingGroup, 3> standing;
  std::bitset<32> standing_kinds;  ///< By Statement::Kind. It may claim too many, like the next.
  KindSieve standing_on;           ///< What their patterns may pick.
  std::optional<Waiting> due;      ///< The step to blame if nothing comes. Unset if all that remains is optional.
  Time timers_end = Time::max();

  /// The first standing statement of that kind, innermost first, of which `picks(statement, scope)` is true.
  template <typename Picks>
  std::optional<Standing> find_standing(Statement::Kind kind, const Picks& picks) const {
    if (!standing_kinds[static_cast<std::size_t>(kind)]) return std::nullopt;
    for (const StandingGroup& group : standing) {
      for (const std::size_t place : group.places) {
        const Statement& statement = (*group.block)[place];
        if (statement.kind == kind && picks(statement, *group.scope)) return Standing{&statement, group.scope};
      }
    }
    return std::nullopt;
  }

  template <typename Visit>
  void for_each_standing(Statement::Kind kind, const Visit& visit) const {
    find_standing(kind, [&](const Statement& statement, const Scope& scope) {
      visit(statement, scope);
      return false;
    });
  }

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
