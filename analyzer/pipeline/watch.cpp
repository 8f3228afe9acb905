#include "analyzer/pipeline/watch.h"

#include <fmt/core.h>

#include <list>

#include "analyzer/pipeline/finding_log.h"
#include "analyzer/pipeline/run_log.h"

namespace sigverdict {
namespace {

using WallClock = std::chrono::steady_clock;

class Watch : private RunObserver {
 public:
  Watch(const Job& job, DissectorPool& pool, LiveSource& source, WatchListener& listener, Recording* recording)
      : job_(job),
        source_(source),
        listener_(listener),
        judge_(job.judging, *this),
        reader_(pool, job.reading, judge_, recording) {}

  Report run(const std::string& name) {
    std::optional<std::string> why;
    while (!(why = listener_.reason_to_stop()) && step()) {
    }
    reader_.finish();
    judge_.finish(why.value_or("the capture ends"));
    pass_on_recognised();
    pass_on_warnings();
    for (const auto& [run, count] : not_kept_) {
      if (count > 0) kept_.add({{.test = run.first, .verdict = run.second}});
    }
    report_.runs = kept_.take({});
    report_.findings = findings_.take(job_.ue);
    complete_report(report_, job_, {name}, source_, reader_, judge_);
    if (dropped_ > 0) report_.warnings.push_back(fmt::format("{}: {} packets were dropped in all", name, dropped_));
    return std::move(report_);
  }

 private:
  bool step() {
    packet_.dropped_before = 0;
    const PacketSource::Status status = source_.read(packet_);
    if (status != PacketSource::Status::packet) reader_.add_drops(source_.take_drops());
    if (status == PacketSource::Status::end) return false;
    const WallClock::time_point now = WallClock::now();
    const bool idle = status == PacketSource::Status::idle;
    dropped_ += packet_.dropped_before;
    overflowing_ |= packet_.dropped_before > 0;
    if (!idle) {
      listener_.on_packet(packet_);
      reader_.add(packet_);
      reader_.add_drops(source_.take_drops());
    } else if (packet_.dropped_before > 0) {
      reader_.tallies().warn(
          fmt::format("{} packets were dropped after frame {}", packet_.dropped_before, packet_.frame.number));
    }
    if (!idle || source_.is_behind()) last_activity_ = now;
    // The kernel drops at the end of its queue while we read at the front, so the loss lies somewhere before the
    // queue is next empty.
    if (overflowing_ && (idle || reader_.now() - last_gap_ >= std::chrono::milliseconds(100))) {
      reader_.add_gap("the kernel dropped packets");
      last_gap_ = reader_.now();
      overflowing_ = !idle;
    }
    if (!idle && now - last_flush_ < LiveSource::patience) return true;

    // Time passes by the wall clock only while nothing waits to be read.
    reader_.flush(idle && last_activity_ ? std::chrono::floor<std::chrono::microseconds>(now - *last_activity_)
                                         : Duration());
    last_flush_ = WallClock::now();
    pass_on_warnings();
    listener_.on_status(judge_);
    return true;
  }

  void pass_on_warnings() {
    const std::vector<std::string>& warnings = reader_.tallies().warnings();
    while (warnings_passed_ < warnings.size()) listener_.on_warning(warnings[warnings_passed_++]);
  }

  void on_run(RunResult result, const std::shared_ptr<const UeView>& ue) override {
    constexpr std::size_t most_held = 1000;
    FinishedRun run{std::move(result), ue};
    if (run.is_of(job_.ue)) {
      pass_on_recognised();
      return pass_on(std::move(run));
    }
    if (of_other_ues_.size() == most_held) of_other_ues_.pop_front();
    of_other_ues_.push_back(std::move(run));
  }

  void pass_on_recognised() {
    for (auto run = of_other_ues_.begin(); run != of_other_ues_.end();) {
      if (run->is_of(job_.ue)) {
        run->update_identity();
        pass_on(std::move(*run));
        run = of_other_ues_.erase(run);
      } else {
        ++run;
      }
    }
  }

  void pass_on(FinishedRun run) {
    if (listener_.on_run(run.result)) return kept_.add(std::move(run));
    ++not_kept_[{run.result.test, run.result.verdict}];
  }

  void on_revised_run(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& ue) override {
    const auto is_it = [&](const FinishedRun& other) {
      return other.ue == ue && is_earlier_form(other.result, before, run);
    };
    if (const auto held = std::ranges::find_if(of_other_ues_, is_it); held != of_other_ues_.end()) {
      held->result = run;
      return;
    }
    if (!FinishedRun{run, ue}.is_of(job_.ue)) return;
    if (!kept_.revise(before, run, ue)) {
      std::uint64_t& count = not_kept_[{run.test, before}];
      if (count == 0) return;
      --count;
      ++not_kept_[{run.test, run.verdict}];
    }
    listener_.on_revised_run(before, run);
  }

  void on_finding(Finding finding, const std::shared_ptr<const UeView>& ue) override {
    const std::uint64_t times = findings_.add(finding, ue);
    if (FinishedRun{{.ue = finding.ue}, ue}.is_of(job_.ue)) listener_.on_finding(finding, times);
  }

  void on_provisional_run(const Run& run) override {
    if (const FinishedRun so_far{run.result()}; so_far.is_of(job_.ue)) listener_.on_provisional_run(so_far.result);
  }

  void on_explanation(const Message& message, const std::vector<std::string>& lines) override {
    job_.on_explanation(message, lines);
  }

  const Job& job_;
  LiveSource& source_;
  WatchListener& listener_;
  Judge judge_;
  MessageReader reader_;
  Report report_ = empty_report(job_);
  RunLog kept_;
  std::map<std::pair<std::string, Verdict>, std::uint64_t> not_kept_;  ///< By test.
  FindingLog findings_;
  std::list<FinishedRun> of_other_ues_;  ///< Their UE may yet show the identifier that --ue names.
  Packet packet_;
  std::optional<WallClock::time_point> last_activity_;
  WallClock::time_point last_flush_;
  std::uint64_t dropped_ = 0;
  bool overflowing_ = false;
  Time last_gap_{};
  std::size_t warnings_passed_ = 0;
};

}  // namespace

Report watch_capture(const Job& job, DissectorPool& pool, LiveSource& source, const std::string& name,
                     WatchListener& listener, Recording* recording) {
  return Watch(job, pool, source, listener, recording).run(name);
}

}  // namespace sigverdict
