#include "analyzer/engine/gaps.h"

#include <fmt/core.h>

namespace sigverdict {

bool excuses(const Gap& gap, const Silence& silence) {
  if (gap.time < silence.since || gap.since.value_or(gap.time) > silence.until) return false;
  if (gap.ue && gap.ue != silence.ue) return false;
  if (gap.direction && silence.direction && gap.direction != silence.direction) return false;
  if (!gap.hides.empty() && !gap.hides.overlaps(silence.strata)) return false;
  if (!gap.link) return true;
  return std::ranges::count(silence.links, *gap.link) > 0 && (!silence.off_links || !gap.hides.empty());
}

std::string gap_words(const Gap& gap) {
  return gap.frame ? fmt::format("{} (frame {})", gap.reason, gap.frame->number) : gap.reason;
}

void GapLog::add(const Gap& gap) {
  constexpr std::size_t most_kept = 100'000;
  gaps_.push_back(gap);
  if (gaps_.size() <= most_kept) return;
  forgotten_until_ = std::max(forgotten_until_, gaps_.front().time);
  gaps_.pop_front();
  ++forgotten_;
}

std::optional<Gap> GapLog::find(const Silence& silence, std::uint64_t skipped) const {
  const std::uint64_t first = std::max(skipped, forgotten_) - forgotten_;
  for (std::uint64_t i = first; i < gaps_.size(); ++i) {
    if (excuses(gaps_[i], silence)) return gaps_[i];
  }
  if (skipped >= forgotten_ || forgotten_until_ < silence.since) return std::nullopt;
  return Gap{forgotten_until_, "the capture has too many gaps in that time to tell them apart"};
}

void excuse_step(RunResult& run, std::size_t step, const Gap& gap) {
  StepResult& excused = run.steps.at(step);
  const bool had_failed = excused.state == StepState::failed;
  const std::string before = excused.observed;
  excused.state = StepState::inconclusive;
  excused.observed = (had_failed ? before + ", but " : "the window may hide a message: ") + gap_words(gap);

  const auto revise = [&](Verdict& verdict, std::optional<Cause>& cause, bool is_decided_by_step) {
    const bool rests_on_it = had_failed ? cause && cause->step == excused.label && cause->reason == before
                                        : is_decided_by_step && verdict == Verdict::pass;
    if (!rests_on_it) return;
    verdict = Verdict::inconc;
    cause = {excused.procedure, excused.label, excused.via,      std::nullopt,
             excused.time,      Side::capture, excused.observed, gap_advice};
  };
  revise(run.verdict, run.cause, true);
  for (PurposeResult& purpose : run.purposes)
    revise(purpose.verdict, purpose.cause, std::ranges::count(excused.purposes, purpose.id) > 0);
}

}  // namespace sigverdict
