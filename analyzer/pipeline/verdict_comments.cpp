#include "analyzer/pipeline/verdict_comments.h"

#include <fmt/core.h>

#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace {

std::pair<std::uint32_t, std::uint32_t> order_of(Frame frame) { return {frame.file, frame.number}; }

}  // namespace

std::string step_comment(const StepResult& step, const RunResult& run) {
  const std::string text = fmt::format(
      "{} {}: {}{} {}", run.test, to_string(run.verdict), step.procedure == run.test ? "" : step.procedure.str() + ' ',
      step.label.empty() ? step.expected.str() : "step " + step.label.str(), to_string(step.state));
  return step.state == StepState::passed ? text : text + ": " + step.observed.str();
}

std::string cause_comment(const RunResult& run) {
  const Cause& cause = *run.cause;
  return fmt::format("{} {} {} this frame, at {} step {}: {}", run.test, to_string(run.verdict),
                     cause.frame ? "in" : "after", cause.procedure, cause.step, cause.reason);
}

std::string finding_comment(const Finding& finding) {
  return fmt::format("finding {}: {}", finding.kind, finding.text);
}

std::optional<Frame> frame_for_cause_comment(const RunResult& run) {
  const auto tells_cause = [&](const StepResult& step) {
    return step.message && step.observed == run.cause->reason &&
           run.messages[*step.message].frames.front() == run.cause->frame;
  };
  if (!run.cause || std::ranges::any_of(run.steps, tells_cause)) return std::nullopt;
  // A message that never came has no frame, so the last one that did gets the verdict.
  return run.cause->frame.value_or(run.messages.empty() ? run.first_frame : run.messages.back().frames.front());
}

VerdictComments::VerdictComments(const Recording& recording, const Report& report)
    : recording_(recording), report_(report) {
  for (std::uint32_t index = 0; index < report.runs.size(); ++index) {
    const RunResult& run = report.runs[index];
    for (std::uint32_t step = 0; step < run.steps.size(); ++step) {
      if (const MessageRecord* message = reports::message_of(run.steps[step], run))
        mentions_.push_back({message->frames.front(), index, step});
    }
    if (const std::optional<Frame> frame = frame_for_cause_comment(run)) mentions_.push_back({*frame, index, as_cause});
  }
  for (std::uint32_t index = 0; index < report.findings.size(); ++index)
    mentions_.push_back({report.findings[index].frame, index, as_finding});
  std::ranges::sort(mentions_, {},
                    [](const Mention& one) { return std::tuple(order_of(one.frame), one.index, one.step); });
}

void VerdictComments::append(const RecordedMessage& message, std::vector<std::string>& comments) const {
  // One frame may hold the messages of several UEs. What is about no UE, such as a Reset, concerns each of them.
  const auto concerns = [&](const auto& item) {
    return recording_.subjects()[message.subject].kind != SubjectKind::ue ||
           recording_.find(item.ue, item.node).value_or(message.subject) == message.subject;
  };
  const auto add = [&](const std::string& text) {
    if (std::string safe = printable(text); std::ranges::count(comments, safe) == 0)
      comments.push_back(std::move(safe));
  };
  const Frame frame = message.frames.front();
  auto mention =
      std::ranges::lower_bound(mentions_, order_of(frame), {}, [](const Mention& one) { return order_of(one.frame); });
  for (; mention != mentions_.end() && mention->frame == frame; ++mention) {
    if (mention->step == as_finding) {
      const Finding& finding = report_.findings[mention->index];
      if (concerns(finding)) add(finding_comment(finding));
      continue;
    }
    const RunResult& run = report_.runs[mention->index];
    if (!concerns(run)) continue;
    if (mention->step == as_cause) {
      add(cause_comment(run));
    } else if (const StepResult& step = run.steps[mention->step]; run.messages[*step.message].name == message.name) {
      // Its pattern may be a long list of what the run lets by.
      const bool is_in_passing = step.label.empty() && step.state == StepState::passed;
      add(is_in_passing ? fmt::format("{} {}: a message of this run", run.test, to_string(run.verdict))
                        : step_comment(step, run));
    }
  }
}

}  // namespace sigverdict
