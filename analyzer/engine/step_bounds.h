#pragma once

#include "analyzer/engine/evaluator.h"
#include "analyzer/engine/term.h"

// When and where a step's message must come, besides its time limit.
namespace sigverdict {

/// Adds a fault if the message came before the step's window began.
void check_earliest(const Term& step, const Evaluator& evaluator, const Message& message, Findings& findings);

/// The cell that a step names, or the row that called its procedure. A name stands for the first cell seen under it.
class StepCell {
 public:
  StepCell(const Term& step, const Message& message);

  /// Unknown if the capture does not show the message's cell. Yes if the step names none.
  Truth holds(const Journal& journal) const;
  void check(const Journal& journal, Event& event, Findings& findings) const;
  void bind(Journal& journal) const;

 private:
  /// Why the message's cell is not this one. Empty if it may be.
  std::string mismatch(const Journal& journal) const;

  const Scope* scope_ = nullptr;  ///< Whose name it is. Null if there is none.
  Slot slot_{};
  std::optional<std::int64_t> seen_;
  bool is_told_by_node_ = false;
};

}  // namespace sigverdict
