// The part of Run that turns its journal into the result model.
#include <fmt/core.h>

#include "analyzer/engine/run.h"
#include "analyzer/engine/subject.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;

std::string step_name(const Statement& statement, const Scope& scope) {
  const std::string procedure = scope.caller ? scope.procedure->id + ' ' : "";
  return statement.label.empty() ? procedure + "step without a label" : procedure + "step " + statement.label;
}

/// Adds steps to a result. Most have the scope of the one before them.
class StepLister {
 public:
  StepLister(const Procedure& procedure, std::vector<StepResult>& steps) : procedure_(procedure), steps_(steps) {}

  StepResult& add(const Statement& statement, const Scope& scope) {
    if (std::exchange(scope_, &scope) != &scope) {
      id_ = scope.procedure->id;
      via_ = call_path(scope);
    }
    StepResult& step = steps_.emplace_back(statement.as_result);
    step.procedure = id_;
    step.via = via_;
    const Purposes purposes = scope.purposes(statement.purposes);
    for (std::size_t i = 0; i < procedure_.purposes.size(); ++i) {
      if (purposes[i]) step.purposes.push_back(procedure_.purposes[i].id);
    }
    if (statement.kind == Step::message) step.direction = statement.pattern.direction;
    return step;
  }

 private:
  const Procedure& procedure_;
  std::vector<StepResult>& steps_;
  const Scope* scope_ = nullptr;
  SharedText id_;
  SharedText via_;
};

Cause cause_of(const Event& event) {
  const Deviation& deviation = *event.deviation;
  const HeldMessage& message = deviation.at ? deviation.at : event.message;
  return {event.scope->procedure->id,
          event.statement->label,
          call_path(*event.scope),
          message ? std::optional(message->frames.front()) : std::nullopt,
          deviation.at ? deviation.at->time : event.time,
          deviation.side,
          deviation.reason,
          deviation.advice};
}

void worsen(Verdict& verdict, std::optional<Cause>& cause, Verdict now, const Event& event) {
  if (now <= verdict) return;
  verdict = now;
  cause = cause_of(event);
}

}  // namespace

std::string call_path(const Scope& scope) {
  if (!scope.caller) return {};
  const std::string above = call_path(*scope.caller);
  return (above.empty() ? "" : above + " > ") + step_name(*scope.call, *scope.caller);
}

std::string Run::last_step() const {
  add_what_was_asked();
  const std::vector<Event>& events = walker_.journal().events;
  const auto last =
      std::find_if(events.rbegin(), events.rend(), [](const Event& event) { return event.message != nullptr; });
  if (last == events.rend()) return {};
  const std::string step =
      last->statement->is_standing() ? last->statement->place : step_name(*last->statement, *last->scope);
  return last->deviation ? fmt::format("{}: {}", step, last->deviation->reason) : step;
}

std::string Run::awaited_step() const {
  if (outlook_.steps.empty()) return {};
  const Waiting& step = outlook_.due ? *outlook_.due : outlook_.steps.front();
  return fmt::format("{}: {}", step_name(*step.statement, *step.scope), step.statement->description);
}

// The first of the worst deviations.
const Event* Run::cause() const {
  const Event* worst = nullptr;
  for (const Deviant& deviant : deviations_) {
    const Event& event = walker_.journal().events[deviant.event];
    if (worst == nullptr || event.deviation->verdict > worst->deviation->verdict) worst = &event;
  }
  return worst;
}

bool Run::was_left_by_network() const {
  const auto is_the_network_s = [&](const auto& entry) {
    const Deviation& deviation = *walker_.journal().events[entry.event].deviation;
    return deviation.stops && deviation.side == Side::network;
  };
  return !has_failed() && std::ranges::any_of(deviations_, is_the_network_s);
}

Run::Telling Run::telling_of(const Message& message) const {
  if (const Event* event = cause(); event != nullptr) {
    const Deviation& deviation = *event->deviation;
    const bool is_named = event->message.get() == &message && !message.unreadable;
    if (is_named || deviation.at.get() == &message || deviation.earlier.get() == &message) return Telling::cause;
  }
  const std::vector<Event>& events = walker_.journal().events;
  for (auto event = events.rbegin(); event != events.rend(); ++event) {
    if (event->message.get() != &message) continue;
    return event->statement->kind == Step::message && !event->deviation ? Telling::step : Telling::note;
  }
  return Telling::none;
}

void Run::add_note(const Message& message, std::string text) {
  std::vector<Event>& events = walker_.journal().events;
  const auto found = std::ranges::find_if(events, [&](const Event& event) { return event.message.get() == &message; });
  if (found != events.end()) found->notes.push_back(std::move(text));
}

RunResult Run::result() const {
  add_what_was_asked();
  const Journal& journal = walker_.journal();
  RunResult run{procedure_.id,          procedure_.title, Verdict::pass, first_->ue->identity,
                first_->frames.front(), first_->time,     end_};
  if (is_node(first_->ue->id)) {
    run.ue = {};
    run.node = node_identity(*first_->link);
  }
  run.about = remarks(MessageRule::Kind::about);
  for (const RuleParameter& parameter : procedure_.parameters) {
    const Binding* binding = journal.find(VariableSet{}, parameter.slot);
    if (binding != nullptr && !binding->values.atoms.empty()) {
      run.parameters.push_back({parameter.name, atom_text(binding->values.atoms.front()), binding->source});
    }
  }

  Purposes checked;
  const std::vector<Standing> not_reached = steps_ahead(term_);
  run.steps.reserve(journal.events.size() + not_reached.size());
  const auto has_message = [](const Event& event) { return event.message != nullptr; };
  run.messages.reserve(static_cast<std::size_t>(std::ranges::count_if(journal.events, has_message)));
  StepLister steps(procedure_, run.steps);
  for (const Event& event : journal.events) {
    StepResult& step = steps.add(*event.statement, *event.scope);
    step.state = event.state;
    step.time = event.time;
    step.notes = event.notes;
    step.observed = event.deviation ? SharedText(event.deviation->reason) : event.remark;
    if (event.state == StepState::passed) checked |= event.scope->purposes(event.statement->purposes);
    if (!event.message) continue;
    const Message& message = *event.message;
    const bool with_fields = !deviations_.empty() || walker_.settings().keep_all_fields;
    step.message = run.messages.size();
    run.messages.push_back({around_.stack_names.of(message), message.direction, message.time, message.frames,
                            with_fields ? field_lines(message) : ""});
  }
  bool blamed_one_skipped = false;
  for (const Standing& ahead : not_reached) {
    if (ahead.statement == journal.events.back().statement && !std::exchange(blamed_one_skipped, true)) continue;
    steps.add(*ahead.statement, *ahead.scope);
  }

  for (std::size_t i = 0; i < procedure_.purposes.size(); ++i) {
    run.purposes.push_back(
        {procedure_.purposes[i].id, procedure_.purposes[i].title, checked[i] ? Verdict::pass : Verdict::none});
  }
  for (const Deviant& deviant : deviations_) {
    const Event& event = journal.events[deviant.event];
    const Purposes left_open = deviant.left_open | purposes_ahead(deviant.ahead);
    const Purposes own = event.scope->purposes(event.statement->purposes);
    worsen(run.verdict, run.cause, event.deviation->verdict, event);
    for (std::size_t i = 0; i < run.purposes.size(); ++i) {
      if (own[i] || left_open[i])
        worsen(run.purposes[i].verdict, run.purposes[i].cause, own[i] ? event.deviation->verdict : Verdict::inconc,
               event);
    }
  }
  return run;
}

}  // namespace sigverdict
