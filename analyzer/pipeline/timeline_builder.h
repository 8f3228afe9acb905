#pragma once

#include "analyzer/pipeline/recording.h"

namespace sigverdict {

/// How many messages of one rank a report holds.
struct Allowance {
  std::uint64_t messages = 0;
  std::uint64_t decodes = 0;
  std::uint64_t decode_bytes = 0;
};

struct TimelineLimits {
  Allowance near_trouble{100'000, 30'000, 12 << 20};  ///< In and around a run that did not pass, or a finding.
  Allowance of_troubled{30'000, 10'000, 4 << 20};     ///< The other messages of those UEs.
  Allowance of_others{60'000, 10'000, 4 << 20};

  /// The share of one among several captures.
  TimelineLimits shared_by(std::size_t captures) const;
};

/// The timelines of a finished recording, within the limits. `report` holds its runs and findings.
Timelines build_timelines(Recording& recording, const Report& report, const TimelineLimits& limits, unsigned workers);

}  // namespace sigverdict
