#pragma once

#include "analyzer/pipeline/finding_log.h"
#include "analyzer/pipeline/finished_run.h"
#include "analyzer/pipeline/job.h"

namespace sigverdict {

/// Keeps the runs and findings of a capture until it ends.
class RunCollector : public RunObserver {
 public:
  explicit RunCollector(const Job& job) : job_(job) {}

  void on_run(RunResult run, const std::shared_ptr<const UeView>& ue) override {
    runs_.push_back({std::move(run), ue});
  }

  void on_revised_run(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& ue) override {
    const auto found = std::find_if(runs_.rbegin(), runs_.rend(),
                                    [&](const FinishedRun& kept) { return kept.is_earlier_form_of(before, run, ue); });
    if (found != runs_.rend()) found->result = run;
  }

  void on_finding(Finding finding, const std::shared_ptr<const UeView>& ue) override {
    findings_.add(std::move(finding), ue);
  }

  void on_explanation(const Message& message, const std::vector<std::string>& lines) override {
    if (job_.ue.empty() || (message.ue && has_identifier(message.ue->identity, job_.ue)))
      job_.on_explanation(message, lines);
  }

  void move_into(Report& report) {
    std::erase_if(runs_, [&](const FinishedRun& run) { return !run.is_of(job_.ue); });
    report.runs = in_report_order(std::move(runs_));
    report.findings = findings_.take(job_.ue);
  }

 private:
  const Job& job_;
  std::vector<FinishedRun> runs_;
  FindingLog findings_;
};

}  // namespace sigverdict
