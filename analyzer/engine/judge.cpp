#include "analyzer/engine/judge.h"

#include <fmt/core.h>

#include "analyzer/engine/subject.h"

namespace sigverdict {
namespace {

using Effect = Run::Effect;

bool is_larger(const Procedure& a, const Procedure& b) { return calls(a, b) || (b.everyday && !a.everyday); }

}  // namespace

Judge::Judge(Options options, RunObserver& observer)
    : options_(std::move(options)),
      observer_(observer),
      message_rules_(options_.message_rules, options_.settings),
      around_{options_.settings, message_rules_, gaps_, memo_, stack_names_},
      finder_(options_.settings, message_rules_, gaps_,
              [this](Finding finding, const std::shared_ptr<const UeView>& ue) {
                observer_.on_finding(std::move(finding), ue);
              }) {
  tests_.reserve(options_.procedures.size());
  for (const Procedure* procedure : options_.procedures) {
    Test& test = tests_.emplace_back(Test{procedure, kinds_of_concern(*procedure),
                                          opening_kinds(*procedure, options_.settings.ignored),
                                          KindSet(procedure->names_kind.size())});
    for (const Pattern& mark : procedure->opening_marks) test.marks.add(mark);
    for (const Pattern& mark : procedure->distinguishing_marks) test.marks.add(mark);
    tests_by_kind_.resize(procedure->names_kind.size());
    for (std::size_t kind = 0; kind < tests_by_kind_.size(); ++kind) {
      if (test.openings.has(kind) || test.marks.has(kind)) tests_by_kind_[kind].push_back(&test);
    }
    if (procedure->once) tests_once_.push_back(&test);
    has_tests_per_node_ |= procedure->per_node;
    for_each_statement(procedure->body, [&](const Statement& step) {
      if (step.pattern.role == Stratum::Role::essential) carried_strata_ |= step.pattern.strata;
    });
  }
}

void Judge::explain(const Attempt& attempt, std::string_view what) {
  if (!options_.explain) return;
  const std::string& id = attempt.test->procedure->id;
  explanation_.push_back(fmt::format("{}{}: {}", id, attempt.counts() ? "" : " (not recognised so far)", what));
}

bool Judge::offer_to_runs(const Test& test, Subscriber& subscriber, const HeldMessage& message, Takers& takers) {
  const bool concerns = this->concerns(test, *message);
  bool taken = false;
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (attempt->test != &test || attempt->run->steps_done()) continue;
    Run& run = *attempt->run;
    if (!concerns) run.let_pass(message);
    const Effect effect = concerns ? run.offer(message) : Effect::passed_by;
    if (effect == Effect::taken || effect == Effect::noted) {
      taken = true;
      takers.push_back(attempt.get());
    }
    if (!options_.explain) continue;
    if (effect == Effect::passed_by) {
      const bool is_ignored =
          !concerns && options_.settings.ignored.overlaps(message->layers.back().kind->protocol->stratum->bit);
      explain(*attempt, (concerns     ? "passes by: it does not fit, and is not wrong; waiting for "
                         : is_ignored ? "its layer is ignored; waiting for "
                                      : "passes by: no step names it; waiting for ") +
                            run.awaited_step());
    } else {
      explain(*attempt, effect == Effect::ignored ? "passes by: an 'ignore' statement picks it"
                                                  : (effect == Effect::taken   ? "taken by "
                                                     : effect == Effect::noted ? "noted by "
                                                                               : "stops the run at ") +
                                                        run.last_step());
    }
  }
  return taken;
}

Judge::AttemptPtr Judge::open(const Test& test, Subscriber& subscriber, std::unique_ptr<Run> run,
                              const HeldMessage& message) {
  if (!run) return nullptr;
  // Each run that is not parked is offered every message.
  constexpr std::size_t most_offered = 5'000;
  if (open_ >= options_.most_open_runs || subscriber.attempts.size() >= most_offered ||
      subscriber.attempts.size() + subscriber.parked.size() >= options_.most_open_runs_per_ue) {
    ++refused_runs_;
    return nullptr;
  }
  ++open_;
  const auto attempt =
      AttemptPtr(new Attempt{&test, std::move(run), message->ue, ++attempts_, test.procedure->opening_marks.empty()});
  if (!options_.named) {
    for (const Pattern& mark : test.procedure->distinguishing_marks) attempt->missing_marks.push_back(&mark);
  }
  return subscriber.attempts.emplace_back(attempt);
}

bool Judge::is_marked(const Pattern& mark, const Procedure& procedure, const Message& message) const {
  static const Journal empty;
  return picked_layer(mark, message) != nullptr &&
         Evaluator(options_.settings, empty, Scope{&procedure}, message).selects(mark) == Truth::yes;
}

void Judge::apply_marks(const Test& test, Subscriber& subscriber, const HeldMessage& message,
                        const AttemptPtr& opened) {
  const Procedure& procedure = *test.procedure;
  const auto shows = [&](const Pattern& mark) { return is_marked(mark, procedure, *message); };
  // The latest attempt that was open when the message came.
  const auto is_current = [&](const AttemptPtr& attempt) { return attempt->test == &test && !attempt->ended_at; };
  const auto current = std::find_if(subscriber.attempts.rbegin(), subscriber.attempts.rend(), is_current);
  AttemptPtr marked = opened ? opened : current != subscriber.attempts.rend() ? *current : nullptr;
  const bool needs_mark = marked ? !marked->recognised : std::ranges::count(subscriber.under_way, &test) == 0;
  if (needs_mark && std::ranges::any_of(procedure.opening_marks, shows)) {
    if (!marked) marked = open(test, subscriber, Run::without_opening(procedure, around_, message), message);
    if (marked && !std::exchange(marked->recognised, true)) {
      subscriber.under_way.push_back(&test);
      marked->run->check_opening(message);
      explain(*marked, "it is a mark of this procedure");
    }
  }
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (attempt->test != &test || (attempt->ended_at && !attempt->lingers) || (opened && attempt != opened)) continue;
    std::erase_if(attempt->missing_marks, [&](const Pattern* mark) { return shows(*mark); });
  }
}

void Judge::judge(const Test& test, Subscriber& subscriber, const HeldMessage& message, Takers& takers) {
  if (test.procedure->once) return judge_once(test, subscriber, message, takers);
  AttemptPtr opened;
  if (!offer_to_runs(test, subscriber, message, takers) && test.openings.has_layer_of(*message)) {
    opened = open(test, subscriber, Run::open(*test.procedure, around_, message), message);
  }
  if (opened) {
    takers.push_back(opened.get());
    std::erase(subscriber.under_way, &test);
    for (const AttemptPtr& older : subscriber.attempts) {
      if (older->test != &test || older == opened) continue;
      older->lingers = false;
      if (!older->recognised) older->run->close(message->time, "a new attempt begins");
    }
  }
  if (test.marks.has_layer_of(*message)) apply_marks(test, subscriber, message, opened);
  if (opened && options_.explain) explain(*opened, "opens a run at " + opened->run->last_step());
}

void Judge::add_due_test(const Test* test) {
  auto place = due_tests_.end();
  while (place != due_tests_.begin() && place[-1] > test) --place;
  if (place == due_tests_.begin() || place[-1] != test) due_tests_.insert(place, test);
}

// Other UEs have pushed its runs out of the cache since its last message. Each pass tells where the next part lies.
void Judge::prefetch_runs(const Subscriber& subscriber) {
  for (const AttemptPtr& attempt : subscriber.attempts) prefetch_object(*attempt);
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (!attempt->is_at_rest) prefetch_object(*attempt->run);
  }
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (!attempt->is_at_rest) attempt->run->prefetch_place();
  }
}

// Only the tests that have a run, or that the message may open or mark, in the order in which they were given.
void Judge::judge_all(const HeldMessage& message, bool only_per_node) {
  ++messages_;
  Subscriber& subscriber = subscribers_[message->ue->id];
  unpark_for(subscriber, message);
  prefetch_runs(subscriber);
  const bool hides_essentials = message->unreadable && message->unreadable->hides.overlaps(carried_strata_);
  due_tests_ = tests_once_;
  bool is_refusal = false;
  for (const AttemptPtr& attempt : subscriber.attempts) {
    Run& run = *attempt->run;
    if (attempt->is_at_rest || run.ended()) continue;
    run.see(*message);
    run.follow_deliveries(message);
    attempt->saw_unreadable |= hides_essentials;
    if (run.steps_done() && run.telling_of(*message) == Run::Telling::cause) {
      is_refusal |= attempt->recognised;
      if (options_.explain) explain(*attempt, "stops the run at " + run.last_step());
    }
    if (!run.steps_done()) add_due_test(attempt->test);
  }
  for (const Layer& layer : message->layers) {
    if (layer.kind->index >= tests_by_kind_.size()) continue;
    for (const Test* test : tests_by_kind_[layer.kind->index]) add_due_test(test);
  }

  const std::uint64_t attempts_before = attempts_;
  Takers takers;
  for (const Test* test : due_tests_) {
    const bool per_node = test->procedure->per_node;
    if (is_node(message->ue->id) ? per_node || !only_per_node : !per_node) judge(*test, subscriber, message, takers);
  }
  for (const AttemptPtr& attempt : subscriber.attempts) {
    attempt->explained |= is_refusal && !attempt->ended_at && attempt->run->steps_done();
    if (attempt->serial <= attempts_before || options_.named) continue;
    attempt->saw_unreadable = hides_essentials;
    for (const AttemptPtr& other : subscriber.attempts) {
      const bool explains = other->serial > attempts_before || std::ranges::count(takers, other.get()) > 0;
      if (explains && is_larger(*other->test->procedure, *attempt->test->procedure)) attempt->larger.push_back(other);
    }
  }
}

// The message as one of its base station, or null if no run of a node could be about it.
HeldMessage Judge::as_of_node(const Message& message) const {
  if (!message.link || (message.ue && !has_tests_per_node_)) return nullptr;
  const UeId id = node_id(message.link->id);
  const auto may_open = [&](const Layer& layer) {
    const auto takes_it = [&](const Test* test) { return !message.ue || test->procedure->per_node; };
    return layer.kind->index < tests_by_kind_.size() &&
           std::ranges::any_of(tests_by_kind_[layer.kind->index], takes_it);
  };
  if (!subscribers_.contains(id) && std::ranges::none_of(message.layers, may_open)) return nullptr;
  Strata shown;
  for (const Layer& layer : message.layers) shown |= layer.kind->protocol->stratum->bit;
  auto copy = std::make_shared<Message>(message);
  copy->ue = std::make_shared<const UeView>(UeView{id, {"node " + message.link->ran_address}, shown});
  return hold(std::move(copy));
}

void Judge::on_message(const MessagePtr& given) {
  const HeldMessage message = hold(given);
  on_time(message->time);
  explanation_.clear();
  memo_.clear();
  const HeldMessage of_node = as_of_node(*message);
  if (message->ue) judge_all(message, false);
  if (of_node) judge_all(of_node, message->ue != nullptr);
  share_mentions(of_node && !message->ue ? of_node : message);
  if (options_.explain) observer_.on_explanation(*message, explanation_);
  if (message->ue) report_ended(message->ue->id);
  if (of_node) report_ended(of_node->ue->id);
}

void Judge::on_time(Time now) {
  while (wakes_.next_time() < now) {
    Attempt& attempt = wakes_.next();
    if (attempt.wake > attempt.queued.time) {
      wakes_.move(attempt, attempt.wake);
      continue;
    }
    now_ = std::max(now_, attempt.wake);
    if (attempt.parked_at != 0) unpark(subscribers_[attempt.ue->id], {attempt.serial});
    attempt.lingers = false;
    attempt.run->prefetch_messages();
    attempt.run->advance(now_ + Duration(1));
    report_ended(attempt.ue->id);
  }
  now_ = std::max(now_, now);
  finder_.on_time(now_);
}

void Judge::on_gap(const Gap& gap) {
  gaps_.add(gap);
  if (gap.since) revise(gap);
}

bool Judge::is_waiting_for(UeId ue) const {
  const auto found = subscribers_.find(ue);
  return found != subscribers_.end() &&
         (!found->second.parked.empty() || std::ranges::any_of(found->second.attempts, &Attempt::recognised));
}

void Judge::close_all(UeId ue, std::string_view why) {
  const auto found = subscribers_.find(ue);
  if (found == subscribers_.end()) return;
  unpark_all(found->second);
  found->second.under_way.clear();
  std::vector<const Message*> suspects;
  for (const AttemptPtr& attempt : found->second.attempts) {
    if (!attempt->run->steps_done() && attempt->run->suspect()) suspects.push_back(attempt->run->suspect().get());
  }
  for (const AttemptPtr& attempt : found->second.attempts) {
    if (std::ranges::count(suspects, attempt->run->suspect().get()) > 1) attempt->run->doubt_suspect();
    attempt->run->close(now_, why);
    reschedule(*attempt);
    attempt->lingers = false;
  }
  for (const Test* test : tests_once_) choose_run(*test, found->second, searches_[{ue, test}], true);
  report_ended(ue);
}

void Judge::on_ue_forgotten(UeId ue) {
  close_all(ue, "the UE begins anew under another identity");
  finder_.forget(ue);
}

void Judge::finish(std::string_view why) {
  on_time(now_ + Duration(1));
  std::vector<UeId> ues;
  for (const auto& entry : subscribers_) ues.push_back(entry.first);
  std::ranges::sort(ues);
  for (const UeId ue : ues) close_all(ue, why);
  finder_.finish();
}

std::pair<std::vector<Judge::OpenRun>, std::size_t> Judge::open_runs(std::size_t most) const {
  std::vector<const Attempt*> open;
  for (const auto& entry : subscribers_) {
    for (const AttemptPtr& attempt : entry.second.attempts) {
      if (attempt->counts() && !attempt->ended_at) open.push_back(attempt.get());
    }
    for (const auto& parked : entry.second.parked) open.push_back(parked.second.get());
  }
  std::ranges::sort(open, {}, &Attempt::serial);
  std::vector<OpenRun> shown;
  for (std::size_t i = 0; i < std::min(open.size(), most); ++i) {
    const UeView& ue = *open[i]->ue;
    shown.push_back({open[i]->test->procedure->id, (is_node(ue.id) ? "" : "UE ") + ue.identity.label,
                     open[i]->run->awaited_step()});
  }
  return {std::move(shown), open.size()};
}

}  // namespace sigverdict
