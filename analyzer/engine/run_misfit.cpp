// The part of Run that decides what a message means when no step takes it: too early, after a lost frame, or wrong.
#include <fmt/core.h>

#include "analyzer/engine/run.h"
#include "analyzer/engine/wording.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Accept = Offer::Accept;
using Step = Statement::Kind;

bool answers(const Layer& response, const Layer& request) {
  const auto same = [&](const FieldSpec* key) {
    const Field a = response.fields[key->name];
    const Field b = request.fields[key->name];
    return a.number() == b.number() && a.text() == b.text();
  };
  return std::ranges::count(request.kind->outcomes, response.kind) > 0 &&
         std::ranges::all_of(response.kind->protocol->exchange_key, same);
}

}  // namespace

// The answer to a request that passed by passes by too.
bool Run::answers_passer_by(bool only_named) {
  const HeldMessage& message = walker_.message();
  if (message->layers.empty() || !message->layers.back().kind->response) return false;
  const auto is_answered = [&](const Layer& layer) {
    return answers(message->layers.back(), layer) && (!only_named || is_named(layer));
  };
  const auto request = std::ranges::find_if(passed_requests_, [&](const HeldMessage& earlier) {
    return earlier->direction != message->direction && std::ranges::any_of(earlier->layers, is_answered);
  });
  if (request == passed_requests_.end()) return false;
  passed_requests_.erase(request);
  let_pass(message);
  return true;
}

// If a later step would take the message: the first step or timer that stands in the way.
std::optional<Event> Run::first_passed_over(Accept accept, Offer::Leeway leeway) {
  Journal& journal = walker_.journal();
  const Journal::Mark before = journal.mark();
  if (!walker_.offer(term_, {accept, walker_.message()->time, leeway})) return std::nullopt;
  const auto first = std::find_if(journal.events.begin() + static_cast<std::ptrdiff_t>(before.events),
                                  journal.events.end(), [&](const Event& event) {
                                    const bool is_timer = event.statement->kind != Step::message;
                                    return event.state == StepState::not_reached &&
                                           (!is_timer || (!leeway.uplink_steps && !leeway.downlink_steps));
                                  });
  std::optional<Event> found;
  if (accept == Accept::rival) {
    found = *std::find_if(journal.events.rbegin(), journal.events.rend(), [](const Event& event) {
      return event.statement->kind == Step::message && event.state == StepState::passed;
    });
  } else if (first != journal.events.end()) {
    found = *first;
  }
  journal.roll_back(before);
  return found;
}

bool Run::stops_as_early_or_lost() {
  const HeldMessage& message = walker_.message();
  const bool from_ue = message->direction == Direction::uplink;
  const Side side = sender(message->direction);
  const auto is_timer = [](const Waiting& step) { return !step.expects_message(); };
  if (const auto timer = std::ranges::any_of(outlook_.steps, is_timer)
                             ? first_passed_over(Accept::kind, {.running_timers = true})
                             : std::nullopt) {
    const bool is_window = timer->statement->kind == Step::forbid;
    const bool fails = !is_window && (from_ue || procedure_.everyday) && !timer->statement->unconfirmed;
    stop({timer->statement, timer->scope},
         {fails ? Verdict::fail : Verdict::inconc, is_window ? Side::network : side,
          fmt::format("{} came too early: {} into {}", message_words(*message),
                      duration_text(message->time - *timer->time),
                      is_window ? "the window" : timer_name(*timer->statement, *timer->scope)),
          fails ? "" : network_advice},
         message, message->time);
    return true;
  }

  if (procedure_.everyday && !message->layers.back().kind->response) return false;
  const std::uint32_t passed_before = walker_.uplink_steps_passed_over();
  std::optional<Event> missing = first_passed_over(Accept::kind, {true, !from_ue, from_ue});
  // The walk through all that is left is long, and of use only if a step of the UE is the first in its way.
  if (!missing && !from_ue && !procedure_.everyday && walker_.uplink_steps_passed_over() != passed_before) {
    missing = first_passed_over(Accept::certain, {true, true, true});
    if (missing && missing->statement->pattern.direction != Direction::uplink) missing.reset();
  }
  if (!missing) return false;
  const Waiting step{missing->statement, missing->scope};
  const Pattern& pattern = step.statement->pattern;
  if (walker_.on_unseen_leg(pattern)) {
    stop(step, unseen_layer(pattern, walker_.settings().ignored), message, message->time);
  } else {
    stop(step,
         {.reason = fmt::format("{} is missing, but the {} carried on with {}", pattern.words,
                                side_words(message->direction), describe(*message)),
          .advice = "A frame was probably lost. Capture again without loss."},
         message, message->time);
  }
  return true;
}

bool Run::is_named(const Layer& layer) const {
  return !walker_.settings().ignored.overlaps(layer.kind->protocol->stratum->bit) &&
         std::ranges::any_of(outlook_.steps,
                             [&](const Waiting& step) { return step.in_progress->names_kind[layer.kind->index]; });
}

bool Run::is_named() const {
  const std::vector<Layer>& layers = walker_.message()->layers;
  // A numbered status says nothing of what it answers. It is wrong only as the rival of a step that picks it.
  if (is_digit(layers.back().kind->name.front())) return false;
  return std::ranges::any_of(layers, [&](const Layer& layer) { return is_named(layer); });
}

// The step that a message came in place of.
const Waiting& Run::step_for(Direction direction) const {
  const Message& message = *walker_.message();
  const auto fit = [&](const Waiting& step) {
    const Pattern& pattern = step.statement->pattern;
    const bool same_way = step.is_from(direction);
    return std::tuple(
        same_way && picked_layer(pattern, message) != nullptr, same_way && !step.optional, !step.optional,
        !message.layers.empty() && pattern.strata.overlaps(message.layers.back().kind->protocol->stratum->bit),
        !step.unseen);
  };
  return *std::ranges::max_element(outlook_.steps, {}, fit);
}

bool Run::stops_as_wrong() {
  const HeldMessage& message = walker_.message();
  const bool declared = find_standing(Step::wrong).has_value();
  if (procedure_.everyday && !declared) return false;
  const std::optional<Event> replaced = first_passed_over(Accept::rival, {});
  if (!replaced && !declared && !is_named()) return false;

  Waiting step = step_for(message->direction);
  const auto is_replaced = [&](const Waiting& waiting) { return replaced && waiting.statement == replaced->statement; };
  if (const auto found = std::ranges::find_if(outlook_.steps, is_replaced); found != outlook_.steps.end())
    step = *found;
  const bool same_kind = step.expects_message() && picked_layer(step.statement->pattern, *message) != nullptr;
  Deviation wrong{Verdict::fail, sender(message->direction),
                  same_kind
                      ? fmt::format("{} is not the one that was due: {}", describe(*message),
                                    step.statement->pattern.where &&
                                            walker_.evaluator(*step.scope).selects(step.statement->pattern) == Truth::no
                                        ? walker_.evaluator(*step.scope).explain(*step.statement->pattern.where)
                                        : "it is late, or repeats an earlier one")
                      : fmt::format("{}, where {} was due", describe(*message), awaited_words(step))};

  // A UE that is kept waiting sends its request again, or gives up. That is the network's doing.
  constexpr Duration shortest_retry = std::chrono::milliseconds(500);
  constexpr Duration long_silence = std::chrono::seconds(5);
  const bool repeats = last_taken_ && last_taken_->layers.back().kind == message->layers.back().kind && !declared;
  if (wrong.side == Side::ue && step.is_from(Direction::downlink) &&
      message->time - last_taken_->time >= (repeats ? shortest_retry : long_silence)) {
    wrong = {Verdict::fail, Side::network,
             fmt::format("no {} came, and the UE sent {}", awaited_words(step), describe(*message))};
  }
  step.unseen &= !replaced && !declared && wrong.side == Side::ue;
  wrong.refuses = wrong.side == Side::network && message->layers.back().kind->response;
  // A lost message of either side, on the path of this one or of the one that was due, may have led to it.
  Silence silence = silence_of(step.statement->pattern, step.since, message->time);
  silence.direction.reset();
  silence.strata |= message->layers.back().kind->protocol->stratum->bit;
  stop_for_absence(step, std::move(wrong), silence, message);
  return true;
}

}  // namespace sigverdict
