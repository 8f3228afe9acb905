#pragma once

#include <memory>

#include "model/message.h"

namespace sigverdict {

/// A finished run, and its UE as the capture goes on to show it.
struct FinishedRun {
  RunResult result;
  std::shared_ptr<const UeView> ue;  ///< May be null.

  /// Whether its UE has had the identifier so far, also after the run. An empty one picks all.
  bool is_of(std::string_view identifier) const;
  /// Names the UE as it is known now, if the run itself did not show its IMSI.
  void update_identity();
  /// Whether it is the run that RunObserver::on_revised_run speaks of.
  bool is_earlier_form_of(Verdict before, const RunResult& revised, const std::shared_ptr<const UeView>& its_ue) const;
};

/// The runs of a report, in the order in which they began.
std::vector<RunResult> in_report_order(std::vector<FinishedRun> runs);

}  // namespace sigverdict
