#include "analyzer/engine/outlook.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;
using Due = std::optional<Waiting>;

class Survey {
 public:
  Survey(Walker& walker, Time last_progress, Outlook& outlook)
      : walker_(walker), last_progress_(last_progress), outlook_(outlook) {}

  void take(const TermPtr& term) {
    outlook_.steps.clear();
    outlook_.standing.clear();
    outlook_.standing_kinds.reset();
    outlook_.standing_on = {};
    outlook_.timers_end = Time::max();
    outlook_.due = look(term);
  }

 private:
  Due look(const TermPtr& term) {
    switch (term->kind) {
      case Term::Kind::message: return look_at_message(*term);
      case Term::Kind::timer: return look_at_timer(*term);
      case Term::Kind::sequence: return look_at_sequence(*term);
      case Term::Kind::choice: return look_at_choice(*term);
      default: return look_at_parts(*term);
    }
  }

  Waiting& add(const Term& term) {
    return outlook_.steps.emplace_back(
        Waiting{.statement = term.statement,
                .scope = term.scope,
                .since = term.pace.since,
                .optional = optional_in_ != nullptr,
                .in_progress = optional_in_ != nullptr ? optional_in_ : term.scope->procedure});
  }

  Due look_at_message(const Term& step) {
    const Pattern& pattern = step.statement->pattern;
    const bool observable = walker_.observable(pattern);
    if (!observable && !walker_.everyday()) return std::nullopt;
    Waiting& waiting = add(step);
    waiting.unseen = !observable || walker_.on_unseen_leg(pattern);
    if (const std::optional<Timer> limit = walker_.limit(step)) {
      waiting.since = limit->start;
      if (!limit->loose) waiting.deadline = limit->end();
    } else if (!step.pace.unguarded) {
      // The network may be waiting for the UE's progress in another branch.
      if (pattern.direction == Direction::downlink) waiting.since = std::max(waiting.since, last_progress_);
      waiting.deadline = waiting.since + walker_.settings().guard;
    }
    return waiting;
  }

  Due look_at_timer(const Term& wait) {
    if (wait.timer.loose) return std::nullopt;
    const Duration slack = wait.statement->kind == Step::expires ? Walker::tolerance(wait.timer) : Duration();
    if (optional_in_ == nullptr) outlook_.timers_end = std::min(outlook_.timers_end, wait.timer.end() + slack);
    Waiting& waiting = add(wait);
    waiting.since = wait.timer.start;
    return waiting;
  }

  void add_standing(const Term& sequence) {
    const Block* block = sequence.steps.block;
    const Statement::Preview& preview = (*block)[sequence.next - 1].preview;
    std::span<const std::size_t> places = preview.standing;
    while (!places.empty() && places.front() < sequence.steps.begin) places = places.subspan(1);
    if (places.empty()) return;
    outlook_.standing_kinds |= preview.standing_kinds;
    outlook_.standing_on |= preview.standing_on;
    auto& groups = outlook_.standing;
    if (std::ranges::count(groups, block, &StandingGroup::block) == 0) {
      groups.push_back({block, places, sequence.scope});
      return;
    }
    // In several rounds of one block, a statement stands with the scope of the first that has come to it.
    for (const std::size_t& place : places) {
      const auto has_it = [&](const StandingGroup& group) {
        return group.block == block && group.places.front() <= place && place <= group.places.back();
      };
      if (std::ranges::none_of(groups, has_it)) groups.push_back({block, {&place, 1}, sequence.scope});
    }
  }

  Due look_at_sequence(const Term& sequence) {
    const std::size_t steps_before = outlook_.steps.size();
    Due due = look(sequence.head);
    if (optional_in_ == nullptr && outlook_.steps.size() > steps_before) add_standing(sequence);
    if (due) return due;
    const Journal::Mark before = walker_.journal().mark();
    if (const std::optional<Pace> pace = walker_.skip(sequence.head, {Offer::Accept::time})) {
      due = look_at_fresh(walker_.start(sequence.steps, sequence.next, sequence.scope, *pace));
    }
    walker_.journal().roll_back(before);
    return due;
  }

  Due look_at_fresh(const Progress& fresh) { return fresh.term ? look(fresh.term) : std::nullopt; }

  template <typename Start>
  Due look_at_option(const Term& owner, bool optional, const Start& start) {
    const Procedure* outer = optional_in_;
    if (optional && outer == nullptr) optional_in_ = owner.scope->procedure;
    const Journal::Mark before = walker_.journal().mark();
    Due due = look_at_fresh(start());
    walker_.journal().roll_back(before);
    optional_in_ = outer;
    return optional ? std::nullopt : due;
  }

  // A choice is lost only when its last option is.
  Due look_at_choice(const Term& choice) {
    const auto options = walker_.options(*choice.statement, *choice.scope);
    const std::size_t steps_before = outlook_.steps.size();
    bool needed = true;
    Due latest;
    for (const Block& block : options.first) {
      const Due due = look_at_option(choice, options.second,
                                     [&] { return walker_.start(all_steps(block), 0, choice.scope, choice.pace); });
      needed &= due.has_value();
      if (due && (!latest || std::pair(!due->unseen, due->deadline) > std::pair(!latest->unseen, latest->deadline)))
        latest = due;
    }
    for (std::size_t i = steps_before; i < outlook_.steps.size() && !needed; ++i) outlook_.steps[i].optional = true;
    return needed ? latest : std::nullopt;
  }

  // Of several overdue branches, the one that proves most is blamed: the UE's before the network's.
  bool goes_before(const Waiting& a, const Waiting& b) const {
    const auto order = [&](const Waiting& step) {
      return std::tuple(step.deadline == Time::max(), step.unseen,
                        !walker_.everyday() && !step.is_from(Direction::uplink), step.deadline);
    };
    return order(a) < order(b);
  }

  Due look_at_parts(const Term& term) {
    Due first;
    for (const TermPtr& part : term.parts) {
      const Due due = look(part);
      if (due && (!first || goes_before(*due, *first))) first = due;
    }
    if (term.kind == Term::Kind::parallel || term.rounds_left == 0 || (first && !term.statement->interleaved))
      return first;
    // The UE may finish one round before it begins the next.
    ScopePtr scope;
    const Due next_round =
        look_at_option(term, first || !term.rounds_left, [&] { return walker_.start_round(term, scope); });
    return first ? first : next_round;
  }

  Walker& walker_;
  Time last_progress_;
  Outlook& outlook_;
  const Procedure* optional_in_ = nullptr;
};

void list_steps(Steps steps, std::size_t from, const ScopePtr& scope, std::vector<Standing>& out);

void list_steps(const Statement& statement, const ScopePtr& scope, std::vector<Standing>& out) {
  if (statement.kind == Step::message || statement.kind == Step::forbid || statement.kind == Step::expires)
    out.push_back({&statement, scope});
  if (statement.kind == Step::call) {
    const Scope callee{statement.callee, {}, nullptr, scope, &statement, scope->purposes(statement.purposes)};
    list_steps(statement.called_steps, statement.called_steps.begin, ScopePtr(new Scope(callee)), out);
  }
  for (const Block& block : statement.blocks) list_steps(all_steps(block), 0, scope, out);
}

void list_steps(Steps steps, std::size_t from, const ScopePtr& scope, std::vector<Standing>& out) {
  for (std::size_t i = from; i < steps.end; ++i) list_steps((*steps.block)[i], scope, out);
}

void list_steps(const Term& term, std::vector<Standing>& out) {
  for (const TermPtr& part : term.parts) list_steps(*part, out);
  if (term.kind == Term::Kind::sequence) {
    list_steps(*term.head, out);
    list_steps(term.steps, term.next, term.scope, out);
  } else if (term.kind != Term::Kind::parallel && term.rounds_left != 0) {
    list_steps(*term.statement, term.scope, out);
  }
}

}  // namespace

Time Outlook::next_time() const {
  if (due) return std::min(due->deadline, timers_end);
  Time last = Time::min();
  for (const Waiting& step : steps) {
    if (step.expects_message()) last = std::max(last, step.deadline);
  }
  return timers_end == Time::max() ? last : timers_end;
}

void look_ahead(Walker& walker, const TermPtr& term, Time last_progress, Outlook& outlook) {
  Survey(walker, last_progress, outlook).take(term);
}

std::vector<Standing> steps_ahead(const TermPtr& term) {
  std::vector<Standing> steps;
  if (term) list_steps(*term, steps);
  return steps;
}

Purposes purposes_ahead(const TermPtr& term) {
  Purposes purposes;
  for (const Standing& step : steps_ahead(term)) purposes |= step.scope->purposes(step.statement->purposes);
  return purposes;
}

}  // namespace sigverdict
