#include "analyzer/engine/check_memo.h"

namespace sigverdict {
namespace {

template <typename Item>
void append(std::vector<Item>& items, const std::vector<Item>& more) {
  if (!more.empty()) items.insert(items.end(), more.begin(), more.end());
}

void append(Findings& findings, const Findings& more) {
  append(findings.faults, more.faults);
  append(findings.doubts, more.doubts);
  append(findings.by_hand, more.by_hand);
  append(findings.notes, more.notes);
  append(findings.unobserved, more.unobserved);
}

}  // namespace

void CheckMemo::check(const Evaluator& evaluator, const std::vector<Check>& checks, Findings& findings) {
  constexpr std::size_t most_kept = 16;
  if (checks.empty()) return;
  if (entries_.size() == most_kept) return evaluator.check(checks, findings);
  Entry& entry = entries_.emplace_back();
  entry.checks = checks.data();
  evaluator.list_inputs(checks, entry.inputs);
  for (const Entry& earlier : std::span(entries_).first(entries_.size() - 1)) {
    if (earlier.checks != entry.checks || earlier.inputs != entry.inputs) continue;
    append(findings, earlier.findings);
    return entries_.pop_back();
  }
  evaluator.check(checks, entry.findings);
  append(findings, entry.findings);
}

}  // namespace sigverdict
