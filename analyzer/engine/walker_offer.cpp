// The part of Walker that finds the step which takes a message, and passes over what may be left out on the way.
#include <fmt/core.h>

#include "analyzer/engine/step_bounds.h"
#include "analyzer/engine/wording.h"
#include "analyzer/language/suffixes.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Accept = Offer::Accept;
using Step = Statement::Kind;

bool is_rival(const Pattern& pattern, const Message& message) {
  if (pattern.direction != message.direction || message.layers.empty()) return false;
  const MessageKind* kind = message.layers.back().kind;
  if (kind->status) return pattern.strata.overlaps(kind->protocol->stratum->bit);
  const auto replaces = [&](const Layer& layer) {
    return std::ranges::any_of(pattern.layers.back().kinds,
                               [&](const MessageKind* due) { return std::ranges::count(due->rivals, layer.kind) > 0; });
  };
  return std::ranges::any_of(message.layers, replaces);
}

// The outer layers of a pattern are checked like fields.
void check_carriers(const Pattern& pattern, const Message& message, Strata ignored, Findings& findings) {
  for (std::size_t i = 0; i + 1 < pattern.layers.size(); ++i) {
    const Protocol& protocol = *pattern.layers[i].kinds.front()->protocol;
    const Layer* carrier = ignored.overlaps(protocol.stratum->bit) ? nullptr : message.layer(protocol);
    if (carrier != nullptr && !pattern.layers[i].allows(carrier->kind)) {
      findings.faults.push_back(
          fmt::format("carried in {}, expected {}", carrier->kind->words, layer_words(pattern.layers[i])));
    } else if (carrier == nullptr && protocol.stratum->role == Stratum::Role::essential) {
      findings.faults.push_back(fmt::format("sent on its own, expected inside {}", layer_words(pattern.layers[i])));
    }
  }
}

std::string with_unobserved(std::string remark, const std::vector<const Check*>& checks) {
  for (const Check* check : checks) remark.append(remark.empty() ? "not observed: " : "; ").append(check->text);
  return remark;
}

// Calls `visit` with each amendment that the calls in progress make to a step, and the scope that it was written in.
template <typename Visit>
void for_each_amendment(const Term& step, const Message& message, const Visit& visit) {
  for (const Scope* scope = step.scope.get(); scope->is_amended; scope = scope->caller.get()) {
    for (const Statement& amendment : scope->call->amendments) {
      if ((amendment.label.empty() || amendment.label == step.statement->label) &&
          amendment.pattern.direction == message.direction && picked_layer(amendment.pattern, message) != nullptr)
        visit(amendment, *scope->caller);
    }
  }
}

}  // namespace

Event Walker::judge(const Term& step) const {
  const Statement& statement = *step.statement;
  Event event{&statement, step.scope, StepState::passed, message_->time, message_};
  const Layer& layer = *picked_layer(statement.pattern, *message_);
  if (layer.malformed && !everyday_ && !message_->relayed) {
    event.state = StepState::inconclusive;
    event.deviation = Deviation{.reason = layer.kind->words + " cannot be decoded whole",
                                .advice = "Look at the frame in Wireshark. If it is sound, use a newer libwireshark."};
    return event;
  }
  if (statement.is_refusal) {
    const bool fails = everyday_ || message_->direction == Direction::uplink;
    event.state = fails ? StepState::failed : StepState::inconclusive;
    event.deviation = Deviation{fails ? Verdict::fail : Verdict::inconc, sender(message_->direction),
                                describe(*message_), fails ? "" : network_advice};
    return event;
  }
  Findings findings;
  check_carriers(statement.pattern, *message_, settings_.ignored, findings);
  memo_.check(evaluator(*step.scope), statement.checks, findings);
  // The caller's contents may contradict the step's own, which then prove nothing.
  for_each_amendment(step, *message_, [&](const Statement& amendment, const Scope&) {
    if (!amendment.checks.empty())
      std::ranges::move(std::exchange(findings.faults, {}), std::back_inserter(findings.doubts));
  });
  for_each_amendment(step, *message_, [&](const Statement& amendment, const Scope& caller) {
    evaluator(caller).check(amendment.checks, findings);
  });
  check_earliest(step, evaluator(*step.scope), *message_, findings);
  StepCell(step, *message_).check(journal_, event, findings);
  // They are still to be checked when a fault takes their place in the reason.
  std::ranges::move(findings.by_hand, std::back_inserter(findings.faults.empty() ? findings.doubts : findings.notes));
  event.notes = std::move(findings.notes);
  if (!findings.unobserved.empty()) event.remark = with_unobserved(event.remark, findings.unobserved);
  if (findings.faults.empty() && findings.doubts.empty()) return event;

  const Side side = sender(message_->direction);
  const bool proven = !findings.faults.empty();
  const bool fails = proven && (everyday_ || side == Side::ue);
  event.state = fails ? StepState::failed : StepState::inconclusive;
  event.deviation = Deviation{fails ? Verdict::fail : Verdict::inconc,
                              side,
                              layer.kind->words + ": " + joined(proven ? findings.faults : findings.doubts, "; "),
                              {},
                              proven && !fails};
  if (!fails) {
    event.deviation->advice =
        proven ? network_advice
               : "The rule cannot tell whether this is a fault. Judge the frame against the specification.";
  }
  return event;
}

std::optional<Progress> Walker::offer_message(const Term& step, const Offer& offer) {
  const Statement& statement = *step.statement;
  const Pattern& pattern = statement.pattern;
  if (offer.accept == Accept::time) return std::nullopt;
  if (offer.accept == Accept::rival ? !is_rival(pattern, *message_) : picked_layer(pattern, *message_) == nullptr)
    return std::nullopt;
  if (everyday_ && pattern.strata.without(settings_.ignored).empty()) return std::nullopt;
  if (message_->unreadable && message_->unreadable->hides.overlaps(pattern.strata)) return std::nullopt;
  const Truth selected = evaluator(*step.scope).selects(pattern);
  if (selected == Truth::no || (selected == Truth::unknown && offer.accept == Accept::certain)) return std::nullopt;
  if (const std::optional<Timer> timer = limit(step); timer && !timer->loose && offer.now > timer->end())
    return std::nullopt;

  Event event = offer.accept <= Accept::any_fields ? judge(step) : Event{&statement, step.scope};
  if (offer.accept == Accept::exact && event.deviation) {
    found_fault_ = true;
    return std::nullopt;
  }
  journal_.events.push_back(std::move(event));
  StepCell(step, *message_).bind(journal_);
  if (statement.variable) journal_.bind_group(step.scope->variables, *statement.variable, message_);
  for_each_amendment(step, *message_, [&](const Statement& amendment, const Scope& caller) {
    if (amendment.variable) journal_.bind_group(caller.variables, *amendment.variable, message_);
  });
  return Progress{nullptr, {offer.now}};
}

Pace Walker::finish_timer(const Term& wait, Time now) {
  const Statement& statement = *wait.statement;
  const Time end = std::min(wait.timer.end(), now);
  Event& event = journal_.events.emplace_back(Event{&statement, wait.scope, StepState::passed, end});
  if (statement.kind == Step::forbid && (!observable(statement.pattern) || on_unseen_leg(statement.pattern))) {
    event.state = StepState::not_observed;
    event.remark = why_unobserved(statement, settings_.ignored);
    if (observable(statement.pattern)) {
      event.state = StepState::inconclusive;
      event.deviation = Deviation{.reason = event.remark, .advice = "Capture that leg too.", .stops = false};
    }
  } else if (wait.timer.loose) {
    event.state = StepState::not_observed;
    event.remark = "the step that starts it was not observed";
    return wait.pace;
  }
  return {std::max(end, wait.pace.since), statement.kind == Step::forbid && wait.pace.unguarded};
}

std::optional<Progress> Walker::offer_timer(const Term& wait, const Offer& offer) {
  const Statement& statement = *wait.statement;
  const bool forbids = statement.kind == Step::forbid;
  if (offer.accept == Accept::time) {
    const Time end = wait.timer.end() + (forbids ? Duration() : tolerance(wait.timer));
    if (wait.timer.loose || offer.now < end) return std::nullopt;
    return Progress{nullptr, finish_timer(wait, offer.now)};
  }
  if (!forbids || offer.accept == Accept::rival || offer.now > wait.timer.end() || !observable(statement.pattern) ||
      evaluator(*wait.scope).picks(statement.pattern) == Truth::no) {
    return std::nullopt;
  }
  const Truth on_its_cell = StepCell(wait, *message_).holds(journal_);
  if (on_its_cell == Truth::no) return std::nullopt;
  if (on_its_cell == Truth::unknown) {
    journal_.events.push_back({&statement, wait.scope, StepState::inconclusive, offer.now, message_});
    journal_.events.back().deviation = Deviation{
        .reason = message_words(*message_) + " was sent in the window, but the capture does not show on which cell",
        .advice = "Capture the cells' SIB1 too, or N2 or S1."};
    return Progress{nullptr, {offer.now}};
  }
  const Side side = sender(message_->direction);
  const bool fails = (everyday_ || side == Side::ue) && !statement.unconfirmed;
  journal_.events.push_back({.statement = &statement,
                             .scope = wait.scope,
                             .state = fails ? StepState::failed : StepState::inconclusive,
                             .time = offer.now,
                             .message = message_,
                             .deviation = Deviation{fails ? Verdict::fail : Verdict::inconc, side,
                                                    fmt::format("{} was sent {} into the {} in which it is forbidden",
                                                                picked_layer(statement.pattern, *message_)->kind->words,
                                                                duration_text(offer.now - wait.timer.start),
                                                                duration_text(wait.timer.length)),
                                                    fails ? "" : network_advice}});
  return Progress{nullptr, {offer.now}};
}

inline bool Walker::may_come(const KindSieve& kinds, const Offer& offer) const {
  return offer.accept == Accept::time || kinds.overlaps(kinds_) || (offer.accept == Accept::rival && has_status_);
}

inline bool Walker::ignores(const Term& sequence) const {
  const Block& block = *sequence.steps.block;
  const Statement::Preview& preview = block[sequence.next - 1].preview;
  return may_come(preview.ignored, {}) && std::ranges::any_of(preview.standing, [&](std::size_t i) {
           return i >= sequence.steps.begin && block[i].kind == Step::ignore &&
                  evaluator(*sequence.scope).picks(block[i].pattern) == Truth::yes;
         });
}

Progress Walker::resume(const Term& sequence, Progress head) {
  if (!head.term) return start(sequence.steps, sequence.next, sequence.scope, head.pace);
  return {new Term(std::move(head.term), sequence.steps, sequence.next, sequence.scope, sequence.pace), head.pace};
}

std::optional<Progress> Walker::offer_fresh(const Progress& fresh, Journal::Mark before, const Offer& offer) {
  std::optional<Progress> taken = fresh.term ? this->offer(fresh.term, offer) : std::nullopt;
  if (!taken) journal_.roll_back(before);
  return taken;
}

std::optional<Progress> Walker::offer_sequence(const Term& sequence, const Offer& offer) {
  const Block& block = *sequence.steps.block;
  if (!may_come(block[sequence.next - 1].preview.onwards, offer) || (offer.accept != Accept::time && ignores(sequence)))
    return std::nullopt;
  if (std::optional<Progress> head = this->offer(sequence.head, offer)) return resume(sequence, std::move(*head));
  if (sequence.next == sequence.steps.end || !may_come(block[sequence.next].preview.onwards, offer))
    return std::nullopt;
  const Journal::Mark before = journal_.mark();
  const std::optional<Pace> pace = skip(sequence.head, offer);
  if (!pace) return std::nullopt;
  return offer_fresh(resume(sequence, {nullptr, *pace}), before, offer);
}

std::optional<Progress> Walker::offer_parts(const Term& term, const Offer& offer) {
  for (std::size_t i = 0; i < term.parts.size(); ++i) {
    const std::optional<Progress> part = this->offer(term.parts[i], offer);
    if (!part) continue;
    CountedPtr<Term> moved(new Term(term));
    if (part->term) {
      moved->parts[i] = part->term;
    } else {
      moved->parts.erase(moved->parts.begin() + static_cast<std::ptrdiff_t>(i));
      moved->pace = part->pace;
    }
    const bool done = moved->parts.empty() && (term.kind == Term::Kind::parallel || term.rounds_left == 0);
    return Progress{done ? nullptr : std::move(moved), part->pace};
  }
  return std::nullopt;
}

std::optional<Progress> Walker::offer_new_round(const Term& rounds, const Offer& offer) {
  constexpr std::size_t most_open_rounds = 256;
  if (rounds.rounds_left == 0 || rounds.parts.size() == most_open_rounds) return std::nullopt;
  const Journal::Mark before = journal_.mark();
  CountedPtr<Term> moved(new Term(rounds));
  if (!rounds.statement->interleaved && !rounds.parts.empty()) {
    const std::optional<Pace> pace = skip(rounds.parts[0], offer);
    if (!pace) return std::nullopt;
    moved->parts.clear();
    moved->pace = *pace;
  }
  ScopePtr scope;
  const Progress fresh = start_round(*moved, scope);
  // A round that only time began would be followed by another for ever.
  const bool may_begin = offer.accept != Accept::time || rounds.rounds_left;
  const std::optional<Progress> round = offer_fresh(may_begin ? fresh : Progress(), before, offer);
  if (!round) return std::nullopt;
  if (rounds.statement->key) {
    const Values key = evaluator(*scope).values(*rounds.statement->key);
    if (!moved->round_keys) moved->round_keys = std::vector<Atom>();
    std::vector<Atom>& used_keys = *moved->round_keys;
    if (!key.atoms.empty() &&
        std::ranges::any_of(used_keys, [&](const Atom& used) { return equal(used, key.atoms[0]); })) {
      journal_.roll_back(before);
      return std::nullopt;
    }
    if (!key.atoms.empty()) used_keys.push_back(key.atoms[0]);
  }
  if (moved->rounds_left) --*moved->rounds_left;
  round->term ? moved->parts.push_back(round->term) : void(moved->pace = round->pace);
  const bool done = moved->parts.empty() && moved->rounds_left == 0;
  return Progress{done ? nullptr : std::move(moved), round->pace};
}

std::optional<Progress> Walker::offer(const TermPtr& term, const Offer& offer) {
  if (term->statement != nullptr && !may_come(term->statement->preview.within, offer)) return std::nullopt;
  switch (term->kind) {
    case Term::Kind::message: return offer_message(*term, offer);
    case Term::Kind::timer: return offer_timer(*term, offer);
    case Term::Kind::sequence: return offer_sequence(*term, offer);
    case Term::Kind::parallel: return offer_parts(*term, offer);
    case Term::Kind::rounds:
      if (std::optional<Progress> taken = offer_parts(*term, offer)) return taken;
      return offer_new_round(*term, offer);
    case Term::Kind::choice:
      for (const Block& block : options(*term->statement, *term->scope).first) {
        if (block.empty() || !may_come(block.front().preview.onwards, offer)) continue;
        const Journal::Mark before = journal_.mark();
        if (std::optional<Progress> taken =
                offer_fresh(start(all_steps(block), 0, term->scope, term->pace), before, offer))
          return taken;
      }
  }
  return std::nullopt;
}

std::optional<Pace> Walker::skip_message(const Term& step, const Offer& offer) {
  const Pattern& pattern = step.statement->pattern;
  if (!everyday_ && !observable(pattern)) return pass_unobserved(*step.statement, step.scope, step.pace);
  const Offer::Leeway& leeway = offer.leeway;
  const bool tolerated = pattern.direction == Direction::uplink ? leeway.uplink_steps : leeway.downlink_steps;
  if (!tolerated && !((leeway.uplink_steps || leeway.downlink_steps) && on_unseen_leg(pattern))) return std::nullopt;
  journal_.events.push_back({step.statement, step.scope, StepState::not_reached});
  if (pattern.direction == Direction::uplink) ++uplink_steps_passed_over_;
  return step.pace;
}

std::optional<Pace> Walker::skip_timer(const Term& wait, const Offer& offer) {
  const bool forbids = wait.statement->kind == Step::forbid;
  const bool is_over = forbids ? offer.now > wait.timer.end() : offer.now >= wait.timer.end() - tolerance(wait.timer);
  if (wait.timer.loose || (is_over && offer.accept != Accept::time)) return finish_timer(wait, offer.now);
  if (!offer.leeway.running_timers) return std::nullopt;
  journal_.events.push_back({wait.statement, wait.scope, StepState::not_reached, wait.timer.start});
  return wait.pace;
}

std::optional<Pace> Walker::skip_parts(const Term& term, const Offer& offer) {
  Pace pace = term.pace;
  for (const TermPtr& part : term.parts) {
    const std::optional<Pace> skipped = skip(part, offer);
    if (!skipped) return std::nullopt;
    pace = later(pace, *skipped);
  }
  if (term.rounds_left.value_or(0) == 0) return pace;
  ScopePtr scope;
  const Progress round = start_round(term, scope);
  return round.term ? skip(round.term, offer) : round.pace;
}

std::optional<Pace> Walker::skip_choice(const Term& choice, const Offer& offer) {
  const auto [blocks, may_be_left_out] = options(*choice.statement, *choice.scope);
  if (may_be_left_out) return choice.pace;
  // A block that needs no leeway goes first, so that nothing counts as missing which need not be there.
  const bool has_leeway = offer.leeway.running_timers || offer.leeway.uplink_steps || offer.leeway.downlink_steps;
  if (const std::optional<Pace> pace = has_leeway ? skip_choice(choice, {offer.accept, offer.now}) : std::nullopt)
    return pace;
  for (const Block& block : blocks) {
    const Journal::Mark before = journal_.mark();
    const Progress option = start(all_steps(block), 0, choice.scope, choice.pace);
    if (const std::optional<Pace> pace = option.term ? skip(option.term, offer) : option.pace) return pace;
    journal_.roll_back(before);
  }
  return std::nullopt;
}

std::optional<Pace> Walker::skip(const TermPtr& term, const Offer& offer) {
  const Journal::Mark before = journal_.mark();
  std::optional<Pace> pace;
  switch (term->kind) {
    case Term::Kind::message: return skip_message(*term, offer);
    case Term::Kind::timer: return skip_timer(*term, offer);
    case Term::Kind::choice: return skip_choice(*term, offer);
    case Term::Kind::parallel:
    case Term::Kind::rounds: pace = skip_parts(*term, offer); break;
    case Term::Kind::sequence:
      if ((pace = skip(term->head, offer))) {
        const Progress rest = resume(*term, {nullptr, *pace});
        pace = rest.term ? skip(rest.term, offer) : rest.pace;
      }
  }
  if (!pace) journal_.roll_back(before);
  return pace;
}

}  // namespace sigverdict
