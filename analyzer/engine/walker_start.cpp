// The part of Walker that unfolds statements into terms.
#include <fmt/core.h>

#include "analyzer/engine/walker.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;

Progress waiting(const Term* term) { return {TermPtr(term), term->pace}; }

Values given_value(const RuleParameter& parameter, const std::string& text) {
  if (!parameter.choices.empty()) return {{{Expression::Type::text, 0, text}}};
  return {{{Expression::Type::number, parse_integer(text).value_or(0)}}};
}

Duration as_limit(std::optional<std::int64_t> nanoseconds, Duration otherwise) {
  constexpr Duration longest = std::chrono::hours(24 * 365);
  return nanoseconds ? std::clamp(Duration(*nanoseconds), Duration::zero(), longest) : otherwise;
}

}  // namespace

Pace later(const Pace& a, const Pace& b) {
  return {std::max(a.since, b.since), a.unguarded || b.unguarded, a.since >= b.since ? a.loose : b.loose};
}

Side sender(Direction direction) { return direction == Direction::uplink ? Side::ue : Side::network; }

Side sender(const Message& message) {
  const bool by_node = !message.layers.empty() && message.layers.back().kind->protocol->stratum->between_nodes &&
                       !message.layers.back().kind->carrier;
  return by_node ? Side::network : sender(message.direction);
}

Side sender(const Pattern& pattern) {
  const MessageKind& kind = *pattern.layers.back().kinds.front();
  if (kind.protocol->stratum->between_nodes && !kind.carrier) return Side::network;
  return sender(pattern.direction.value_or(Direction::uplink));
}

std::string why_unobserved(const Pattern& pattern, Strata ignored) {
  const Stratum& stratum = *pattern.layers.back().kinds.front()->protocol->stratum;
  return ignored.overlaps(stratum.bit) ? "left out by --ignore-layer " + stratum.name : stratum.when_missing;
}

bool Walker::observable(const Pattern& pattern) const {
  const Strata judged = pattern.strata.without(settings_.ignored);
  if (judged.empty()) return false;
  return pattern.role != Stratum::Role::carrier || message_->ue->visible.overlaps(judged | pattern.relayed_by);
}

bool Walker::on_unseen_leg(const Pattern& pattern) const {
  return pattern.role == Stratum::Role::leg && !message_->ue->visible.overlaps(pattern.strata);
}

std::optional<Timer> Walker::limit(const Term& step) const {
  const Statement& statement = *step.statement;
  if (statement.value)
    return Timer{step.pace.since, as_limit(evaluator(*step.scope).number(*statement.value), settings_.guard)};
  const Binding* timer = statement.timer ? journal_.find(*step.scope, *statement.timer) : nullptr;
  return timer != nullptr ? std::optional(timer->timer) : std::nullopt;
}

void Walker::bind_defaults(const Scope& scope, bool may_infer) {
  for (const RuleParameter& parameter : scope.procedure->parameters) {
    if (!parameter.default_value || (may_infer && parameter.is_inferred) ||
        journal_.find(scope, parameter.slot) != nullptr)
      continue;
    journal_.bind(scope.variables, parameter.slot, evaluator(scope).values(*parameter.default_value)).source =
        ParameterSource::default_value;
  }
}

void Walker::infer(const Statement& statement, const Scope& scope) {
  if (scope.outer) return infer(statement, *scope.outer);
  if (journal_.find(scope, *statement.variable) != nullptr) return;
  const Values values = evaluator(scope).values(*statement.value);
  if (!values.atoms.empty()) journal_.bind(scope.variables, *statement.variable, values, message_);
}

Progress Walker::start(const Procedure& procedure, Pace pace) {
  const std::size_t usual_events = everyday_ ? 8 : 32;
  journal_.events.reserve(usual_events);
  const ScopePtr scope(new Scope{&procedure});
  for (const RuleParameter& parameter : procedure.parameters) {
    const auto given = settings_.parameters.find(parameter.name);
    if (given == settings_.parameters.end()) continue;
    journal_.bind(scope->variables, parameter.slot, given_value(parameter, given->second)).source =
        ParameterSource::given;
  }
  bind_defaults(*scope, true);
  return start(all_steps(procedure.body), 0, scope, pace);
}

Progress Walker::start(Steps steps, std::size_t from, const ScopePtr& scope, Pace pace) {
  for (std::size_t i = from; i < steps.end; ++i) {
    i += (*steps.block)[i].idle_run;
    if (i >= steps.end) break;
    Progress head = start((*steps.block)[i], scope, pace);
    pace = head.pace;
    if (!head.term) continue;
    if (steps.end - steps.begin == 1) return head;
    return waiting(new Term(std::move(head.term), steps, i + 1, scope, pace));
  }
  return {nullptr, pace};
}

Pace Walker::pass_unobserved(const Statement& statement, const ScopePtr& scope, Pace pace) {
  journal_.events.push_back(
      {&statement, scope, StepState::not_observed, {}, {}, why_unobserved(statement, settings_.ignored)});
  // A carrier's steps take no time to speak of, but those of a whole leg may.
  pace.loose |= statement.pattern.role == Stratum::Role::leg;
  return pace;
}

Progress Walker::start_message(const Statement& statement, const ScopePtr& scope, Pace pace) {
  if (!everyday_ && !observable(statement.pattern)) return {nullptr, pass_unobserved(statement, scope, pace)};
  return waiting(new Term(Term::Kind::message, statement, scope, pace));
}

Progress Walker::start_timer_wait(const Statement& statement, const ScopePtr& scope, Pace pace) {
  Term wait(Term::Kind::timer, statement, scope, pace);
  wait.timer = limit(wait).value_or(Timer{pace.since, {}, true});
  return waiting(new Term(std::move(wait)));
}

Progress Walker::start_call(const Statement& statement, const ScopePtr& scope, Pace pace) {
  const Binding* earlier = statement.shared_variables ? journal_.find(*scope, *statement.shared_variables) : nullptr;
  const VariableSet variables = earlier != nullptr ? earlier->callee : journal_.new_variables();
  const ScopePtr callee(new Scope{.procedure = statement.callee,
                                  .variables = variables,
                                  .caller = scope,
                                  .call = &statement,
                                  .inherited = scope->purposes(statement.purposes),
                                  .is_amended = scope->is_amended || !statement.amendments.empty(),
                                  .has_cell = scope->has_cell || statement.cell});
  for (const std::optional<Slot>& slot : {statement.shared_variables, statement.variable}) {
    if (slot) journal_.bind_group(scope->variables, *slot).callee = variables;
  }
  bind_defaults(*callee, false);
  for (const auto& [slot, argument] : statement.arguments) {
    journal_.bind(variables, slot, evaluator(*scope).values(argument), message_);
  }
  return start(statement.called_steps, statement.called_steps.begin, callee, pace);
}

Progress Walker::start_repeat(const Statement& statement, const ScopePtr& scope, Pace pace) {
  Term rounds(Term::Kind::rounds, statement, scope, pace);
  if (!statement.value) return waiting(new Term(std::move(rounds)));
  rounds.rounds_left = evaluator(*scope).number(*statement.value);
  if (!rounds.rounds_left) {
    journal_.events.push_back(
        {.statement = &statement,
         .scope = scope,
         .state = StepState::inconclusive,
         .time = pace.since,
         .deviation = Deviation{
             .reason = fmt::format("the capture does not show the value of {}", statement.value->source.one_line()),
             .advice = "Give it with --param, or capture from the UE's registration on."}});
  }
  return rounds.rounds_left.value_or(1) > 0 ? waiting(new Term(std::move(rounds))) : Progress{nullptr, pace};
}

Progress Walker::start_round(const Term& rounds, ScopePtr& round) {
  round = rounds.scope;
  if (rounds.statement->interleaved) {
    Scope own = *rounds.scope;
    own.variables = journal_.new_variables();
    own.outer = rounds.scope;
    round = new Scope(std::move(own));
  }
  return start(all_steps(rounds.statement->blocks.front()), 0, round, rounds.pace);
}

void Walker::require(const Statement& statement, const ScopePtr& scope, Pace pace) {
  const Evaluator of_ue = evaluator(*scope);
  const Truth holds = of_ue.truth(*statement.value);
  Event event{&statement, scope, holds == Truth::yes ? StepState::passed : StepState::not_observed, pace.since};
  if (holds == Truth::unknown) event.remark = "the capture does not show it";
  if (holds == Truth::no) {
    event.state = StepState::inconclusive;
    event.message = message_;
    event.deviation = Deviation{
        .side = Side::network,
        .reason = fmt::format("precondition not met: {}{}", statement.because.empty() ? "" : statement.because + ": ",
                              of_ue.explain(*statement.value)),
        .advice = "Set the test up as the procedure requires, and run it again."};
  }
  journal_.events.push_back(std::move(event));
}

std::pair<std::span<const Block>, bool> Walker::options(const Statement& statement, const Scope& scope) const {
  const Truth condition = statement.kind == Step::if_ ? evaluator(scope).truth(*statement.value) : Truth::unknown;
  if (condition != Truth::unknown) return {{&statement.blocks[condition == Truth::yes ? 0 : 1], 1}, false};
  return {statement.blocks, statement.kind == Step::optional};
}

Progress Walker::start(const Statement& statement, const ScopePtr& scope, Pace pace) {
  switch (statement.kind) {
    case Step::message: return start_message(statement, scope, pace);
    case Step::forbid:
    case Step::expires: return start_timer_wait(statement, scope, pace);
    case Step::call: return start_call(statement, scope, pace);
    case Step::repeat: return start_repeat(statement, scope, pace);
    case Step::if_:
    case Step::either:
    case Step::optional: {
      const auto [blocks, may_be_left_out] = options(statement, *scope);
      return blocks.size() == 1 && !may_be_left_out ? start(all_steps(blocks[0]), 0, scope, pace)
                                                    : waiting(new Term(Term::Kind::choice, statement, scope, pace));
    }
    case Step::parallel: {
      Term branches(Term::Kind::parallel, statement, scope, pace);
      branches.parts.reserve(statement.blocks.size());
      for (const Block& block : statement.blocks) {
        Progress branch = start(all_steps(block), 0, scope, pace);
        branch.term ? branches.parts.push_back(std::move(branch.term))
                    : void(branches.pace = later(branch.pace, branches.pace));
      }
      return branches.parts.empty() ? Progress{nullptr, branches.pace} : waiting(new Term(std::move(branches)));
    }
    case Step::start: {
      const Duration length = as_limit(evaluator(*scope).number(*statement.value), settings_.guard);
      journal_.bind(scope->variables, *statement.variable).timer = {pace.since, length, pace.loose};
      break;
    }
    case Step::action:
      journal_.events.push_back({&statement, scope, StepState::assumed});
      pace.unguarded = true;
      break;
    case Step::by_hand:
      journal_.events.push_back({&statement, scope, StepState::inconclusive, pace.since});
      journal_.events.back().deviation =
          Deviation{.reason = "to check by hand: " + statement.description,
                    .advice = "Judge the frames around this step against the specification.",
                    .stops = false};
      pace.unguarded = pace.loose = true;
      break;
    case Step::let:
      journal_.bind(scope->variables, *statement.variable, evaluator(*scope).values(*statement.value), message_);
      break;
    case Step::infer: infer(statement, *scope); break;
    case Step::require:
    case Step::require_always: require(statement, scope, pace); break;
    default: break;
  }
  return {nullptr, pace};
}

}  // namespace sigverdict
