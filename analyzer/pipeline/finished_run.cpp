#include "analyzer/pipeline/finished_run.h"

#include <algorithm>

#include "analyzer/pipeline/job.h"

namespace sigverdict {

bool FinishedRun::is_of(std::string_view identifier) const {
  if (identifier.empty() || has_identifier(result.ue, identifier)) return true;
  // A phone's log may go on with another SIM.
  const bool same_ue = ue && (imsi_of(result.ue).empty() || imsi_of(result.ue) == imsi_of(ue->identity));
  return same_ue && has_identifier(ue->identity, identifier);
}

void FinishedRun::update_identity() {
  if (ue && imsi_of(result.ue).empty()) result.ue = ue->identity;
}

bool FinishedRun::is_earlier_form_of(Verdict before, const RunResult& revised,
                                     const std::shared_ptr<const UeView>& its_ue) const {
  return result.verdict == before && ue == its_ue && result.first_frame == revised.first_frame &&
         std::tie(result.test, result.about, result.end) == std::tie(revised.test, revised.about, revised.end);
}

std::vector<RunResult> in_report_order(std::vector<FinishedRun> runs) {
  std::vector<FinishedRun*> order;
  order.reserve(runs.size());
  for (FinishedRun& run : runs) order.push_back(&run);
  std::ranges::stable_sort(
      order, {}, [](const FinishedRun* run) { return std::tuple(run->result.start, run->result.first_frame.number); });
  std::vector<RunResult> results;
  results.reserve(runs.size());
  for (FinishedRun* run : order) {
    run->update_identity();
    results.push_back(std::move(run->result));
  }
  return results;
}

}  // namespace sigverdict
