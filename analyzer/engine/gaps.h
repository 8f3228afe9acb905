#pragma once

#include <deque>

#include "model/message.h"

namespace sigverdict {

/// A time in which a verdict needs the capture to have shown a message, had one been sent.
struct Silence {
  UeId ue{};
  std::vector<LinkId> links;           ///< Those that the UE's messages passed over.
  std::optional<Direction> direction;  ///< Unset if a lost message of either side would explain it.
  Strata strata;
  bool off_links = false;  ///< The message is of a leg that does not pass between the radio network and the core.
  Time since{};
  Time until{};
};

/// Whether the gap lies on the path of the silence, and in its time.
bool excuses(const Gap& gap, const Silence& silence);

/// "the kernel dropped 12 packets (frame 7)"
std::string gap_words(const Gap& gap);

constexpr const char* gap_advice = "Capture again without loss.";

/// The latest gaps. They are looked up only when a message is missed, so a gap costs nothing for each open run.
class GapLog {
 public:
  void add(const Gap& gap);
  /// How many there have been.
  std::uint64_t count() const { return forgotten_ + gaps_.size(); }
  /// A gap that excuses the silence, leaving out the first `skipped`.
  std::optional<Gap> find(const Silence& silence, std::uint64_t skipped) const;

 private:
  std::deque<Gap> gaps_;
  std::uint64_t forgotten_ = 0;
  Time forgotten_until_{};
};

/// Takes back what a step's silence proved, for a gap that was found after its run had ended.
void excuse_step(RunResult& run, std::size_t step, const Gap& gap);

}  // namespace sigverdict
