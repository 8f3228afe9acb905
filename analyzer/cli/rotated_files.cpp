#include "analyzer/cli/rotated_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace sigverdict {

void RotatedFiles::renumber(Frame& frame) const {
  if (!has_rotated()) return;
  const auto is_reached = [&](const FollowedFile& file) { return file.frames_before < frame.number; };
  const auto file = std::partition_point(files_.begin() + 1, files_.end(), is_reached) - 1;
  frame = {static_cast<std::uint32_t>(file - files_.begin()), frame.number - file->frames_before};
}

void RotatedFiles::renumber(std::string& text) const {
  if (!has_rotated()) return;
  constexpr std::string_view word = "frame ";
  for (std::size_t at = text.find(word); at != std::string::npos; at = text.find(word, at)) {
    const bool is_whole_word = at == 0 || text[at - 1] == ' ' || text[at - 1] == '(';
    at += word.size();
    Frame frame;
    const auto [end, error] = std::from_chars(&text[at], text.data() + text.size(), frame.number);
    if (!is_whole_word || error != std::errc()) continue;
    renumber(frame);
    const std::string place = fmt::format("{} of {}", frame.number, files_[frame.file].path);
    text.replace(at, static_cast<std::size_t>(end - &text[at]), place);
    at += place.size();
  }
}

void RotatedFiles::renumber(std::optional<Cause>& cause) const {
  if (!cause) return;
  if (cause->frame) renumber(*cause->frame);
  renumber(cause->reason);
}

void RotatedFiles::renumber(RunResult& run) const {
  if (!has_rotated()) return;
  renumber(run.first_frame);
  renumber(run.cause);
  for (PurposeResult& purpose : run.purposes) renumber(purpose.cause);
  for (StepResult& step : run.steps) {
    std::string observed = step.observed;
    renumber(observed);
    step.observed = observed;
    std::vector<std::string> notes = step.notes;
    for (std::string& note : notes) renumber(note);
    step.notes = std::move(notes);
  }
  for (MessageRecord& message : run.messages) {
    for (Frame& frame : message.frames) renumber(frame);
  }
}

void RotatedFiles::renumber(Finding& finding) const {
  renumber(finding.frame);
  renumber(finding.text);
}

// What was counted over all files goes to the one where it first came.
std::vector<InputResult> RotatedFiles::split(const InputResult& whole) const {
  std::vector<InputResult> inputs;
  for (std::size_t i = 0; i < files_.size(); ++i) {
    const bool is_last = i + 1 == files_.size();
    inputs.push_back({.path = files_[i].path,
                      .state = is_last ? whole.state : InputState::whole,
                      .has_runs = whole.has_runs,
                      .packets = (is_last ? whole.packets : files_[i + 1].frames_before) - files_[i].frames_before,
                      .ues = i == 0 ? whole.ues : 0,
                      .started_at = whole.started_at});
  }
  for (const auto list : {&InputResult::messages, &InputResult::skipped}) {
    for (Tally tally : whole.*list) {
      Frame first{.number = tally.first_frame};
      renumber(first);
      tally.first_frame = first.number;
      (inputs[first.file].*list).push_back(std::move(tally));
    }
  }
  return inputs;
}

void RotatedFiles::renumber(Report& report) const {
  if (!has_rotated()) return;
  report.inputs = split(report.inputs.front());
  for (RunResult& run : report.runs) renumber(run);
  for (Finding& finding : report.findings) renumber(finding);
  for (std::string& warning : report.warnings) renumber(warning);
}

}  // namespace sigverdict
