#pragma once

#include "analyzer/engine/evaluator.h"

namespace sigverdict {

/// What checks have found in the message at hand. A procedure and those that call it run side by side, and would each
/// make the same checks with the same values.
class CheckMemo {
 public:
  /// As Evaluator::check.
  void check(const Evaluator& evaluator, const std::vector<Check>& checks, Findings& findings);
  /// Before each message.
  void clear() { entries_.clear(); }

 private:
  struct Entry {
    const Check* checks = nullptr;
    Evaluator::Inputs inputs;
    Findings findings;
  };
  std::vector<Entry> entries_;
};

}  // namespace sigverdict
