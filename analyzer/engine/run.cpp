#include "analyzer/engine/run.h"

#include "analyzer/engine/wording.h"

namespace sigverdict {
namespace {

using Accept = Offer::Accept;
using Step = Statement::Kind;

// What looks missing, early or wrong behind a step that is left to the reader may be a part of that step.
void excuse_after_step_by_hand(std::vector<Event>& events, std::size_t index) {
  Event& event = events[index];
  for (std::size_t i = index; event.deviation->verdict == Verdict::fail && i-- > 0;) {
    if (events[i].statement->kind == Step::message && events[i].message) return;
    if (events[i].statement->kind != Step::by_hand) continue;
    event.state = StepState::inconclusive;
    event.deviation->verdict = Verdict::inconc;
    event.deviation->reason += ", but the step before it is to be checked by hand";
    event.deviation->advice = events[i].deviation->advice;
  }
}

// A row of unknown messages may have put the run out of step with the capture.
bool loses_track(const Event& event) { return event.statement->kind == Step::by_hand && event.statement->unconfirmed; }

void excuse_after_lost_track(std::vector<Event>& events, std::size_t index) {
  Event& event = events[index];
  if (event.deviation->verdict != Verdict::fail ||
      std::none_of(events.begin(), events.begin() + static_cast<std::ptrdiff_t>(index), loses_track))
    return;
  event.state = StepState::inconclusive;
  event.deviation->verdict = Verdict::inconc;
  event.deviation->reason += ", but an earlier step is to be checked by hand";
}

}  // namespace

Run::Run(const Procedure& procedure, const Surroundings& around, const HeldMessage& first,
         const std::vector<HeldMessage>& preamble)
    : procedure_(procedure),
      around_(around),
      walker_(around.settings, around.memo, procedure.everyday),
      first_(first),
      last_progress_(first->time),
      end_(first->time),
      earlier_gaps_(around.gaps.count()) {
  see(*first);
  walker_.set_message(first);
  for (std::size_t i = 0; i < preamble.size(); ++i) {
    if (const std::optional<Slot> name = procedure.preamble[i].variable; name && preamble[i])
      walker_.journal().bind_group(VariableSet{}, *name, preamble[i]);
  }
  term_ = walker_.start(procedure, {first->time}).term;
}

// A run that ends long after its messages finds them all out of the cache. Loading them side by side is much faster.
void Run::prefetch_messages() const {
  const std::vector<Event>& events = walker_.journal().events;
  prefetch_items(events);
  for (const Event& event : events) {
    if (event.message) prefetch_object(*event.message);
  }
  for (const Event& event : events) {
    if (!event.message) continue;
    prefetch_items(event.message->layers);
    prefetch_items(event.message->frames);
    if (event.message->facts) prefetch_object(*event.message->facts);
  }
}

void Run::prefetch_place() const {
  if (term_) prefetch(term_.get());
  if (last_taken_) prefetch(&last_taken_->layers);
  prefetch_items(outlook_.steps);
  prefetch_items(deliveries_);
  const std::vector<Event>& events = walker_.journal().events;
  prefetch(events.data() + events.size(), sizeof(Event));
}

std::unique_ptr<Run> Run::open(const Procedure& procedure, const Surroundings& around, const HeldMessage& message,
                               const std::vector<HeldMessage>& preamble) {
  auto run = std::make_unique<Run>(procedure, around, message, preamble);
  if (!run->term_) return nullptr;
  const bool infers = std::ranges::any_of(procedure.parameters, &RuleParameter::is_inferred);
  if (infers || message->unreadable) look_ahead(run->walker_, run->term_, message->time, run->outlook_);
  run->infer_parameters();
  for (const Accept accept : {Accept::exact, Accept::any_fields}) {
    if (accept == Accept::any_fields && !run->walker_.found_fault()) break;
    if (const std::optional<Progress> progress = run->walker_.offer(run->term_, {accept, message->time})) {
      run->commit({}, *progress);
      return run;
    }
  }
  const auto would_take = [&](const Waiting& step) {
    return step.expects_message() && run->walker_.evaluator(*step.scope).picks(step.statement->pattern) != Truth::no;
  };
  const bool is_cut = message->unreadable && std::ranges::any_of(run->outlook_.steps, would_take);
  return is_cut && run->offer_unreadable() == Effect::stopped ? std::move(run) : nullptr;
}

std::unique_ptr<Run> Run::without_opening(const Procedure& procedure, const Surroundings& around,
                                          const HeldMessage& mark) {
  auto run = std::make_unique<Run>(procedure, around, mark);
  if (run->term_) look_ahead(run->walker_, run->term_, mark->time, run->outlook_);
  if (run->outlook_.steps.empty()) return nullptr;
  const Waiting first = run->outlook_.steps.front();
  run->stop(first,
            {.reason = fmt::format("{} shows this procedure, but not from its start: no {} led up to it",
                                   message_words(*mark), awaited_words(first)),
             .advice = "Start the capture before the procedure, with the UE in the state that it requires."},
            mark, mark->time);
  return run;
}

// Applies the verdict of an event. A step without a purpose of its own, and a stop, leave open all that are to come.
void Run::apply(std::size_t index) {
  Event& event = walker_.journal().events[index];
  if (event.statement->kind == Step::forbid && event.state == StepState::passed) {
    const Silence window = silence_of(event.statement->pattern, last_progress_, event.time.value_or(end_));
    if (const std::optional<Gap> gap = gap_in(window)) {
      event.state = StepState::inconclusive;
      event.deviation =
          Deviation{.reason = "the window may hide a message: " + gap->reason, .advice = gap_advice, .stops = false};
    } else {
      silences_.emplace_back(index, window);
    }
  }
  if (!event.deviation) return;
  complete(event);
  if (event.deviation->stops) excuse_after_step_by_hand(walker_.journal().events, index);
  excuse_after_lost_track(walker_.journal().events, index);
  const bool has_purpose = event.scope->purposes(event.statement->purposes).any() && !loses_track(event);
  deviations_.push_back({index, event.deviation->stops || !has_purpose ? term_ : nullptr});
  stopped_ = event.deviation->stops;
}

void Run::commit(Journal::Mark before, const Progress& progress) {
  std::vector<Event>& events = walker_.journal().events;
  const TermPtr former = std::exchange(term_, progress.term);
  for (std::size_t i = before.events; i < events.size() && !stopped_; ++i) {
    if (events[i].message && events[i].statement->kind == Step::message) {
      ++messages_taken_;
      last_taken_ = events[i].message;
      setback_.reset();
      suspect_.reset();
      await_delivery(i, former);
    }
    if (events[i].time) end_ = std::max(end_, *events[i].time);
    apply(i);
    // What was unfolded behind a stop has not been reached.
    for (std::size_t later = i + 1; stopped_ && later < events.size(); ++later) {
      deviations_.back().left_open |= events[later].scope->purposes(events[later].statement->purposes);
    }
    if (stopped_) events.resize(i + 1);
  }
  last_progress_ = end_;
  settle();
}

void Run::settle() {
  if (steps_done()) return;
  look_ahead(walker_, term_, last_progress_, outlook_);
  if (outlook_.steps.empty()) end_steps(end_, {});
}

void Run::advance(Time now) {
  while (!steps_done() && next_time() < now) {
    // What the capture shows of the UE may have changed since.
    look_ahead(walker_, term_, last_progress_, outlook_);
    const Time time = next_time();
    if (time >= now) return;
    const Journal::Mark before = walker_.journal().mark();
    if (const std::optional<Progress> progress =
            time == outlook_.timers_end ? walker_.offer(term_, {Accept::time, time}) : std::nullopt) {
      commit(before, *progress);
    } else if (outlook_.due && outlook_.due->deadline == time) {
      time_out(time);
    } else {
      end_steps(std::max(time, end_), "its timers ran out");
    }
  }
  if (!term_ && !stopped_) expire_deliveries(now);
}

void Run::close(Time now, std::string_view why) {
  end_steps(now, why);
  give_up_deliveries(why);
}

void Run::end_steps(Time now, std::string_view why) {
  if (steps_done() || stops_at_suspect(now)) return;
  look_ahead(walker_, term_, last_progress_, outlook_);
  const Journal::Mark before = walker_.journal().mark();
  if (!outlook_.due) {
    walker_.skip(term_, {Accept::time, now});
    return commit(before, {});
  }
  const auto unseen =
      std::ranges::find_if(outlook_.steps, [](const Waiting& step) { return step.unseen && !step.optional; });
  if (unseen != outlook_.steps.end() && (outlook_.due->unseen || !procedure_.everyday)) {
    return stop(Waiting(*unseen), unseen_layer(unseen->statement->pattern, walker_.settings().ignored), nullptr, now);
  }
  const Waiting due = *outlook_.due;
  const std::string advice = due.deadline == Time::max()
                                 ? "Capture until the procedure has ended."
                                 : fmt::format("Capture until it comes, or for {} after the step before it.",
                                               duration_text(due.deadline - due.since));
  stop(due, {.reason = fmt::format("{} before {}", why, awaited_words(due)), .advice = advice}, nullptr, now);
}

bool Run::take(Accept accept) {
  const Journal::Mark before = walker_.journal().mark();
  const std::optional<Progress> progress = walker_.offer(term_, {accept, walker_.message()->time});
  if (progress) commit(before, *progress);
  return progress.has_value();
}

std::optional<Standing> Run::find_standing(Step kind) const {
  if (!outlook_.standing_on.overlaps(walker_.kinds())) return std::nullopt;
  return outlook_.find_standing(kind, [&](const Statement& statement, const Scope& scope) {
    return statement.pattern.sieve.overlaps(walker_.kinds()) &&
           walker_.evaluator(scope).picks(statement.pattern) == Truth::yes;
  });
}

std::vector<Interest> Run::interests() const {
  std::vector<Interest> interests;
  if (!procedure_.everyday || steps_done() || term_->kind != Term::Kind::sequence || setback_ || !deliveries_.empty() ||
      outlook_.find_standing(Step::require_always, [](const Statement&, const Scope&) { return true; }))
    return interests;
  outlook_.for_each_standing(Step::ignore, [&](const Statement& ignore, const Scope& scope) {
    // One in an inner block does not keep the message from the steps behind that block.
    const auto is_it = [&](const Statement& statement) { return &statement == &ignore; };
    if (std::ranges::none_of(*term_->steps.block, is_it)) return;
    if (std::optional<Interest> interest = interest_of(ignore, walker_.evaluator(scope)))
      interests.push_back(std::move(*interest));
  });
  return interests;
}

void Run::infer_parameters() {
  if (!find_standing(Step::infer_on) || find_standing(Step::ignore)) return;
  outlook_.for_each_standing(Step::infer_on, [&](const Statement& statement, const Scope& scope) {
    if (walker_.evaluator(scope).picks(statement.pattern) == Truth::yes) walker_.infer(statement, scope);
  });
}

bool Run::breaks_precondition() {
  const std::optional<Standing> broken =
      outlook_.find_standing(Step::require_always, [&](const Statement& statement, const Scope& scope) {
        return walker_.evaluator(scope).truth(*statement.value) == Truth::no;
      });
  if (!broken) return false;
  const Statement& statement = *broken->statement;
  stop({&statement, broken->scope},
       {Verdict::inconc, Side::network,
        fmt::format("precondition no longer met: {}: {}", statement.description,
                    walker_.evaluator(*broken->scope).explain(*statement.value)),
        network_advice},
       walker_.message(), walker_.message()->time);
  return true;
}

Run::Effect Run::offer_unreadable() {
  const HeldMessage& message = walker_.message();
  const Unreadable& why = *message->unreadable;
  if (find_standing(Step::ignore)) return Effect::ignored;
  const auto may_be = [&](const Waiting& step, bool same_way) {
    const Pattern& pattern = step.statement->pattern;
    return why.hides.without(walker_.settings().ignored).overlaps(pattern.strata) &&
           (!same_way || pattern.direction == message->direction);
  };
  auto step = std::ranges::find_if(outlook_.steps, [&](const Waiting& waiting) { return may_be(waiting, true); });
  if (step == outlook_.steps.end())
    step = std::ranges::find_if(outlook_.steps, [&](const Waiting& waiting) { return may_be(waiting, false); });
  if (step == outlook_.steps.end() || !outlook_.due) {
    const auto hides = [&](const Standing& ahead) { return why.hides.overlaps(ahead.statement->pattern.strata); };
    if (std::ranges::any_of(steps_ahead(term_), hides))
      unread_ = Gap{message->time, "a message is " + why.reason, message->frames.front()};
    return Effect::passed_by;
  }
  stop(Waiting(*step),
       {.reason = fmt::format("a message from the {} is {}", side_words(message->direction), why.reason),
        .advice = why.advice},
       message, message->time);
  return Effect::stopped;
}

Run::Effect Run::record(const Standing& standing) {
  constexpr std::size_t most_events = 10'000;
  const HeldMessage& message = walker_.message();
  std::vector<Event>& events = walker_.journal().events;
  if (events.size() < most_events) {
    events.push_back({standing.statement, standing.scope, StepState::passed, message->time, message});
    await_delivery(events.size() - 1, nullptr);
  }
  settle();
  return Effect::noted;
}

Run::Effect Run::note(const Standing& standing) {
  const HeldMessage& message = walker_.message();
  const Statement& statement = *standing.statement;
  Journal& journal = walker_.journal();
  if (statement.kind == Step::retry && stops_at_suspect(message->time)) return Effect::stopped;
  if (const Binding* running = statement.timer ? journal.find(*standing.scope, *statement.timer) : nullptr) {
    // A request that is sent again when its timer is all but over shows that the timer has expired.
    const bool expired = message->time >= running->timer.end() - Walker::tolerance(running->timer);
    if (statement.kind == Step::retry && expired && outlook_.due && outlook_.due->statement->timer == statement.timer) {
      time_out(message->time);
      return Effect::stopped;
    }
    restart(statement, *standing.scope, running->timer.length);
  }
  if (statement.variable) journal.bind_group(standing.scope->variables, *statement.variable, message);
  return record(standing);
}

std::optional<Run::Effect> Run::apply_standing() {
  const HeldMessage& message = walker_.message();
  if (find_standing(Step::ignore)) return Effect::ignored;
  if (const std::optional<Standing> rejection = find_standing(Step::reject)) return reject(*rejection);
  if (const std::optional<Standing> open = outlook_.due ? find_standing(Step::inconclusive) : std::nullopt) {
    if (stops_at_suspect(message->time)) return Effect::stopped;
    const std::string& because = open->statement->because;
    Deviation doubt{Verdict::inconc, sender(message->direction),
                    describe(*message) + (because.empty() ? "" : ": " + because),
                    "Run the procedure again without this."};
    if (open->statement->blamed_side == Side::capture) doubt.advice = gap_advice;
    apply_blames(*open->statement, *open->scope, doubt);
    stop(Waiting(step_for(message->direction)), std::move(doubt), message, message->time);
    return Effect::stopped;
  }
  if (const std::optional<Standing> setback = find_standing(Step::setback)) return set_back(*setback);
  for (const Step kind : {Step::retry, Step::note}) {
    if (const std::optional<Standing> standing = find_standing(kind)) return note(*standing);
  }
  return std::nullopt;
}

Run::Effect Run::offer(const HeldMessage& message) {
  walker_.set_message(message);
  if (breaks_precondition()) return Effect::stopped;
  infer_parameters();
  overcome_setback();
  // A step that waits for such an answer waits for the one to its own request.
  if (answers_passer_by(true)) return Effect::passed_by;
  if (take(Accept::exact) || (walker_.found_fault() && take(Accept::any_fields))) return Effect::taken;
  if (message->unreadable) {
    const Effect effect = offer_unreadable();
    // Its outer layers can still be read.
    const bool is_open = effect == Effect::passed_by && procedure_.everyday && !message->layers.empty() &&
                         !message->unreadable->hides.overlaps(message->layers.back().kind->protocol->stratum->bit);
    return is_open ? apply_standing().value_or(effect) : effect;
  }
  if (const std::optional<Effect> effect = apply_standing()) return *effect;
  if (answers_passer_by(false)) return Effect::passed_by;
  if (outlook_.due && (stops_as_early_or_lost() || stops_as_wrong())) return Effect::stopped;
  let_pass(message);
  return Effect::passed_by;
}

void Run::let_pass(const HeldMessage& message) {
  constexpr std::size_t remembered = 16;
  const auto asks = [](const Layer& layer) { return !layer.kind->outcomes.empty(); };
  if (procedure_.everyday || std::ranges::none_of(message->layers, asks)) return;
  if (passed_requests_.size() == remembered) passed_requests_.erase(passed_requests_.begin());
  passed_requests_.push_back(message);
}

}  // namespace sigverdict
