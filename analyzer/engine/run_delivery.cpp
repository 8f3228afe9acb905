// The part of Run that waits to see whether the messages that it took have arrived.
#include <fmt/core.h>

#include "analyzer/engine/run.h"
#include "analyzer/engine/wording.h"

namespace sigverdict {
namespace {

const Clause* awaited_confirmation(const MessageRule& rule) {
  const auto found = std::ranges::find_if(
      rule.clauses, [](const Clause& clause) { return clause.kind == Clause::Kind::confirmed && clause.within; });
  return found != rule.clauses.end() ? &*found : nullptr;
}

}  // namespace

void Run::await_delivery(std::size_t event, const TermPtr& before) {
  constexpr Duration usual_window = std::chrono::seconds(1);
  constexpr std::size_t most_awaited = 64;
  const Event& taken = walker_.journal().events[event];
  const Message& message = *taken.message;
  const Layer* picked = picked_layer(taken.statement->pattern, message);
  for (Delivery& earlier : deliveries_) {
    // What the receiver sends next shows that it has the message.
    earlier.answered |= earlier.message->direction != message.direction && picked != nullptr &&
                        !picked->kind->protocol->stratum->between_nodes;
  }
  if (picked == nullptr || message.relayed) return;
  for (const Layer* carrier = message.layers.data(); carrier != picked; ++carrier) {
    for (const MessageRules::Entry& entry : around_.rules.naming(MessageRule::Kind::delivery, *carrier->kind)) {
      if (entry.rule->only_everyday && (!procedure_.everyday || taken.statement->is_standing())) continue;
      if (!ClauseReader(walker_.settings(), *entry.rule).picks(*entry.clause, message)) continue;
      const Clause* confirmation = awaited_confirmation(*entry.rule);
      const Duration window =
          confirmation != nullptr ? *confirmation->within : entry.clause->within.value_or(usual_window);
      if (deliveries_.size() == most_awaited) deliveries_.erase(deliveries_.begin());
      deliveries_.push_back(
          {entry, taken.message, carrier->kind, picked->kind, event, before, message.time + window, confirmation});
    }
  }
}

const Run::Delivery* Run::unconfirmed_delivery() const {
  const auto found = std::ranges::find_if(
      deliveries_, [](const Delivery& delivery) { return delivery.confirmation != nullptr && !delivery.answered; });
  return found != deliveries_.end() ? &*found : nullptr;
}

Time Run::deliveries_end() const {
  Time first = Time::max();
  for (const Delivery& delivery : deliveries_) {
    if (!delivery.answered) first = std::min(first, delivery.deadline);
  }
  return first;
}

// The step that took the message, or if it was only noted, the one that is due.
Waiting Run::step_of(const Delivery& delivery) const {
  const Event& event = walker_.journal().events[delivery.event];
  if (event.statement->is_standing() && term_ && outlook_.due) return *outlook_.due;
  return {event.statement, event.scope};
}

void Run::take_back(const Delivery& delivery, std::string_view remark) {
  Event& event = walker_.journal().events[delivery.event];
  if (event.deviation) return;
  event.state = StepState::not_observed;
  event.remark = remark;
}

void Run::stop_undelivered(const Delivery& delivery, Deviation deviation, const HeldMessage& message, Time time) {
  const Waiting step = step_of(delivery);
  take_back(delivery, "it was sent, but has not been seen to arrive");
  stop(step, std::move(deviation), message, time);
}

void Run::apply_outcome(const Delivery& delivery, const Clause& outcome, const std::string& words,
                        const HeldMessage& message) {
  const std::string& carried = delivery.carried->words;
  const Side side = outcome.blames.value_or(Side::network);
  if (outcome.kind == Clause::Kind::lost) {
    if (delivery.answered) return;
    if (term_) return suffer({message, words, side});
    return stop_undelivered(
        delivery,
        {Verdict::inconc, side, fmt::format("{}; nothing shows that the {} arrived", words, carried),
         "Run the procedure again."},
        message, message->time);
  }
  if (outcome.kind == Clause::Kind::refused || !procedure_.everyday) {
    const bool fails = procedure_.everyday;
    // The receiver itself may refuse what it got.
    const std::string effect = delivery.entry.rule->only_everyday ? "" : ", so the " + carried + " did not arrive";
    return stop_undelivered(delivery,
                            {.verdict = fails ? Verdict::fail : Verdict::inconc,
                             .side = side,
                             .reason = words + effect,
                             .advice = fails ? "" : network_advice,
                             .refuses = true},
                            message, message->time);
  }
  if (outcome.kind == Clause::Kind::diverted || delivery.message == first_) {
    abandoned_ = stopped_ = true;
    return;
  }
  take_back(delivery, "it is to be sent again: " + words);
  if (!delivery.before || delivery.message != last_taken_) return;
  term_ = delivery.before;
  std::erase_if(deliveries_, [&](const Delivery& other) { return other.message == delivery.message; });
  settle();
}

void Run::follow_deliveries(const HeldMessage& message) {
  for (std::size_t i = 0; i < deliveries_.size() && !stopped_;) {
    const Delivery& waiting = deliveries_[i];
    const bool is_over = waiting.confirmation == nullptr && waiting.deadline < message->time;
    const Clause* outcome = nullptr;
    std::string words;
    std::optional<ClauseReader> reader;
    for (const Clause& clause : waiting.entry.rule->clauses) {
      if (is_over || clause.kind == Clause::Kind::on || picked_layer(clause.pattern, *message) == nullptr) continue;
      if (!reader) reader.emplace(walker_.settings(), *waiting.entry.rule).bind(*waiting.entry.clause, waiting.message);
      if (!reader->picks(clause, *message)) continue;
      outcome = &clause;
      if (clause.kind != Clause::Kind::confirmed) words = reader->words(clause, *message);
      break;
    }
    if (outcome == nullptr && !is_over) {
      ++i;
      continue;
    }
    const Delivery settled = std::move(deliveries_[i]);
    deliveries_.erase(deliveries_.begin() + static_cast<std::ptrdiff_t>(i));
    if (outcome == nullptr || outcome->kind == Clause::Kind::confirmed) continue;
    apply_outcome(settled, *outcome, words, message);
    i = 0;
  }
}

// All steps are done, and only the word that their messages arrived is missing.
void Run::expire_deliveries(Time now) {
  for (const Delivery& delivery : deliveries_) {
    if (delivery.deadline >= now || delivery.confirmation == nullptr || delivery.answered) continue;
    const Pattern& answer = delivery.confirmation->pattern;
    Deviation doubt{
        Verdict::inconc, sender(answer),
        fmt::format("no answer to {} within {}, so nothing shows that the {} arrived", delivery.carrier->words,
                    duration_text(delivery.deadline - delivery.message->time), delivery.carried->words),
        "Look at the base station's log, and run the procedure again."};
    const Silence silence = silence_of(answer, delivery.message->time, delivery.deadline);
    if (const std::optional<Gap> gap = gap_in(silence))
      doubt = {.reason = fmt::format("{}: {}", doubt.reason, gap_words(*gap)), .advice = gap_advice};
    return stop_undelivered(delivery, std::move(doubt), nullptr, delivery.deadline);
  }
  std::erase_if(deliveries_, [&](const Delivery& delivery) { return delivery.deadline < now; });
}

void Run::give_up_deliveries(std::string_view why) {
  for (const Delivery& delivery : std::exchange(deliveries_, {})) {
    if (stopped_ || delivery.confirmation == nullptr || delivery.answered) continue;
    walker_.journal().events[delivery.event].notes.push_back(
        fmt::format("{} before the answer to {}, which carried it", why, delivery.carrier->words));
  }
}

}  // namespace sigverdict
