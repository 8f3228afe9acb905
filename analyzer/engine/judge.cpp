#include "analyzer/engine/judge.h"

#include <fmt/core.h>

namespace sigverdict {
namespace {

using Effect = Run::Effect;

bool calls(const Procedure& caller, const Procedure& callee) { return std::ranges::count(caller.callees, &callee) > 0; }

bool is_larger(const Procedure& a, const Procedure& b) { return calls(a, b) || (b.everyday && !a.everyday); }

}  // namespace

Judge::Judge(Options options, RunObserver& observer) : options_(std::move(options)), observer_(observer) {
  for (const Procedure* procedure : options_.procedures) {
    Test& test = tests_.emplace_back(Test{procedure, kinds_of_concern(*procedure),
                                          opening_kinds(*procedure, options_.settings.ignored),
                                          KindSet(procedure->names_kind.size())});
    for (const Pattern& mark : procedure->opening_marks) test.marks.add(mark);
    for (const Pattern& mark : procedure->distinguishing_marks) test.marks.add(mark);
  }
}

void Judge::explain(const Attempt& attempt, std::string_view what) {
  if (!options_.explain) return;
  const std::string& id = attempt.test->procedure->id;
  explanation_.push_back(fmt::format("{}{}: {}", id, attempt.counts() ? "" : " (not recognised so far)", what));
}

bool Judge::offer_to_runs(const Test& test, Subscriber& subscriber, const MessagePtr& message,
                          std::vector<AttemptPtr>& takers) {
  const MessageKind* kind = message->layers.empty() ? nullptr : message->layers.back().kind;
  const bool is_ignored = kind != nullptr && options_.settings.ignored.overlaps(kind->protocol->stratum->bit);
  const bool concerns = message->unreadable || (!is_ignored && (kind->status || test.concerns.has_layer_of(*message)));
  bool taken = false;
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (attempt->test != &test || attempt->ended_at) continue;
    Run& run = *attempt->run;
    if (!concerns) run.let_pass(message);
    const Effect effect = concerns ? run.offer(message) : Effect::passed_by;
    if (effect == Effect::taken || effect == Effect::noted) {
      taken = true;
      takers.push_back(attempt);
    }
    if (!options_.explain) continue;
    if (effect == Effect::passed_by) {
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
                              const MessagePtr& message) {
  if (!run) return nullptr;
  if (open_ >= options_.most_open_runs || subscriber.attempts.size() >= options_.most_open_runs_per_ue) {
    ++refused_runs_;
    return nullptr;
  }
  ++open_;
  const auto attempt = std::make_shared<Attempt>(
      Attempt{&test, std::move(run), message->ue, ++attempts_, test.procedure->opening_marks.empty()});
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

void Judge::apply_marks(const Test& test, Subscriber& subscriber, const MessagePtr& message, const AttemptPtr& opened) {
  const Procedure& procedure = *test.procedure;
  const auto shows = [&](const Pattern& mark) { return is_marked(mark, procedure, *message); };
  if (std::ranges::any_of(procedure.opening_marks, shows)) {
    // The latest attempt that was open when the message came.
    const auto is_current = [&](const AttemptPtr& attempt) { return attempt->test == &test && !attempt->ended_at; };
    const auto current = std::find_if(subscriber.attempts.rbegin(), subscriber.attempts.rend(), is_current);
    AttemptPtr marked = opened ? opened : current != subscriber.attempts.rend() ? *current : nullptr;
    if (!marked && std::ranges::count(subscriber.under_way, &test) == 0) {
      marked = open(test, subscriber, Run::without_opening(procedure, options_.settings, message), message);
    }
    if (marked && !std::exchange(marked->recognised, true)) {
      subscriber.under_way.push_back(&test);
      explain(*marked, "it is a mark of this procedure");
    }
  }
  for (const AttemptPtr& attempt : subscriber.attempts) {
    if (attempt->test != &test || (attempt->ended_at && !attempt->lingers) || (opened && attempt != opened)) continue;
    std::erase_if(attempt->missing_marks, [&](const Pattern* mark) { return shows(*mark); });
  }
}

void Judge::judge(const Test& test, Subscriber& subscriber, const MessagePtr& message,
                  std::vector<AttemptPtr>& takers) {
  AttemptPtr opened;
  if (!offer_to_runs(test, subscriber, message, takers) && test.openings.has_layer_of(*message)) {
    opened = open(test, subscriber, Run::open(*test.procedure, options_.settings, message), message);
  }
  if (opened) {
    takers.push_back(opened);
    std::erase(subscriber.under_way, &test);
    for (const AttemptPtr& older : subscriber.attempts) {
      if (older->test != &test || older == opened) continue;
      older->lingers = false;
      if (!older->recognised) older->run->close(message->time, "a new attempt begins");
    }
  }
  if (test.marks.has_layer_of(*message)) apply_marks(test, subscriber, message, opened);
  if (opened) explain(*opened, "opens a run at " + opened->run->last_step());
}

void Judge::on_message(const MessagePtr& message) {
  on_time(message->time);
  explanation_.clear();
  if (message->ue) {
    ++messages_;
    Subscriber& subscriber = subscribers_[message->ue->id];
    const std::uint64_t attempts_before = attempts_;
    std::vector<AttemptPtr> takers;
    for (const Test& test : tests_) judge(test, subscriber, message, takers);
    for (const AttemptPtr& attempt : subscriber.attempts) {
      if (attempt->serial <= attempts_before || options_.named) continue;
      for (const AttemptPtr& other : subscriber.attempts) {
        const bool explains = other->serial > attempts_before || std::ranges::count(takers, other) > 0;
        if (explains && is_larger(*other->test->procedure, *attempt->test->procedure)) attempt->larger.push_back(other);
      }
    }
  }
  if (options_.explain) observer_.on_explanation(*message, explanation_);
  if (message->ue) report_ended(message->ue->id);
}

void Judge::reschedule(Attempt& attempt) {
  if (attempt.run->ended() && !attempt.ended_at) {
    attempt.ended_at = messages_;
    attempt.lingers = attempt.recognised && attempt.run->messages_taken() <= 1;
    if (attempt.lingers) attempt.linger_until = now_ + options_.settings.guard;
  }
  attempt.lingers &= !attempt.missing_marks.empty();
  const Time wake = !attempt.ended_at ? attempt.run->next_time() : attempt.lingers ? attempt.linger_until : Time::max();
  if (wake == attempt.wake) return;
  auto entry = wakes_.extract({attempt.wake, attempt.serial, &attempt});
  attempt.wake = wake;
  if (wake == Time::max()) return;
  if (entry.empty()) {
    wakes_.emplace(wake, attempt.serial, &attempt);
  } else {
    std::get<Time>(entry.value()) = wake;
    wakes_.insert(std::move(entry));
  }
}

// Returns whether the attempt is done with.
bool Judge::report(Attempt& attempt) {
  if (!attempt.ended_at || attempt.undecided()) return false;
  if (!attempt.counts()) return true;
  bool in_doubt = false;
  for (const auto& larger : attempt.larger) {
    const bool spans = !larger->ended_at || *larger->ended_at >= *attempt.ended_at ||
                       calls(*larger->test->procedure, *attempt.test->procedure);
    if (spans && larger->counts()) return true;
    in_doubt |= spans && larger->undecided();
  }
  if (in_doubt && !std::exchange(attempt.announced, true)) observer_.on_provisional_run(*attempt.run);
  if (!in_doubt) observer_.on_run(attempt.run->result(), attempt.ue);
  return !in_doubt;
}

void Judge::report_ended(UeId ue) {
  const auto found = subscribers_.find(ue);
  std::vector<AttemptPtr>& attempts = found->second.attempts;
  for (const AttemptPtr& attempt : attempts) reschedule(*attempt);
  open_ -= std::erase_if(attempts, [&](const AttemptPtr& attempt) {
    if (!report(*attempt)) return false;
    // Smaller attempts may still ask how it ended, but need nothing else of it.
    attempt->run.reset();
    attempt->larger.clear();
    return true;
  });
  if (attempts.empty() && found->second.under_way.empty()) subscribers_.erase(found);
}

void Judge::on_time(Time now) {
  while (!wakes_.empty() && std::get<Time>(*wakes_.begin()) < now) {
    Attempt& attempt = *std::get<Attempt*>(*wakes_.begin());
    now_ = std::max(now_, attempt.wake);
    attempt.lingers = false;
    attempt.run->advance(now_ + Duration(1));
    report_ended(attempt.ue->id);
  }
  now_ = std::max(now_, now);
}

void Judge::on_gap(const Gap& gap) {
  const auto mark = [&](Subscriber& subscriber) {
    for (const AttemptPtr& attempt : subscriber.attempts) attempt->run->add_gap(gap);
  };
  if (!gap.ue) {
    for (auto& entry : subscribers_) mark(entry.second);
  } else if (const auto found = subscribers_.find(*gap.ue); found != subscribers_.end()) {
    mark(found->second);
  }
}

bool Judge::is_waiting_for(UeId ue) const {
  const auto found = subscribers_.find(ue);
  return found != subscribers_.end() && std::ranges::any_of(found->second.attempts, &Attempt::recognised);
}

void Judge::close_all(UeId ue, std::string_view why) {
  const auto found = subscribers_.find(ue);
  if (found == subscribers_.end()) return;
  found->second.under_way.clear();
  for (const AttemptPtr& attempt : found->second.attempts) {
    attempt->run->close(now_, why);
    reschedule(*attempt);
    attempt->lingers = false;
  }
  report_ended(ue);
}

void Judge::on_ue_forgotten(UeId ue) { close_all(ue, "the UE begins anew under another identity"); }

void Judge::finish(std::string_view why) {
  on_time(now_ + Duration(1));
  std::vector<UeId> ues;
  for (const auto& entry : subscribers_) ues.push_back(entry.first);
  std::ranges::sort(ues);
  for (const UeId ue : ues) close_all(ue, why);
}

std::pair<std::vector<Judge::OpenRun>, std::size_t> Judge::open_runs(std::size_t most) const {
  std::vector<const Attempt*> open;
  for (const auto& entry : subscribers_) {
    for (const AttemptPtr& attempt : entry.second.attempts) {
      if (attempt->counts() && !attempt->ended_at) open.push_back(attempt.get());
    }
  }
  std::ranges::sort(open, {}, &Attempt::serial);
  std::vector<OpenRun> shown;
  for (std::size_t i = 0; i < std::min(open.size(), most); ++i) {
    shown.push_back({open[i]->test->procedure->id, open[i]->ue->identity.label, open[i]->run->awaited_step()});
  }
  return {std::move(shown), open.size()};
}

}  // namespace sigverdict
