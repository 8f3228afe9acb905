#include "analyzer/engine/step_bounds.h"

#include <fmt/core.h>

#include "analyzer/engine/walker.h"

namespace sigverdict {

void check_earliest(const Term& step, const Evaluator& evaluator, const Message& message, Findings& findings) {
  const Boxed<Expression>& bound = step.statement->earliest;
  if (!bound) return;
  const std::optional<std::int64_t> earliest = evaluator.number(*bound);
  if (!earliest) return findings.doubts.push_back("the capture does not show " + bound->source.one_line());
  const Timer wait{step.pace.since, Duration(*earliest)};
  const Duration tolerance = sender(message) == Side::network ? Walker::tolerance(wait) : Duration();
  const Duration elapsed = message.time - wait.start;
  if (elapsed < wait.length - tolerance) {
    findings.faults.push_back(fmt::format("it came {} after the step before, expected at least {}",
                                          duration_text(elapsed), duration_text(wait.length)));
  } else if (step.pace.loose) {
    findings.doubts.emplace_back("the step before it was not observed, so it may have come too early");
  }
}

StepCell::StepCell(const Term& step, const Message& message) {
  const Statement* statement = step.statement;
  const Scope* scope = step.scope.get();
  for (; !statement->cell && scope->has_cell; scope = scope->caller.get()) statement = scope->call;
  if (!statement->cell) return;
  while (scope->outer) scope = scope->outer.get();
  scope_ = scope;
  slot_ = *statement->cell;
  if (message.facts) seen_ = (*message.facts)["cell"].number();
  is_told_by_node_ = message.link != nullptr;
}

std::string StepCell::mismatch(const Journal& journal) const {
  const auto name = [&](Slot slot) { return scope_->procedure->variables[static_cast<std::size_t>(slot)].name; };
  for (const Slot slot : scope_->procedure->cells) {
    const Binding* bound = journal.find(*scope_, slot);
    if (bound == nullptr || (bound->values.atoms[0].number == *seen_) == (slot == slot_)) continue;
    return slot == slot_ ? fmt::format("it came on the cell with identity {}, expected {}, which has {}", *seen_,
                                       name(slot_), bound->values.atoms[0].number)
                         : fmt::format("it came on {}, expected {}", name(slot), name(slot_));
  }
  return {};
}

Truth StepCell::holds(const Journal& journal) const {
  if (scope_ == nullptr) return Truth::yes;
  if (!seen_) return scope_->procedure->cells.size() == 1 ? Truth::yes : Truth::unknown;
  return mismatch(journal).empty() ? Truth::yes : Truth::no;
}

void StepCell::check(const Journal& journal, Event& event, Findings& findings) const {
  const Truth on_it = holds(journal);
  if (on_it == Truth::unknown) event.remark = "not observed: its cell";
  // On the radio, the cell is that of the last SIB1, and the log may lack a later one.
  if (on_it == Truth::no) (is_told_by_node_ ? findings.faults : findings.doubts).push_back(mismatch(journal));
}

void StepCell::bind(Journal& journal) const {
  if (seen_ && journal.find(*scope_, slot_) == nullptr && holds(journal) == Truth::yes)
    journal.bind(scope_->variables, slot_, {{{Expression::Type::number, *seen_}}});
}

}  // namespace sigverdict
