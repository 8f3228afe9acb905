#include <fmt/core.h>

#include <array>
#include <map>

#include "analyzer/cli/criteria.h"
#include "analyzer/cli/interruption.h"
#include "analyzer/cli/outputs.h"
#include "analyzer/cli/precious_files.h"
#include "analyzer/cli/rotated_files.h"
#include "analyzer/cli/setup.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/cli/view_outputs.h"
#include "analyzer/pipeline/check.h"
#include "analyzer/pipeline/finding_log.h"
#include "analyzer/pipeline/watch.h"
#include "dissectors/capture/capture_clock.h"
#include "dissectors/capture/live_sources.h"
#include "dissectors/capture/packet_spool.h"
#include "model/error.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace {

struct WatchedInput {
  std::string name;
  std::unique_ptr<LiveSource> source;
  const std::vector<FollowedFile>& files;
};

WatchedInput open_input(const Arguments& arguments) {
  const WatchArguments& watch = arguments.watch;
  if (watch.interface.empty() == arguments.reading.captures.empty()) {
    throw UserError("watch takes one of -i INTERFACE, a file, or - for standard input");
  }
  static const std::vector<FollowedFile> no_files;
  if (!watch.interface.empty()) return {watch.interface, open_interface(watch.interface, watch.filter), no_files};
  if (!watch.filter.empty()) throw UserError("--filter needs -i; for a pipe, give the filter to tcpdump");
  std::unique_ptr<FollowedStream> stream = open_stream(arguments.reading.captures.front());
  const std::vector<FollowedFile>& files = stream->files();
  return {arguments.reading.captures.front(), std::move(stream), files};
}

/// From capture time back to the packets' own time stamps, which may jump.
class TimeOfDay {
 public:
  void add(Duration timestamp) {
    const CaptureClock::Reading reading = clock_.read(timestamp);
    if (offsets_.empty() || reading.jump)
      offsets_[reading.time] = std::chrono::floor<std::chrono::microseconds>(timestamp) - reading.time;
  }

  std::optional<Duration> at(Time time) const {
    const auto later = offsets_.upper_bound(time);
    return later == offsets_.begin() ? std::nullopt : std::optional(time + std::prev(later)->second);
  }

 private:
  CaptureClock clock_;
  std::map<Time, Duration> offsets_;  ///< Each holds from its time on.
};

class LivePrinter : public WatchListener {
 public:
  LivePrinter(const Arguments& arguments, const Setup& setup, const WatchedInput& input)
      : arguments_(arguments),
        keys_(setup.keys.get()),
        input_(input),
        rotated_(input.files),
        context_(empty_report(setup.job)),
        criteria_(read_criteria(arguments.output, setup.rules->ids())) {
    context_.inputs.push_back({input.name});
    if (const std::optional<double> seconds = arguments.watch.duration_seconds) {
      ends_at_ = std::chrono::steady_clock::now() + seconds_argument("--duration", *seconds);
    }
    if (!arguments.output.annotate.empty()) spool_.emplace();
    event(fmt::format(R"("start", "input": {})", json_string(input_.name)));
  }

  bool on_run(const RunResult& run) override {
    ++counts_[static_cast<std::size_t>(run.verdict)];
    ++runs_;
    print(run_text(run, "run"));
    return wants_reports(arguments_.output) || !criteria_.empty();
  }

  void on_revised_run(Verdict before, const RunResult& run) override {
    --counts_[static_cast<std::size_t>(before)];
    ++counts_[static_cast<std::size_t>(run.verdict)];
    if (!arguments_.watch.ndjson)
      print(fmt::format("(A gap in the capture changes this run, which was {})\n", to_string(before)));
    print(run_text(run, "revised"));
  }

  // Repeats would drown the rest, so they are told at each power of ten.
  void on_finding(const Finding& finding, std::uint64_t times) override {
    std::uint64_t leading = times;
    while (leading % 10 == 0) leading /= 10;
    Finding shown = finding;
    rotated_.renumber(shown);
    const LiveDetails live{time_of_day_.at(finding.time)};
    if (!arguments_.watch.ndjson) {
      shown.count = times;
      if (leading == 1) print(console_finding(shown, context(), style(), live));
    } else if (times <= FindingLog::most_listed || leading == 1) {
      if (times > FindingLog::most_listed) shown.count = times - times / 10;
      print(json_finding_event(shown, context(), live));
    }
  }

  void on_provisional_run(const RunResult& run) override {
    print(arguments_.watch.ndjson
              ? run_text(run, "provisional")
              : printable(fmt::format("({}  {}  {}, unless it turns out to be part of a larger test)",
                                      to_string(run.verdict), run.test, reports::ue_text(run))) +
                    '\n');
  }

  void on_warning(const std::string& text) override {
    status_.clear();
    warned_.push_back(text);
    std::string shown = text;
    rotated_.renumber(shown);
    print_warning(shown);
    event(fmt::format(R"("warning", "text": {})", json_string(shown)));
  }

  void on_packet(const Packet& packet) override {
    ++packets_;
    time_of_day_.add(packet.timestamp);
    if (spool_) spool_->add(packet);
  }

  void on_status(const Judge& judge) override {
    constexpr std::size_t most_shown = 10;
    if (keys_ != nullptr) warn_of_new(keys_->warnings());
    if (!status_.is_due() || arguments_.judging.explain) return;
    const auto [shown, count] = judge.open_runs(most_shown);
    std::vector<std::string> lines{
        fmt::format("watching {}: {} packets, {}, {} in progress", input_.name, packets_, counts_text(), count)};
    for (const Judge::OpenRun& run : shown)
      lines.push_back(fmt::format("  {}  {}  waits for {}", run.test, run.subject, run.awaited_step));
    status_.show(lines);
  }

  std::optional<std::string> reason_to_stop() override {
    const bool is_over = ends_at_ && std::chrono::steady_clock::now() >= *ends_at_;
    const bool has_enough = runs_ >= arguments_.watch.max_runs.value_or(SIZE_MAX);
    return was_interrupted() || is_over || has_enough || !can_print_ ? std::optional("the watch was stopped")
                                                                     : std::nullopt;
  }

  int conclude(Report report, ViewOutputs& views) {
    warn_of_new(report.warnings);
    // The annotated capture holds the packets of all files, so its frames count on.
    OutputArguments other_outputs = arguments_.output;
    const OutputArguments annotated{.annotate = std::exchange(other_outputs.annotate, "")};
    attempt([&] { write_reports(report, {}, annotated, [&] { return spool_->path(); }); });
    rotated_.renumber(report);
    const std::size_t warnings = report.warnings.size();
    attempt([&] { views.end_watch(report, [&](Frame& frame) { rotated_.renumber(frame); }); });
    if (report.warnings.size() > warnings) print_warning(report.warnings.back());
    const char* verdict = to_string(overall_verdict(report));
    const Comparison comparison = compare(report, criteria_);
    event(fmt::format(R"("end", "verdict": "{}", "runs": {}, "packets": {}, "findings": {}{})", verdict, runs_,
                      packets_, reports::count_findings(report),
                      criteria_.empty() ? "" : R"(, "comparison": )" + json_comparison(comparison)));
    if (!arguments_.watch.ndjson)
      print(runs_ == 0 ? console_report(report, style(), comparison) : summary(report, comparison));
    status_.clear();
    attempt([&] { write_reports(report, comparison, other_outputs); });
    if (was_output_given_up() && uses_standard_output(arguments_.output))
      throw UserError("cannot write to standard output: its reader has stalled");
    if (failure_) std::rethrow_exception(failure_);
    return comparison.exit_code;
  }

 private:
  void warn_of_new(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
      if (std::ranges::none_of(warned_, [&](const std::string& told) { return warning.ends_with(told); }))
        on_warning(warning);
    }
  }

  ConsoleStyle style() const {
    return {wants_colour() && !uses_standard_output(arguments_.output), arguments_.output.verbose, false};
  }

  const Report& context() {
    if (input_.files.size() > context_.inputs.size()) {
      context_.inputs.clear();
      for (const FollowedFile& file : input_.files) context_.inputs.push_back({file.path});
    }
    return context_;
  }

  std::string run_text(RunResult run, std::string_view event) {
    rotated_.renumber(run);
    const LiveDetails live{time_of_day_.at(run.end), assess(run, criteria_).standing};
    return arguments_.watch.ndjson ? json_run_event(run, context(), event, live)
                                   : console_run(run, context(), style(), live);
  }

  std::string counts_text() const {
    const auto count = [&](Verdict verdict) { return counts_[static_cast<std::size_t>(verdict)]; };
    return fmt::format("{} PASS, {} FAIL, {} INCONC", count(Verdict::pass), count(Verdict::fail),
                       count(Verdict::inconc));
  }

  std::string summary(const Report& report, const Comparison& comparison) const {
    std::string text = "\n";
    for (const InputResult& input : report.inputs) {
      for (const Tally& skipped : input.skipped)
        text += printable(fmt::format("Not judged: {}: {}", skipped.name, skipped.count)) + '\n';
    }
    for (const std::string& test : report.named_tests) {
      if (std::ranges::count(report.runs, test, &RunResult::test) == 0) text += fmt::format("No run of {}\n", test);
    }
    text += console_comparison(comparison, style());
    if (!report.findings.empty()) text += reports::findings_total_text(report) + '\n';
    return text + fmt::format("Verdict: {} ({})\n", to_string(overall_verdict(report)), counts_text());
  }

  void event(const std::string& fields) {
    if (arguments_.watch.ndjson) print("{\"event\": " + fields + "}\n");
  }

  // A closed pipe ends the watch, but the reports are still written.
  void print(const std::string& text) {
    status_.clear();
    if (uses_standard_output(arguments_.output)) return print_to_standard_error(text);
    if (!can_print_) return;
    can_print_ = false;
    attempt([&] { can_print_ = print_while_read(text); });
  }

  void attempt(const std::function<void()>& write) {
    try {
      write();
    } catch (const UserError&) {
      if (!failure_) failure_ = std::current_exception();
    }
  }

  const Arguments& arguments_;
  const KeyRing* keys_;
  const WatchedInput& input_;
  RotatedFiles rotated_;
  TimeOfDay time_of_day_;
  Report context_;
  Criteria criteria_;
  StatusLines status_{std::chrono::milliseconds(0)};
  std::optional<std::chrono::steady_clock::time_point> ends_at_;
  std::optional<PacketSpool> spool_;
  std::array<std::size_t, 4> counts_{};
  std::size_t runs_ = 0;
  std::uint64_t packets_ = 0;
  std::vector<std::string> warned_;
  bool can_print_ = true;
  std::exception_ptr failure_;  ///< The first output that could not be written.
};

}  // namespace

int watch_command(const Arguments& arguments) {
  catch_interruptions();
  if (arguments.watch.ndjson && uses_standard_output(arguments.output))
    throw UserError("--ndjson and a report cannot both go to standard output");
  Setup setup = set_up_judging(arguments);
  check_outputs(arguments.output, input_files(arguments, arguments.reading.captures));
  // Opened first, so that the kernel keeps what comes while Wireshark starts.
  const WatchedInput input = open_input(arguments);
  setup.job.on_explanation = [&input, explain = setup.job.on_explanation](Message message,
                                                                          const std::vector<std::string>& lines) {
    RotatedFiles(input.files).renumber(message.frames.front());
    explain(message, lines);
  };
  ViewOutputs views(setup.job, arguments.output);
  const std::unique_ptr<DissectorPool> pool = start_dissectors(setup.job);
  LivePrinter printer(arguments, setup, input);
  return printer.conclude(watch_capture(setup.job, *pool, *input.source, input.name, printer, views.start_watch()),
                          views);
}

}  // namespace sigverdict
