#pragma once

#include "dissectors/capture/live_sources.h"
#include "model/result.h"

namespace sigverdict {

/// The stages read a rotated file as one capture, whose frames count on: to them a new file is a new capture point.
/// This gives each frame back the file and number under which Wireshark shows it.
class RotatedFiles {
 public:
  /// `files` must outlive this. With fewer than two, nothing is changed.
  explicit RotatedFiles(const std::vector<FollowedFile>& files) : files_(files) {}

  bool has_rotated() const { return files_.size() > 1; }

  void renumber(Frame& frame) const;
  /// Each "frame 17" in a reason or a warning.
  void renumber(std::string& text) const;
  void renumber(RunResult& run) const;
  void renumber(Finding& finding) const;
  /// Its one input becomes one for each file.
  void renumber(Report& report) const;

 private:
  void renumber(std::optional<Cause>& cause) const;
  std::vector<InputResult> split(const InputResult& whole) const;

  const std::vector<FollowedFile>& files_;
};

}  // namespace sigverdict
