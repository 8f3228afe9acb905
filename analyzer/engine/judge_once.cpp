// The part of Judge that finds the executions of a test among its preamble, its postamble and what a stop leaves over.
#include <fmt/core.h>

#include "analyzer/engine/judge.h"
#include "analyzer/engine/subject.h"

namespace sigverdict {
namespace {

/// Fewer messages than these are no more than the start of any connection.
constexpr std::size_t shortest_test = 4;

// The checks that it takes from other files are default contents, which any such message has.
bool has_own_checks(const Statement& step) {
  return std::ranges::any_of(step.checks,
                             [&](const Check& check) { return check.condition.source.file == step.source.file; });
}

bool is_stimulus(const Event& event) {
  if (event.state != StepState::passed || event.message->direction != Direction::downlink) return false;
  if (event.scope->call == nullptr) return has_own_checks(*event.statement);
  return std::ranges::any_of(event.scope->call->amendments, [&](const Statement& amendment) {
    return picked_layer(amendment.pattern, *event.message) != nullptr && has_own_checks(amendment);
  });
}

}  // namespace

Run::Reach Run::reach() const {
  Reach reach{.first = first_->time, .last = first_->time};
  bool went_wrong = false;
  for (const Event& event : walker_.journal().events) {
    const bool stops = event.deviation && event.deviation->stops;
    const bool is_step =
        event.statement->kind == Statement::Kind::message || event.statement->kind == Statement::Kind::forbid;
    if (is_step && event.message && !stops) {
      if (!went_wrong) ++reach.messages;
      reach.stimulus |= is_stimulus(event);
      reach.last = event.message->time;
    }
    reach.purpose |= is_step && event.scope->purposes(event.statement->purposes).any();
    went_wrong |= event.state == StepState::failed;
  }
  return reach;
}

void Judge::follow_preamble(const Test& test, const Subscriber& subscriber, Search& search,
                            const HeldMessage& message) const {
  // Sessions and an IMS registration follow the last landmark without a pause.
  constexpr Duration pause = std::chrono::seconds(2);
  using Phase = Search::Phase;
  const std::vector<Landmark>& marks = test.procedure->preamble;
  const auto shows = [&](const Landmark& mark) { return is_marked(mark.pattern, *test.procedure, *message); };
  const auto is_essential = [](const Layer& layer) {
    return layer.kind->protocol->stratum->role == Stratum::Role::essential;
  };
  const auto is_under_way = [&](const AttemptPtr& attempt) {
    if (attempt->test != &test || attempt->run->steps_done()) return false;
    return attempt->run->reach().stimulus || (attempt->behind_preamble && attempt->run->messages_taken() > 1);
  };
  if (search.phase == Phase::wake && message->time - search.last >= pause) search.phase = Phase::open;
  search.last = message->time;
  if (search.phase == Phase::found && (!search.run->run || search.run->run->steps_done())) search.phase = Phase::open;
  if (search.phase == Phase::before_nas && (marks.empty() || std::ranges::any_of(message->layers, is_essential)))
    search.phase = !marks.empty() && shows(marks.front()) ? Phase::preamble : Phase::open;
  if (search.phase == Phase::open && search.run && !marks.empty() && shows(marks.front()) &&
      std::ranges::none_of(subscriber.attempts, is_under_way)) {
    search.phase = Phase::preamble;
    search.landmarks.clear();
  }
  if (search.phase != Phase::preamble) return;
  while (search.landmarks.size() < marks.size()) {
    const Landmark& next = marks[search.landmarks.size()];
    const Pattern& mark = next.pattern;
    const bool is_hidden = mark.role == Stratum::Role::carrier
                               ? !message->ue->visible.overlaps(mark.strata | mark.relayed_by)
                               : message->unreadable && message->unreadable->hides.overlaps(mark.strata);
    if (!is_hidden && !shows(next)) return;
    search.landmarks.push_back(is_hidden ? nullptr : message);
  }
  search.phase = Phase::wake;
}

void Judge::drop_candidate(Attempt& attempt) {
  attempt.is_candidate = attempt.recognised = false;
  attempt.run->close(now_, "another start fits better");
}

// Nothing proves that it was a try at the test, but a later PASS must not hide it.
void Judge::remember_failure(const Attempt& attempt, Search& search) {
  const Run& run = *attempt.run;
  if (!search.failed_start.empty() || !run.has_failed() || attempt.may_be_preamble || attempt.in_wake) return;
  const Run::Reach reach = run.reach();
  if (!reach.purpose) return;
  const RunResult result = run.result();
  search.failed_start = fmt::format("warning: from frame {}, what may be an earlier try fails at step {}: {}",
                                    result.first_frame.number, result.cause->step, result.cause->reason);
  search.failed_start_end = reach.last;
}

// Whether a candidate that has ended was more than ordinary signalling that looks like the test.
bool Judge::is_execution(const Attempt& attempt, const Search& search) {
  const Run& run = *attempt.run;
  const Run::Reach reach = run.reach();
  if (!run.steps_done() || !reach.purpose || attempt.may_be_preamble) return false;
  // A whole run of ordinary signalling may yet prove to be the preamble.
  if (!search.run && !reach.stimulus && !run.has_failed() && !run.procedure().preamble_ends.empty()) return false;
  if (!run.was_stopped() && run.messages_taken() >= shortest_test) return true;
  // What is left of a test that has stopped may repeat its first steps.
  if (search.run && (search.run->run ? search.run->run->was_stopped() : search.run->was_stopped)) return false;
  return reach.stimulus || (run.has_failed() && attempt.behind_preamble && !attempt.in_wake);
}

// The other starts among its messages are no runs.
void Judge::accept_run(const AttemptPtr& attempt, const Subscriber& subscriber, Search& search) {
  attempt->is_candidate = false;
  const Time end = attempt->run->steps_done() ? attempt->run->reach().last : Time::max();
  for (const AttemptPtr& other : subscriber.attempts) {
    if (other->test != attempt->test || !other->is_candidate || other->run->reach().first > end) continue;
    remember_failure(*other, search);
    drop_candidate(*other);
  }
  Run& run = *attempt->run;
  if (!search.failed_start.empty() && search.failed_start_end < run.reach().first)
    run.add_note(*run.first_message(), std::move(search.failed_start));
  search = {.phase = Search::Phase::found, .last = search.last, .run = attempt};
}

// Each candidate that proves to be an execution is a run. If none does, the one that got furthest is. That one is
// certain once it has come to a test purpose behind a known preamble.
void Judge::choose_run(const Test& test, Subscriber& subscriber, Search& search, bool is_last_chance) {
  const auto is_candidate = [&](const AttemptPtr& attempt) { return attempt->test == &test && attempt->is_candidate; };
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (!is_candidate(attempt) || !is_execution(*attempt, search)) continue;
    const Run::Reach reach = attempt->run->reach();
    const auto fits_better = [&](const AttemptPtr& other) {
      if (other == attempt || !is_candidate(other)) return false;
      const Run::Reach rival = other->run->reach();
      const bool goes_on = !other->run->steps_done() && rival.first < reach.first;
      return rival.first <= reach.last && rival.last >= reach.first && (rival.messages > reach.messages || goes_on);
    };
    if (std::ranges::none_of(subscriber.attempts, fits_better)) accept_run(attempt, subscriber, search);
  }

  AttemptPtr best;
  Run::Reach furthest;
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (!is_candidate(attempt) || search.run) continue;
    const Run::Reach reach = attempt->run->reach();
    const bool follows_preamble = best && best->may_be_preamble && reach.first > furthest.last &&
                                  (reach.purpose || attempt->run->messages_taken() >= shortest_test);
    if (!best || follows_preamble || reach.messages > furthest.messages ||
        (reach.messages == furthest.messages && best->in_wake)) {
      best = attempt;
      furthest = reach;
    }
  }
  const bool is_certain =
      best && (is_last_chance || (furthest.purpose && !best->in_wake && !test.procedure->preamble.empty() &&
                                  search.phase != Search::Phase::before_nas));
  for (const AttemptPtr& other : subscriber.attempts) {
    if (!is_candidate(other) || other == best || !(is_certain || is_last_chance || other->run->ended())) continue;
    if (!search.run) remember_failure(*other, search);
    drop_candidate(*other);
  }
  if (is_certain) accept_run(best, subscriber, search);
}

void Judge::judge_once(const Test& test, Subscriber& subscriber, const HeldMessage& message, Takers& takers) {
  constexpr std::ptrdiff_t most_candidates = 8;
  if (is_node(message->ue->id)) return;
  Search& search = searches_[{message->ue->id, &test}];
  // A timer may have ended a candidate since the last message.
  choose_run(test, subscriber, search, false);
  const bool was_in_preamble = search.phase == Search::Phase::preamble;
  follow_preamble(test, subscriber, search, message);
  const auto is_candidate = [&](const AttemptPtr& attempt) { return attempt->test == &test && attempt->is_candidate; };
  if (search.phase == Search::Phase::preamble) {
    for (const AttemptPtr& attempt : subscriber.attempts) {
      if (is_candidate(attempt)) drop_candidate(*attempt);
    }
    return;
  }
  const auto shows = [&](const Pattern& mark) { return is_marked(mark, *test.procedure, *message); };
  std::vector<std::pair<AttemptPtr, std::size_t>> suspects;
  if (!search.run && std::ranges::any_of(test.procedure->preamble_ends, shows)) {
    for (const AttemptPtr& attempt : subscriber.attempts) {
      if (is_candidate(attempt) && !attempt->run->has_failed())
        suspects.emplace_back(attempt, attempt->run->reach().messages);
    }
  }
  offer_to_runs(test, subscriber, message, takers);
  for (const auto& [attempt, taken] : suspects)
    attempt->may_be_preamble |= attempt->run && attempt->run->reach().messages == taken;
  choose_run(test, subscriber, search, false);
  if (search.phase == Search::Phase::found || !test.openings.has_layer_of(*message) ||
      std::ranges::count_if(subscriber.attempts, is_candidate) >= most_candidates)
    return;
  const AttemptPtr opened =
      open(test, subscriber, Run::open(*test.procedure, around_, message, search.landmarks), message);
  if (!opened) return;
  opened->is_candidate = opened->recognised = true;
  opened->behind_preamble = !search.landmarks.empty();
  opened->in_wake = search.phase == Search::Phase::wake && !was_in_preamble;
  takers.push_back(opened.get());
  if (options_.explain) explain(*opened, "may open the run at " + opened->run->last_step());
}

}  // namespace sigverdict
