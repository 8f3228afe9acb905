// The part of Judge that decides which of the runs that have ended are reported, and what is left to findings.
#include "analyzer/engine/judge.h"
#include "analyzer/engine/subject.h"

namespace sigverdict {

void Judge::reschedule(Attempt& attempt) {
  if (attempt.is_at_rest) return;
  const Run& run = *attempt.run;
  attempt.was_stopped = run.was_stopped();
  if (!run.steps_done()) {
    attempt.ended_at.reset();
  } else if (!attempt.ended_at) {
    attempt.ended_at = messages_;
    attempt.lingers = attempt.recognised && run.messages_taken() <= 1;
    if (attempt.lingers) attempt.linger_until = now_ + options_.settings.guard;
  }
  attempt.lingers &= !attempt.missing_marks.empty();
  const bool may_be_left = !options_.named && !run.procedure().everyday &&
                           !message_rules_.on(MessageRule::Occasion::leaving_a_table).empty();
  attempt.left = may_be_left && run.ended() && run.was_left_by_network();
  attempt.stands = !may_be_left || run.has_failed() || (run.ended() && !attempt.left);

  attempt.wake = !run.ended() ? run.next_time() : attempt.lingers ? attempt.linger_until : Time::max();
  if (attempt.wake < attempt.queued.time || attempt.wake == Time::max()) wakes_.move(attempt, attempt.wake);
  attempt.is_at_rest = run.ended() && !attempt.lingers;
}

// Gives each finding to the runs that may yet tell of its message, and a first cause to those that are waiting.
void Judge::share_mentions(const HeldMessage& message) {
  for (const MentionPtr& mention : finder_.on_message(message)) {
    const MessageRule& rule = *mention->entry.rule;
    const auto found = subscribers_.find(subject_of(*message));
    if (found != subscribers_.end() && rule.explains_silence) unpark_all(found->second);
    for (std::size_t i = 0; found != subscribers_.end() && i < found->second.attempts.size(); ++i) {
      Attempt& attempt = *found->second.attempts[i];
      const Run::Telling telling = attempt.run->telling_of(*message);
      if (telling == Run::Telling::cause || (telling != Run::Telling::none && rule.only_untaken)) {
        ++mention->holders;
        attempt.mentions.push_back(mention);
      } else if (telling == Run::Telling::none && rule.explains_silence) {
        attempt.run->suffer({message, describe(*message), mention->entry.clause->blames});
      }
    }
    finder_.release(mention);
  }
}

void Judge::publish(Attempt& attempt) {
  constexpr std::size_t most_revisable = 20'000;
  Run& run = *attempt.run;
  if (!attempt.result) run.prefetch_messages();
  for (const MentionPtr& mention : attempt.mentions) {
    const Run::Telling telling = run.telling_of(*mention->message);
    if (mention->told || (telling != Run::Telling::cause && !mention->entry.rule->only_untaken)) continue;
    if (telling == Run::Telling::note) {
      run.add_note(*mention->message, finder_.text_of(*mention));
      attempt.result = {};
    }
    mention->told = telling != Run::Telling::none;
  }
  RunResult result = attempt.result ? std::move(*attempt.result) : run.result();
  if (attempt.result && !result.node) result.ue = run.first_message()->ue->identity;
  const std::shared_ptr<const UeView> ue = result.node ? nullptr : attempt.ue;
  Run::Silences silences = run.silences();
  // The run may have waited for a larger one while a gap was found.
  std::erase_if(silences, [&](const std::pair<std::size_t, Silence>& silence) {
    const std::optional<Gap> gap = run.gap_in(silence.second);
    if (gap) excuse_step(result, silence.first, *gap);
    return gap.has_value();
  });
  if (!silences.empty()) {
    if (revisable_.size() == most_revisable) revisable_.pop_front();
    revisable_.push_back({result, ue, std::move(silences), now_});
  }
  finder_.on_run(result, ue);
  observer_.on_run(std::move(result), ue);
}

// Returns whether the attempt is done with.
bool Judge::report(Attempt& attempt) {
  const Procedure& procedure = *attempt.test->procedure;
  if (!attempt.run->ended() || attempt.undecided() || attempt.is_candidate) return false;
  if (!attempt.counts() || attempt.run->was_abandoned()) return true;
  if (procedure.only_when_unexplained && !options_.named && !attempt.saw_unreadable &&
      (attempt.explained || !attempt.run->was_failed_by_message()))
    return true;

  bool in_doubt = false;
  bool waits = false;
  for (const auto& larger : attempt.larger) {
    const bool spans =
        !larger->ended_at || *larger->ended_at >= *attempt.ended_at || calls(*larger->test->procedure, procedure);
    if (!spans) continue;
    if (larger->counts() && (larger->stands || (larger->left && attempt.left))) return true;
    in_doubt |= larger->undecided() && !larger->left;
    waits |= !larger->left && larger->counts();
  }
  if (in_doubt && !waits && !attempt.left && !std::exchange(attempt.announced, true)) {
    attempt.run->prefetch_messages();
    attempt.result = attempt.run->result();
    observer_.on_provisional_run(*attempt.run);
  }
  if (in_doubt || waits) return false;
  attempt.left ? finder_.on_table_left(attempt.run->result(), is_node(attempt.ue->id) ? nullptr : attempt.ue)
               : publish(attempt);
  return true;
}

void Judge::report_ended(UeId ue) {
  const auto found = subscribers_.find(ue);
  if (found == subscribers_.end()) return;
  std::vector<AttemptPtr>& attempts = found->second.attempts;
  for (const AttemptPtr& attempt : attempts) reschedule(*attempt);
  open_ -= std::erase_if(attempts, [&](const AttemptPtr& attempt) {
    if (!report(*attempt)) return false;
    for (const MentionPtr& mention : std::exchange(attempt->mentions, {})) finder_.release(mention);
    if (!attempt->counts()) attempt->run->prefetch_messages();
    // Smaller attempts may still ask how it ended, but need nothing else of it.
    attempt->run.reset();
    attempt->result = {};
    attempt->larger.clear();
    return true;
  });
  park_idle(found->second);
  if (attempts.empty() && found->second.parked.empty() && found->second.under_way.empty()) subscribers_.erase(found);
}

// A gap that was found late takes back what the silence in it seemed to prove.
void Judge::revise(const Gap& gap) {
  for (auto entry = revisable_.rbegin(); entry != revisable_.rend() && entry->reported_at >= *gap.since; ++entry) {
    std::erase_if(entry->silences, [&](const std::pair<std::size_t, Silence>& silence) {
      if (!excuses(gap, silence.second)) return false;
      const Verdict before = entry->result.verdict;
      excuse_step(entry->result, silence.first, gap);
      observer_.on_revised_run(before, entry->result, entry->ue);
      return true;
    });
  }
}

}  // namespace sigverdict
