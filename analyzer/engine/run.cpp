#include "analyzer/engine/run.h"

#include "analyzer/engine/wording.h"

namespace sigverdict {
namespace {

using Accept = Offer::Accept;
using Step = Statement::Kind;

std::string limit_words(const Waiting& step) {
  const std::string length = duration_text(step.deadline - step.since);
  if (!step.statement->timer) return length;
  return fmt::format("{} ({})", timer_name(*step.statement, *step.scope), length);
}

}  // namespace

Run::Run(const Procedure& procedure, const Settings& settings, const MessagePtr& first)
    : procedure_(procedure),
      walker_(settings, procedure.everyday),
      first_(first),
      last_progress_(first->time),
      end_(first->time) {
  walker_.set_message(first);
  term_ = walker_.start(procedure, {first->time}).term;
}

std::unique_ptr<Run> Run::open(const Procedure& procedure, const Settings& settings, const MessagePtr& message) {
  auto run = std::make_unique<Run>(procedure, settings, message);
  if (!run->term_) return nullptr;
  const bool infers = std::ranges::any_of(procedure.parameters, &RuleParameter::is_inferred);
  if (infers || message->unreadable) run->outlook_ = look_ahead(run->walker_, run->term_, message->time);
  run->infer_parameters();
  for (const Accept accept : {Accept::exact, Accept::any_fields}) {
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

std::unique_ptr<Run> Run::without_opening(const Procedure& procedure, const Settings& settings,
                                          const MessagePtr& mark) {
  auto run = std::make_unique<Run>(procedure, settings, mark);
  if (run->term_) run->outlook_ = look_ahead(run->walker_, run->term_, mark->time);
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
  if (event.statement->kind == Step::forbid && event.state == StepState::passed && gap_ &&
      gap_->time >= last_progress_) {
    event.state = StepState::inconclusive;
    event.deviation = {.reason = "the window may hide a message: " + gap_->reason,
                       .advice = "Capture again without loss.",
                       .stops = false};
  }
  if (!event.deviation) return;
  const bool has_purpose = event.scope->purposes(event.statement->purposes).any();
  deviations_.emplace_back(index, event.deviation->stops || !has_purpose ? purposes_ahead(term_) : Purposes());
  stopped_ = event.deviation->stops;
}

void Run::commit(Journal::Mark before, const Progress& progress) {
  std::vector<Event>& events = walker_.journal().events;
  term_ = progress.term;
  for (std::size_t i = before.events; i < events.size() && !stopped_; ++i) {
    if (events[i].message && events[i].statement->kind == Step::message) {
      ++messages_taken_;
      last_taken_ = events[i].message;
    }
    if (events[i].time) end_ = std::max(end_, *events[i].time);
    apply(i);
    // What was unfolded behind a stop has not been reached.
    for (std::size_t later = i + 1; stopped_ && later < events.size(); ++later) {
      deviations_.back().second |= events[later].scope->purposes(events[later].statement->purposes);
    }
    if (stopped_) events.resize(i + 1);
  }
  last_progress_ = end_;
  settle();
}

void Run::settle() {
  if (ended()) return;
  outlook_ = look_ahead(walker_, term_, last_progress_);
  if (outlook_.steps.empty()) close(end_, {});
}

void Run::stop(const Waiting& step, Deviation deviation, const MessagePtr& message, Time time) {
  std::vector<Event>& events = walker_.journal().events;
  const StepState state = deviation.verdict == Verdict::fail ? StepState::failed : StepState::inconclusive;
  events.push_back({.statement = step.statement,
                    .scope = step.scope,
                    .state = state,
                    .time = time,
                    .message = message,
                    .deviation = std::move(deviation)});
  end_ = std::max(end_, time);
  apply(events.size() - 1);
}

// What a missing message proves, if the capture could not have lost it.
Deviation Run::absence(const Waiting& step, Deviation proven) const {
  if (step.unseen) return unseen_layer(step.statement->pattern, walker_.settings().ignored);
  if (gap_ && gap_->time >= step.since) {
    const std::string place = gap_->frame ? fmt::format(" (frame {})", gap_->frame->number) : "";
    return {.reason = fmt::format("{}, but {}{}", proven.reason, gap_->reason, place),
            .advice = "Capture again without loss."};
  }
  if (proven.side == Side::network && !procedure_.everyday)
    return {Verdict::inconc, Side::network, proven.reason, network_advice};
  if (step.statement->unconfirmed) {
    return {Verdict::inconc, proven.side, proven.reason,
            "The specification's text for this step is not confirmed. Judge it by hand."};
  }
  return proven;
}

void Run::time_out(Time now) {
  const Waiting due = *outlook_.due;
  Deviation silence{Verdict::fail, sender(*due.statement->pattern.direction),
                    fmt::format("no {} within {}", awaited_words(due), limit_words(due))};
  // An exchange in between that got no answer is the real cause.
  const Event* last = walker_.journal().events.empty() ? nullptr : &walker_.journal().events.back();
  if (last != nullptr && last->statement->kind == Step::note && !last->message->layers.back().kind->outcomes.empty() &&
      sender(last->message->direction) == silence.side) {
    silence.side = sender(opposite(last->message->direction));
    silence.reason = fmt::format("no answer to {}, and so {}", message_words(*last->message), silence.reason);
  }
  stop(due, absence(due, std::move(silence)), nullptr, now);
}

void Run::advance(Time now) {
  while (!ended() && next_time() < now) {
    // What the capture shows of the UE may have changed since.
    outlook_ = look_ahead(walker_, term_, last_progress_);
    const Time time = next_time();
    if (time >= now) return;
    const Journal::Mark before = walker_.journal().mark();
    if (const std::optional<Progress> progress =
            time == outlook_.timers_end ? walker_.offer(term_, {Accept::time, time}) : std::nullopt) {
      commit(before, *progress);
    } else if (outlook_.due && outlook_.due->deadline == time) {
      time_out(time);
    } else {
      close(std::max(time, end_), "its timers ran out");
    }
  }
}

void Run::close(Time now, std::string_view why) {
  if (ended()) return;
  outlook_ = look_ahead(walker_, term_, last_progress_);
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

const Standing* Run::find_standing(Step kind) const {
  for (const Standing& standing : outlook_.standing) {
    if (standing.statement->kind == kind &&
        walker_.evaluator(*standing.scope).picks(standing.statement->pattern) == Truth::yes)
      return &standing;
  }
  return nullptr;
}

void Run::infer_parameters() {
  if (find_standing(Step::infer_on) == nullptr || find_standing(Step::ignore) != nullptr) return;
  for (const Standing& standing : outlook_.standing) {
    if (standing.statement->kind == Step::infer_on &&
        walker_.evaluator(*standing.scope).picks(standing.statement->pattern) == Truth::yes) {
      walker_.infer(*standing.statement, *standing.scope);
    }
  }
}

bool Run::breaks_precondition() {
  for (const Standing& standing : outlook_.standing) {
    const Statement& statement = *standing.statement;
    const Evaluator of_ue = walker_.evaluator(*standing.scope);
    if (statement.kind != Step::require_always || of_ue.truth(*statement.value) != Truth::no) continue;
    stop({&statement, standing.scope},
         {Verdict::inconc, Side::network,
          fmt::format("precondition no longer met: {}: {}", statement.description, of_ue.explain(*statement.value)),
          network_advice},
         walker_.message(), walker_.message()->time);
    return true;
  }
  return false;
}

Run::Effect Run::offer_unreadable() {
  const MessagePtr& message = walker_.message();
  const Unreadable& why = *message->unreadable;
  if (find_standing(Step::ignore) != nullptr) return Effect::ignored;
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
      gap_ = Gap{message->time, "a message is " + why.reason, message->frames.front()};
    return Effect::passed_by;
  }
  stop(Waiting(*step),
       {.reason = fmt::format("a message from the {} is {}", side_words(message->direction), why.reason),
        .advice = why.advice},
       message, message->time);
  return Effect::stopped;
}

Run::Effect Run::note(const Standing& standing) {
  const MessagePtr& message = walker_.message();
  const Statement& statement = *standing.statement;
  Journal& journal = walker_.journal();
  if (const Binding* running = statement.timer ? journal.find(*standing.scope, *statement.timer) : nullptr) {
    Binding restarted = *running;
    // A request that is sent again when its timer is all but over shows that the timer has expired.
    const bool expired = message->time >= restarted.timer.end() - Walker::tolerance(restarted.timer);
    if (statement.kind == Step::retry && expired && outlook_.due && outlook_.due->statement->timer == statement.timer) {
      time_out(message->time);
      return Effect::stopped;
    }
    restarted.timer.start = message->time;
    journal.bindings.push_back(std::move(restarted));
  }
  constexpr std::size_t most_events = 10'000;
  if (journal.events.size() < most_events)
    journal.events.push_back({&statement, standing.scope, StepState::passed, message->time, message});
  settle();
  return Effect::noted;
}

std::optional<Run::Effect> Run::apply_standing() {
  const MessagePtr& message = walker_.message();
  if (find_standing(Step::ignore) != nullptr) return Effect::ignored;
  const Side side = sender(message->direction);
  if (const Standing* rejection = find_standing(Step::reject)) {
    const bool fails = procedure_.everyday || side == Side::ue;
    const std::string& because = rejection->statement->because;
    stop(Waiting(step_for(message->direction)),
         {fails ? Verdict::fail : Verdict::inconc, side,
          describe(*message) + (because.empty() ? "" : " (" + because + ")"), fails ? "" : network_advice},
         message, message->time);
    return Effect::stopped;
  }
  if (const Standing* open = outlook_.due ? find_standing(Step::inconclusive) : nullptr) {
    const std::string& because = open->statement->because;
    stop(Waiting(step_for(message->direction)),
         {Verdict::inconc, side, describe(*message) + (because.empty() ? "" : ": " + because),
          "Run the procedure again without this."},
         message, message->time);
    return Effect::stopped;
  }
  for (const Step kind : {Step::retry, Step::note}) {
    if (const Standing* standing = find_standing(kind)) return note(Standing(*standing));
  }
  return std::nullopt;
}

Run::Effect Run::offer(const MessagePtr& message) {
  walker_.set_message(message);
  if (breaks_precondition()) return Effect::stopped;
  infer_parameters();
  // A step that waits for such an answer waits for the one to its own request.
  if (answers_passer_by(true)) return Effect::passed_by;
  if (take(Accept::exact) || take(Accept::any_fields)) return Effect::taken;
  if (message->unreadable) return offer_unreadable();
  if (const std::optional<Effect> effect = apply_standing()) return *effect;
  if (answers_passer_by(false)) return Effect::passed_by;
  if (outlook_.due && (stops_as_early_or_lost() || stops_as_wrong())) return Effect::stopped;
  let_pass(message);
  return Effect::passed_by;
}

void Run::let_pass(const MessagePtr& message) {
  constexpr std::size_t remembered = 16;
  const auto asks = [](const Layer& layer) { return !layer.kind->outcomes.empty(); };
  if (procedure_.everyday || std::ranges::none_of(message->layers, asks)) return;
  if (passed_requests_.size() == remembered) passed_requests_.erase(passed_requests_.begin());
  passed_requests_.push_back(message);
}

}  // namespace sigverdict
