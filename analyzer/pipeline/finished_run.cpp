#include "analyzer/pipeline/finished_run.h"

#include <tuple>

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

bool is_earlier_form(const RunResult& run, Verdict before, const RunResult& revised) {
  return run.verdict == before && run.first_frame == revised.first_frame &&
         std::tie(run.test, run.about, run.end) == std::tie(revised.test, revised.about, revised.end);
}

}  // namespace sigverdict
