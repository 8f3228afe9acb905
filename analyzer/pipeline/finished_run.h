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
};

/// Whether a run of the same UE is the one that RunObserver::on_revised_run speaks of.
bool is_earlier_form(const RunResult& run, Verdict before, const RunResult& revised);

}  // namespace sigverdict
