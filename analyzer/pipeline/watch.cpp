#include "analyzer/pipeline/watch.h"

#include <fmt/core.h>

namespace sigverdict {
namespace {

using WallClock = std::chrono::steady_clock;

class Watch : private RunObserver {
 public:
  Watch(const Job& job, DissectorPool& pool, LiveSource& source, WatchListener& listener)
      : job_(job),
        source_(source),
        listener_(listener),
        judge_(job.judging, *this),
        reader_(pool, job.reading, judge_) {}

  Report run(const std::string& name) {
    std::optional<std::string> why;
    while (!(why = listener_.reason_to_stop()) && step()) {
    }
    reader_.finish();
    judge_.finish(why.value_or("the capture ends"));
    pass_on_warnings();
    for (const auto& [index, ue] : unnamed_) report_.runs[index].ue = ue->identity;
    std::ranges::stable_sort(report_.runs, {},
                             [](const RunResult& run) { return std::tuple(run.start, run.first_frame.number); });
    complete_report(report_, job_, {name}, source_, reader_, judge_);
    if (dropped_ > 0) report_.warnings.push_back(fmt::format("{}: {} packets were dropped in all", name, dropped_));
    return std::move(report_);
  }

 private:
  bool step() {
    packet_.dropped_before = 0;
    const PacketSource::Status status = source_.read(packet_);
    if (status == PacketSource::Status::end) return false;
    const WallClock::time_point now = WallClock::now();
    const bool idle = status == PacketSource::Status::idle;
    dropped_ += packet_.dropped_before;
    overflowing_ |= packet_.dropped_before > 0;
    if (!idle) {
      listener_.on_packet(packet_);
      reader_.add(packet_);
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

  bool is_wanted(const RunResult& run) const { return job_.ue.empty() || has_identifier(run.ue, job_.ue); }

  void on_run(RunResult run, const std::shared_ptr<const UeView>& ue) override {
    if (!is_wanted(run)) return;
    if (listener_.on_run(run)) {
      if (imsi_of(run.ue).empty()) unnamed_.emplace_back(report_.runs.size(), ue);
      return report_.runs.push_back(std::move(run));
    }
    const auto stands_for_it = [&](const RunResult& kept) {
      return kept.test == run.test && kept.verdict == run.verdict;
    };
    if (std::ranges::none_of(report_.runs, stands_for_it))
      report_.runs.push_back({.test = run.test, .verdict = run.verdict});
  }

  void on_provisional_run(const Run& run) override {
    if (const RunResult result = run.result(); is_wanted(result)) listener_.on_provisional_run(result);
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
  /// Runs in the report whose UE may show who it is only later.
  std::vector<std::pair<std::size_t, std::shared_ptr<const UeView>>> unnamed_;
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
                     WatchListener& listener) {
  return Watch(job, pool, source, listener).run(name);
}

}  // namespace sigverdict
