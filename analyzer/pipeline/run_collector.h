#pragma once

#include "analyzer/pipeline/finding_log.h"
#include "analyzer/pipeline/job.h"
#include "analyzer/pipeline/run_log.h"

namespace sigverdict {

/// Keeps the runs and findings of a capture until it ends.
class RunCollector : public RunObserver {
 public:
  explicit RunCollector(const Job& job) : job_(job) {}

  void on_run(RunResult run, const std::shared_ptr<const UeView>& ue) override { runs_.add({std::move(run), ue}); }

  void on_revised_run(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& ue) override {
    runs_.revise(before, run, ue);
  }

  void on_finding(Finding finding, const std::shared_ptr<const UeView>& ue) override {
    findings_.add(std::move(finding), ue);
  }

  void on_explanation(const Message& message, const std::vector<std::string>& lines) override {
    if (job_.ue.empty() || (message.ue && has_identifier(message.ue->identity, job_.ue)))
      job_.on_explanation(message, lines);
  }

  void move_into(Report& report) {
    report.runs = runs_.take(job_.ue);
    report.findings = findings_.take(job_.ue);
  }

 private:
  const Job& job_;
  RunLog runs_;
  FindingLog findings_;
};

}  // namespace sigverdict
