// The part of Run that decides whom a stop blames: what went wrong first, and what the capture may have lost.
#include <fmt/core.h>

#include "analyzer/engine/run.h"
#include "analyzer/engine/subject.h"
#include "analyzer/engine/wording.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;

std::string with_because(std::string words, const std::string& because) {
  return because.empty() ? words : words.append(" (").append(because).append(")");
}

}  // namespace

void Run::see(const Message& message) {
  if (message.link && std::ranges::count(links_, message.link->id) == 0) links_.push_back(message.link->id);
}

Silence Run::silence_of(const Pattern& pattern, Time since, Time until) const {
  return {first_->ue->id,
          {links_.begin(), links_.end()},
          pattern.direction,
          pattern.strata | pattern.relayed_by,
          pattern.role == Stratum::Role::leg,
          since,
          until};
}

std::optional<Gap> Run::gap_in(const Silence& silence) const {
  if (unread_ && unread_->time >= silence.since && unread_->time <= silence.until) return unread_;
  return around_.gaps.find(silence, earlier_gaps_);
}

void Run::suffer(Setback setback) {
  if (!setback_ && !steps_done()) setback_ = std::move(setback);
}

// The side, and what to look at.
void Run::complete(Event& event) const {
  Deviation& deviation = *event.deviation;
  const Pattern& pattern = event.statement->pattern;
  const bool by_node = event.message ? sender(*event.message) == Side::network
                                     : pattern.direction == Direction::uplink && sender(pattern) == Side::network;
  if (deviation.side == Side::ue && (is_node(first_->ue->id) || (procedure_.everyday && by_node && !deviation.at)))
    deviation.side = Side::network;
  if (deviation.refuses) deviation.asked_at = deviation.reason.size();
  for (const HeldMessage& message : {deviation.earlier, deviation.at, event.message}) {
    const bool is_cause = message && (message == deviation.earlier || deviation.side != Side::capture);
    const std::string hint = is_cause ? around_.rules.hint_for(*message) : "";
    if (hint.empty()) continue;
    deviation.advice = hint + (deviation.advice.empty() || procedure_.everyday ? "" : ' ' + deviation.advice);
    return;
  }
}

// Put off until a reason is read, because most runs that stop were never recognised.
void Run::add_what_was_asked() const {
  for (const Deviant& deviant : deviations_) {
    Deviation& deviation = *walker_.journal().events[deviant.event].deviation;
    const std::optional<std::size_t> place = std::exchange(deviation.asked_at, std::nullopt);
    const std::string asked = place ? remarks(MessageRule::Kind::asks) : "";
    if (!asked.empty()) deviation.reason.insert(*place, "; asked for: " + asked);
  }
}

std::string Run::remarks(MessageRule::Kind sort) const {
  constexpr std::size_t most_pieces = 10;
  std::vector<std::string> pieces;
  for (const Event& event : walker_.journal().events) {
    if (event.message && event.statement->kind == Step::message) around_.rules.prefetch_for(sort, *event.message);
  }
  for (const Event& event : walker_.journal().events) {
    if (event.message && event.statement->kind == Step::message &&
        (event.state == StepState::passed || !event.deviation || !event.deviation->stops))
      around_.rules.add_remarks(sort, *event.message, pieces);
  }
  if (pieces.empty()) around_.rules.add_remarks(sort, *first_, pieces);
  if (pieces.size() > most_pieces) pieces.resize(most_pieces);
  return joined(pieces, ", ");
}

void Run::stop(const Waiting& step, Deviation deviation, const HeldMessage& message, Time time) {
  if (setback_ && setback_->message != message && (procedure_.everyday || !message)) {
    deviation.earlier = setback_->message;
    if (deviation.at != setback_->message || deviation.reason.find(setback_->words) == std::string::npos)
      deviation.reason = fmt::format("{}; then {}", setback_->words, deviation.reason);
  }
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
void Run::stop_for_absence(const Waiting& step, Deviation proven, const Silence& silence, const HeldMessage& message) {
  if (step.unseen) {
    proven = unseen_layer(step.statement->pattern, walker_.settings().ignored);
  } else if (const std::optional<Gap> gap = gap_in(silence)) {
    proven = {.reason = fmt::format("{}, but {}", proven.reason, gap_words(*gap)), .advice = gap_advice};
  } else if (proven.side == Side::network && !procedure_.everyday) {
    proven.verdict = Verdict::inconc;
    proven.advice = network_advice;
  } else if (step.statement->unconfirmed) {
    proven.verdict = Verdict::inconc;
    if (proven.advice.empty())
      proven.advice = "The specification's text for this step is not confirmed. Judge it by hand.";
  }
  if (proven.verdict == Verdict::fail) silences_.emplace_back(walker_.journal().events.size(), silence);
  stop(step, std::move(proven), message, silence.until);
}

// `blames` names a side, or an earlier message whose sender and frame take the place of the step's.
void Run::apply_blames(const Statement& statement, const Scope& scope, Deviation& deviation) const {
  if (!statement.hint.empty()) deviation.advice = statement.hint;
  if (statement.blamed_side) deviation.side = *statement.blamed_side;
  const Binding* blamed = statement.blamed_message ? walker_.journal().find(scope, *statement.blamed_message) : nullptr;
  if (blamed == nullptr) return;
  deviation.at = blamed->message;
  deviation.side = sender(*blamed->message);
  deviation.reason = fmt::format("{}; then {}", describe(*blamed->message), deviation.reason);
}

void Run::time_out(Time now) {
  if (stops_at_suspect(now)) return;
  const Waiting due = *outlook_.due;
  const Pattern& pattern = due.statement->pattern;
  const bool is_own_timer = due.statement->timer && !(setback_ && setback_->stopped_timer);
  const std::string length = duration_text(due.deadline - due.since);
  const std::string name = is_own_timer ? timer_name(*due.statement, *due.scope) : "";
  Deviation deviation{Verdict::fail, sender(*pattern.direction),
                      fmt::format("no {} within {}", awaited_words(due),
                                  is_specified_timer(name) ? fmt::format("{} ({})", name, length) : length)};
  Silence silence = silence_of(pattern, due.since, now);
  for (const Waiting& other : outlook_.steps) {
    if (!procedure_.everyday || !other.expects_message() || other.optional || other.unseen) continue;
    // Any of the messages that could have come may be the one that was lost.
    silence.strata |= other.statement->pattern.strata;
    if (!other.is_from(*pattern.direction)) silence.direction.reset();
  }

  // An exchange in between that got no answer is the real cause, and so is a carrier that got none.
  const Event* last = walker_.journal().events.empty() ? nullptr : &walker_.journal().events.back();
  const Delivery* carried = unconfirmed_delivery();
  if (carried != nullptr && sender(carried->confirmation->pattern) == Side::network) {
    deviation.side = Side::network;
    deviation.reason = fmt::format("no answer to {}, and so {}", carried->carrier->words, deviation.reason);
    silence.direction = carried->confirmation->pattern.direction;
    silence.strata |= carried->confirmation->pattern.strata;
  } else if (last != nullptr && last->statement->kind == Step::note &&
             !last->message->layers.back().kind->outcomes.empty() && last->message->direction == pattern.direction) {
    deviation.side = sender(opposite(last->message->direction));
    deviation.reason = fmt::format("no answer to {}, and so {}", message_words(*last->message), deviation.reason);
    silence.direction.reset();
  }
  deviation.reason = with_because(std::move(deviation.reason), due.statement->because);
  apply_blames(*due.statement, *due.scope, deviation);
  if (setback_ && setback_->blames && !deviation.at) {
    deviation.side = *setback_->blames;
    deviation.at = setback_->message;
  }
  stop_for_absence(due, std::move(deviation), silence, nullptr);
}

// A STATUS names no procedure. It answered this one if nothing else does.
bool Run::stops_at_suspect(Time now) {
  if (!suspect_ || !outlook_.due) return false;
  const HeldMessage status = std::exchange(suspect_, nullptr);
  end_ = std::max(end_, std::min(now, status->time));
  stop(Waiting(*outlook_.due),
       {.verdict = Verdict::fail, .side = sender(*status), .reason = describe(*status), .refuses = true, .at = status},
       nullptr, end_);
  return true;
}

void Run::doubt_suspect() {
  if (const HeldMessage status = std::exchange(suspect_, nullptr))
    suffer({status, describe(*status) + ", which may answer another request"});
}

Run::Effect Run::reject(const Standing& rejection) {
  const HeldMessage& message = walker_.message();
  const Statement& statement = *rejection.statement;
  if (procedure_.everyday && message->layers.back().kind->status && !statement.pattern.where && outlook_.due) {
    if (!suspect_) suspect_ = message;
    return note(rejection);
  }
  // A request that is blamed on something else is no refusal: it shows that the awaited message is missing.
  const MessageKind& kind = *message->layers.back().kind;
  const Waiting step = step_for(message->direction);
  const bool shows_absence =
      !kind.response && !kind.status && step.expects_message() && (statement.blamed_message || statement.blamed_side);
  Deviation deviation{.side = sender(message->direction), .refuses = !shows_absence};
  deviation.reason = shows_absence && !statement.because.empty() ? with_because(statement.because, describe(*message))
                                                                 : with_because(describe(*message), statement.because);
  apply_blames(statement, *rejection.scope, deviation);
  const bool fails = procedure_.everyday || deviation.side == Side::ue;
  deviation.verdict = fails ? Verdict::fail : Verdict::inconc;
  if (!fails) deviation.advice = network_advice;
  if (shows_absence) {
    stop_for_absence(step, std::move(deviation), silence_of(step.statement->pattern, step.since, message->time),
                     message);
  } else {
    stop(step, std::move(deviation), message, message->time);
  }
  return Effect::stopped;
}

void Run::restart(const Statement& statement, const Scope& scope, Duration length) {
  Journal& journal = walker_.journal();
  const VariableSet owner = journal.find(scope, *statement.timer)->owner;
  journal.bind(owner, *statement.timer).timer = {walker_.message()->time, length};
}

Run::Effect Run::set_back(const Standing& standing) {
  const HeldMessage& message = walker_.message();
  const Statement& statement = *standing.statement;
  Setback setback{message, with_because(describe(*message), statement.because), statement.blamed_side, standing};
  const Binding* running = statement.timer ? walker_.journal().find(*standing.scope, *statement.timer) : nullptr;
  if (running != nullptr) {
    setback.stopped_timer = setback_ && setback_->stopped_timer ? *setback_->stopped_timer : running->timer.length;
    const std::optional<std::int64_t> pause =
        statement.value ? walker_.evaluator(*standing.scope).number(*statement.value) : std::nullopt;
    restart(statement, *standing.scope, pause ? Duration(*pause) : *setback.stopped_timer);
  }
  // The same setback again takes the place of the one before: a MAC failure may follow a resynchronisation.
  if (!setback_ || setback_->rule.statement == &statement || running != nullptr) setback_ = std::move(setback);
  return record(standing);
}

void Run::overcome_setback() {
  if (!setback_ || setback_->rule.statement == nullptr) return;
  const Statement& statement = *setback_->rule.statement;
  if (!statement.until || walker_.evaluator(*setback_->rule.scope).picks(*statement.until) != Truth::yes) return;
  if (setback_->stopped_timer) restart(statement, *setback_->rule.scope, *setback_->stopped_timer);
  setback_.reset();
  settle();
}

void Run::check_opening(const HeldMessage& mark) {
  static const Journal empty;
  const auto applies = [&](const OpeningLimit& limit) {
    if (limit.within) return mark->time - first_->time > *limit.within;
    return Evaluator(walker_.settings(), empty, Scope{&procedure_}, *mark).truth(*limit.unless) == Truth::yes;
  };
  const auto limit = std::ranges::find_if(procedure_.opening_limits, applies);
  std::vector<Event>& events = walker_.journal().events;
  const auto opening = std::ranges::find_if(
      events, [&](const Event& event) { return event.message == first_ && event.statement->kind == Step::message; });
  if (limit == procedure_.opening_limits.end() || mark == first_ || opening == events.end()) return;
  const Waiting step{opening->statement, opening->scope};
  // The steps so far were those of something else, and decide nothing.
  events.erase(opening, events.end());
  deviations_.clear();
  silences_.clear();
  deliveries_.clear();
  setback_.reset();
  stop(step,
       {Verdict::inconc, Side::network, fmt::format("{}: {}", message_words(*mark), limit->because),
        "Set the test up as the procedure requires, and run it again."},
       mark, mark->time);
  deviations_.back().left_open.set();
}

}  // namespace sigverdict
