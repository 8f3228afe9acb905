#pragma once

#include "analyzer/pipeline/finished_run.h"

namespace sigverdict {

/// Keeps finished runs in the list that the report will take, so that none is ever held twice.
class RunLog {
 public:
  void add(FinishedRun run);
  /// Replaces the run that RunObserver::on_revised_run speaks of. False if it is not here.
  bool revise(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& ue);
  /// Those of the UE with this identifier, or all, in the order in which they began.
  std::vector<RunResult> take(std::string_view ue);

 private:
  std::vector<RunResult> results_;
  std::vector<std::shared_ptr<const UeView>> ues_;
};

}  // namespace sigverdict
