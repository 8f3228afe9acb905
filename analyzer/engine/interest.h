#pragma once

#include "analyzer/engine/evaluator.h"

namespace sigverdict {

/// What an `ignore` statement lets through to one run: at most the messages in which one of some fields has one of some
/// values. For `ignore sip.* where call_id != invite.call_id` that is the run's own Call-ID.
struct Interest {
  struct Subject {
    const Expression* field = nullptr;
    bool passes_if_absent = false;

    auto operator<=>(const Subject&) const = default;
  };

  const Statement* ignore = nullptr;
  std::vector<std::pair<Subject, Values>> wanted;
};

/// Unset if the statement's condition is not of a form that tells. `of_run` knows the run's variables.
std::optional<Interest> interest_of(const Statement& ignore, const Evaluator& of_run);

}  // namespace sigverdict
