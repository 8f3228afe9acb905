#pragma once

#include "analyzer/pipeline/recording.h"

namespace sigverdict {

// The words of packet comments, in an export and in an annotated capture. They are not yet made harmless.
std::string step_comment(const StepResult& step, const RunResult& run);
std::string cause_comment(const RunResult& run);
std::string finding_comment(const Finding& finding);

/// Nothing if the run has no cause, or a step's comment tells it.
std::optional<Frame> frame_for_cause_comment(const RunResult& run);

/// What a report says of each message of a recording. Both must outlive it.
class VerdictComments {
 public:
  VerdictComments(const Recording& recording, const Report& report);

  /// One harmless line for each step that took the message, each verdict that it caused, and each finding.
  void append(const RecordedMessage& message, std::vector<std::string>& comments) const;

 private:
  /// A step, a cause or a finding. A large capture has a million, so their words are made when they are needed.
  struct Mention {
    Frame frame;
    std::uint32_t index = 0;  ///< Of the run or the finding.
    std::uint32_t step = 0;
  };
  static constexpr std::uint32_t as_cause = UINT32_MAX - 1;
  static constexpr std::uint32_t as_finding = UINT32_MAX;

  const Recording& recording_;
  const Report& report_;
  std::deque<Mention> mentions_;  ///< By frame.
};

}  // namespace sigverdict
