// The part of Judge that finds the one run of a test among its preamble, its postamble and what a stop leaves over.
#include "analyzer/engine/judge.h"
#include "analyzer/engine/subject.h"

namespace sigverdict {

void Judge::follow_preamble(const Test& test, Search& search, const Message& message) const {
  // Sessions and an IMS registration follow the last landmark without a pause.
  constexpr Duration pause = std::chrono::seconds(2);
  const std::vector<Pattern>& marks = test.procedure->preamble;
  const auto shows = [&](const Pattern& mark) { return is_marked(mark, *test.procedure, message); };
  const auto is_essential = [](const Layer& layer) {
    return layer.kind->protocol->stratum->role == Stratum::Role::essential;
  };
  if (search.phase == Search::Phase::wake && message.time - search.last >= pause) search.phase = Search::Phase::open;
  search.last = message.time;
  if (search.phase == Search::Phase::before_nas && (marks.empty() || std::ranges::any_of(message.layers, is_essential)))
    search.phase = !marks.empty() && shows(marks.front()) ? Search::Phase::preamble : Search::Phase::open;
  if (search.phase != Search::Phase::preamble) return;
  for (; search.landmarks < marks.size(); ++search.landmarks) {
    const Pattern& mark = marks[search.landmarks];
    const bool is_hidden = mark.role == Stratum::Role::carrier
                               ? !message.ue->visible.overlaps(mark.strata | mark.relayed_by)
                               : message.unreadable && message.unreadable->hides.overlaps(mark.strata);
    if (!is_hidden && !shows(mark)) return;
  }
  search.phase = Search::Phase::wake;
}

void Judge::drop_candidate(Attempt& attempt) {
  attempt.is_candidate = attempt.recognised = false;
  attempt.run->close(now_, "another start fits better");
}

// The candidate that got furthest is the run. It is certain once it has come to a test purpose behind a known preamble.
void Judge::choose_run(const Test& test, Subscriber& subscriber, Search& search, bool is_last_chance) {
  std::vector<Attempt*> candidates;
  Attempt* best = nullptr;
  Run::Reach furthest;
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (attempt->test != &test || !attempt->is_candidate) continue;
    candidates.push_back(attempt.get());
    const Run::Reach reach = attempt->run->reach();
    if (best == nullptr || reach.messages > furthest.messages ||
        (reach.messages == furthest.messages && best->in_wake)) {
      best = attempt.get();
      furthest = reach;
    }
  }
  if (best == nullptr) return;
  const bool is_certain = is_last_chance || (furthest.purpose && !best->in_wake && !test.procedure->preamble.empty() &&
                                             search.phase != Search::Phase::before_nas);
  for (Attempt* other : candidates) {
    if (other != best && (is_certain || other->run->ended())) drop_candidate(*other);
  }
  if (!is_certain) return;
  best->is_candidate = false;
  search.phase = Search::Phase::found;
}

void Judge::judge_once(const Test& test, Subscriber& subscriber, const MessagePtr& message,
                       std::vector<AttemptPtr>& takers) {
  constexpr std::ptrdiff_t most_candidates = 8;
  if (is_node(message->ue->id)) return;
  Search& search = searches_[{message->ue->id, &test}];
  const bool was_in_preamble = search.phase == Search::Phase::preamble;
  follow_preamble(test, search, *message);
  const auto is_candidate = [&](const AttemptPtr& attempt) { return attempt->test == &test && attempt->is_candidate; };
  if (search.phase == Search::Phase::preamble) {
    for (const AttemptPtr& attempt : subscriber.attempts) {
      if (is_candidate(attempt)) drop_candidate(*attempt);
    }
    return;
  }
  offer_to_runs(test, subscriber, message, takers);
  choose_run(test, subscriber, search, false);
  if (search.phase == Search::Phase::found || !test.openings.has_layer_of(*message) ||
      std::ranges::count_if(subscriber.attempts, is_candidate) >= most_candidates)
    return;
  const AttemptPtr opened = open(test, subscriber, Run::open(*test.procedure, around_, message), message);
  if (!opened) return;
  opened->is_candidate = opened->recognised = true;
  opened->in_wake = search.phase == Search::Phase::wake && !was_in_preamble;
  takers.push_back(opened);
  if (options_.explain) explain(*opened, "may open the run at " + opened->run->last_step());
}

}  // namespace sigverdict
