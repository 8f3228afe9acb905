#include "analyzer/engine/finder.h"

#include <fmt/core.h>

#include "analyzer/engine/subject.h"

namespace sigverdict {
namespace {

const Clause* window_of(const MessageRule& rule) {
  const Clause* silence = rule.find(Clause::Kind::then_no);
  return silence != nullptr ? silence : rule.find(Clause::Kind::unless);
}

// A base station that tries again may do so on a new link.
UeId streak_key(const RunResult& run, const std::shared_ptr<const UeView>& ue) {
  return run.node ? node_id(static_cast<LinkId>(std::hash<std::string>()(run.node->address))) : ue->id;
}

}  // namespace

ClauseReader Finder::reader_of(const Mention& mention) const {
  ClauseReader reader(settings_, *mention.entry.rule);
  if (mention.earlier) reader.bind(*mention.earlier_entry.clause, mention.earlier);
  reader.bind(*mention.entry.clause, mention.message);
  return reader;
}

std::string Finder::text_of(const Mention& mention) const {
  return reader_of(mention).words(*mention.entry.clause, *mention.message);
}

void Finder::release(const MentionPtr& mention) {
  if (--mention->holders > 0 || mention->told) return;
  const MessageRule& rule = *mention->entry.rule;
  const Message& message = *mention->message;
  Finding finding{.kind = rule.name,
                  .text = text_of(*mention),
                  .advice = rule.hint.empty() ? rules_.hint_for(message) : rule.hint,
                  .frame = message.frames.front(),
                  .time = message.time,
                  .source = rule.place};
  const bool of_ue = !is_node(subject_of(message));
  if (of_ue) finding.ue = message.ue->identity;
  if (!of_ue && message.link) finding.node = node_identity(*message.link);
  listener_(std::move(finding), of_ue ? message.ue : nullptr);
}

// With the latest message of the rule's `after` that fits, or if it has taken none, without one.
MentionPtr Finder::match(const MessageRules::Entry& entry, const HeldMessage& message) {
  const auto found = entry.rule->find(Clause::Kind::after) != nullptr ? open_.find(subject_of(*message)) : open_.end();
  bool has_earlier = false;
  for (std::size_t i = found != open_.end() ? found->second.size() : 0; i-- > 0;) {
    const Open& earlier = found->second[i];
    if (earlier.mention || earlier.entry.rule != entry.rule || earlier.message == message) continue;
    has_earlier = true;
    const Mention mention{entry, message, earlier.entry, earlier.message};
    if (!reader_of(mention).picks(*entry.clause, *message)) continue;
    found.value().erase(found->second.begin() + static_cast<std::ptrdiff_t>(i));
    return std::make_shared<Mention>(mention);
  }
  if (has_earlier || !ClauseReader(settings_, *entry.rule).picks(*entry.clause, *message)) return nullptr;
  return std::make_shared<Mention>(Mention{entry, message});
}

void Finder::keep(Open open) {
  constexpr std::size_t most_per_subject = 256;
  const UeId subject = subject_of(*open.message);
  std::vector<Open>& kept = open_[subject];
  if (kept.size() == most_per_subject) {
    close(kept.front(), false);
    kept.erase(kept.begin());
  }
  wakes_.emplace(open.deadline, subject);
  kept.push_back(std::move(open));
}

// Returns false if the message only repeats one whose answer is already awaited.
bool Finder::wait(const MentionPtr& mention) {
  const Clause* window = window_of(*mention->entry.rule);
  if (window == nullptr) return true;
  const auto waits_alike = [&](const Open& open) { return open.mention && open.entry.rule == mention->entry.rule; };
  const auto found = open_.find(subject_of(*mention->message));
  if (window->kind == Clause::Kind::then_no && found != open_.end() && std::ranges::any_of(found->second, waits_alike))
    return false;
  ++mention->holders;
  keep({mention->entry, mention->message, mention, mention->message->time + *window->within, gaps_.count()});
  return true;
}

void Finder::withdraw(std::vector<Open>& open, const Message& message) {
  std::erase_if(open, [&](const Open& waiting) {
    if (!waiting.mention) return false;
    const auto withdraws = [&](const Clause& clause) {
      if (clause.kind != Clause::Kind::unless && clause.kind != Clause::Kind::then_no) return false;
      const Pattern& pattern = clause.pattern;
      const bool may_hide_it = message.unreadable && message.unreadable->hides.overlaps(pattern.strata) &&
                               pattern.direction.value_or(message.direction) == message.direction;
      return may_hide_it ||
             (picked_layer(pattern, message) != nullptr && reader_of(*waiting.mention).picks(clause, message));
    };
    if (std::ranges::none_of(waiting.entry.rule->clauses, withdraws)) return false;
    waiting.mention->told = true;
    release(waiting.mention);
    return true;
  });
}

std::vector<MentionPtr> Finder::on_message(const HeldMessage& message) {
  if (const auto found = open_.find(subject_of(*message)); found != open_.end()) withdraw(found.value(), *message);
  std::vector<MentionPtr> mentions;
  // The rules that only catch what nothing else tells come last, and the first of them that fits is enough.
  for (const bool catch_all : {false, true}) {
    for (auto layer = message->layers.rbegin(); layer != message->layers.rend(); ++layer) {
      for (const MessageRules::Entry& entry : rules_.naming(MessageRule::Kind::finding, *layer->kind)) {
        const auto is_alike = [&](const MentionPtr& other) { return catch_all || other->entry.rule == entry.rule; };
        if (entry.rule->only_untaken != catch_all) continue;
        if (entry.clause->kind == Clause::Kind::after) {
          if (ClauseReader(settings_, *entry.rule).picks(*entry.clause, *message))
            keep({entry, message, nullptr, message->time + entry.clause->within.value_or(settings_.guard)});
        } else if (std::ranges::none_of(mentions, is_alike)) {
          if (MentionPtr mention = match(entry, message); mention && wait(mention))
            mentions.push_back(std::move(mention));
        }
      }
    }
  }
  return mentions;
}

void Finder::close(const Open& open, bool window_is_over) {
  if (!open.mention) return;
  const Message& message = *open.message;
  if (const Clause* silence = open.entry.rule->find(Clause::Kind::then_no)) {
    const Pattern& pattern = silence->pattern;
    const Strata strata = pattern.strata | pattern.relayed_by;
    Silence needed{subject_of(message), {}, pattern.direction, strata, false, message.time, open.deadline};
    if (message.link) needed.links.push_back(message.link->id);
    const bool is_visible = is_node(needed.ue) || message.ue->visible.without(settings_.ignored).overlaps(strata);
    open.mention->told |= !window_is_over || !is_visible || gaps_.find(needed, open.earlier_gaps).has_value();
  }
  release(open.mention);
}

void Finder::on_time(Time now) {
  while (!wakes_.empty() && wakes_.top().first < now) {
    const auto [time, subject] = wakes_.top();
    wakes_.pop();
    const auto found = open_.find(subject);
    if (found == open_.end()) continue;
    std::erase_if(found.value(), [this, until = time](const Open& open) {
      if (open.deadline <= until) close(open, true);
      return open.deadline <= until;
    });
    if (found->second.empty()) open_.erase(found);
  }
}

void Finder::forget(UeId subject) {
  streaks_.erase(subject);
  const auto found = open_.find(subject);
  if (found == open_.end()) return;
  for (const Open& open : found->second) close(open, false);
  open_.erase(found);
}

void Finder::finish() {
  for (; !wakes_.empty(); wakes_.pop()) forget(wakes_.top().second);
}

void Finder::tell_of_run(const MessageRule& rule, const RunResult& run, std::string text,
                         const std::shared_ptr<const UeView>& ue) {
  const bool has_frame = run.cause && run.cause->frame;
  listener_({.kind = rule.name,
             .text = std::move(text),
             .advice = rule.hint,
             .frame = has_frame ? *run.cause->frame : run.first_frame,
             .time = has_frame ? run.cause->time.value_or(run.start) : run.start,
             .ue = run.ue,
             .node = run.node,
             .source = rule.place},
            ue);
}

void Finder::on_run(const RunResult& run, const std::shared_ptr<const UeView>& ue) {
  // A UE that backs off tries again after 12 minutes (T3502, T3402).
  constexpr Duration longest_pause = std::chrono::minutes(15);
  const std::vector<const MessageRule*>& rules = rules_.on(MessageRule::Occasion::failed_attempts);
  if (rules.empty() || run.verdict == Verdict::inconc) return;
  const UeId key = streak_key(run, ue);
  if (run.verdict != Verdict::fail && !streaks_.contains(key)) return;
  std::vector<Streak>& streaks = streaks_[key];
  auto streak = std::ranges::find(streaks, run.test, &Streak::test);
  if (streak == streaks.end()) streak = streaks.insert(streak, {run.test});
  if (run.verdict != Verdict::fail || run.start - streak->end > longest_pause) streak->failures = 0;
  // Runs that overlap are not each other's repeats.
  if (run.verdict != Verdict::fail || (streak->failures > 0 && run.start < streak->end)) return;
  streak->end = run.end;
  ++streak->failures;
  for (const MessageRule* rule : rules) {
    if (rule->attempts == streak->failures)
      tell_of_run(*rule, run,
                  fmt::format("{} failed {} times in a row: {}", run.title.str(), rule->attempts, rule->text), ue);
  }
}

void Finder::on_table_left(const RunResult& run, const std::shared_ptr<const UeView>& ue) {
  const Cause& cause = *run.cause;
  const std::string step = cause.step.empty() ? "a precondition" : "step " + cause.step;
  const std::string place = cause.via.empty() ? step : fmt::format("{} > {} {}", cause.via, cause.procedure, step);
  for (const MessageRule* rule : rules_.on(MessageRule::Occasion::leaving_a_table))
    tell_of_run(*rule, run, fmt::format("{} was left at {} ({}): {}", run.test, place, cause.reason, rule->text), ue);
}

}  // namespace sigverdict
