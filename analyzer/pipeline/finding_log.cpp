#include "analyzer/pipeline/finding_log.h"

#include <algorithm>

#include "analyzer/pipeline/finished_run.h"

namespace sigverdict {

std::uint64_t FindingLog::add(Finding finding, const std::shared_ptr<const UeView>& ue) {
  // A watch may go on for weeks. Past this, a finding is counted with the last one of its kind.
  constexpr std::size_t most_in_all = 200'000;
  if (const auto last = last_of_kind_.find(finding.kind);
      listed_.size() >= most_in_all && last != last_of_kind_.end()) {
    ++listed_[last->second].finding.count;
    return 1;
  }
  Group& group = groups_[{ue ? std::optional(ue->id) : std::nullopt, finding.node ? finding.node->address : "",
                          finding.kind, finding.text}];
  if (++group.count > most_listed) {
    ++listed_[group.last].finding.count;
  } else {
    group.last = last_of_kind_[finding.kind] = listed_.size();
    listed_.push_back({std::move(finding), ue});
  }
  return group.count;
}

std::vector<Finding> FindingLog::take(std::string_view identifier) {
  std::vector<Finding> findings;
  for (Listed& listed : std::exchange(listed_, {})) {
    FinishedRun of_its_ue{{.ue = std::move(listed.finding.ue)}, listed.ue};
    if (!of_its_ue.is_of(identifier)) continue;
    of_its_ue.update_identity();
    listed.finding.ue = std::move(of_its_ue.result.ue);
    findings.push_back(std::move(listed.finding));
  }
  std::ranges::stable_sort(findings, {},
                           [](const Finding& finding) { return std::pair(finding.time, finding.frame.number); });
  return findings;
}

}  // namespace sigverdict
