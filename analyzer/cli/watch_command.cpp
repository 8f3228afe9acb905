#include <fmt/core.h>

#include <array>
#include <csignal>

#include "analyzer/cli/criteria.h"
#include "analyzer/cli/outputs.h"
#include "analyzer/cli/precious_files.h"
#include "analyzer/cli/setup.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/pipeline/check.h"
#include "analyzer/pipeline/finding_log.h"
#include "analyzer/pipeline/watch.h"
#include "dissectors/capture/live_sources.h"
#include "dissectors/capture/packet_spool.h"
#include "model/error.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace {

volatile std::sig_atomic_t interrupted = 0;

void catch_interruptions() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupted = 1; };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaction(signal, &action, nullptr);
}

std::unique_ptr<LiveSource> open_source(const Arguments& arguments) {
  const WatchArguments& watch = arguments.watch;
  if (watch.interface.empty() == arguments.reading.captures.empty()) {
    throw UserError("watch takes one of -i INTERFACE, a file, or - for standard input");
  }
  if (!watch.interface.empty()) return open_interface(watch.interface, watch.filter);
  if (!watch.filter.empty()) throw UserError("--filter needs -i; for a pipe, give the filter to tcpdump");
  return open_stream(arguments.reading.captures.front());
}

class LivePrinter : public WatchListener {
 public:
  LivePrinter(const Arguments& arguments, Report context, Criteria criteria)
      : arguments_(arguments), context_(std::move(context)), criteria_(std::move(criteria)) {
    if (const std::optional<double> seconds = arguments.watch.duration_seconds) {
      ends_at_ = std::chrono::steady_clock::now() + seconds_argument("--duration", *seconds);
    }
    if (!arguments.output.annotate.empty()) spool_.emplace();
    event(fmt::format(R"("start", "input": {})", json_string(context_.inputs.front().path)));
  }

  bool on_run(const RunResult& run) override {
    ++counts_[static_cast<std::size_t>(run.verdict)];
    ++runs_;
    print(arguments_.watch.ndjson ? json_run_event(run, context_, "run", details(run))
                                  : console_run(run, context_, style(), details(run)));
    return wants_reports(arguments_.output) || !criteria_.empty();
  }

  void on_revised_run(Verdict before, const RunResult& run) override {
    --counts_[static_cast<std::size_t>(before)];
    ++counts_[static_cast<std::size_t>(run.verdict)];
    print(arguments_.watch.ndjson
              ? json_run_event(run, context_, "revised")
              : fmt::format("(A gap in the capture changes this run, which was {})\n", to_string(before)) +
                    console_run(run, context_, style()));
  }

  // Repeats would drown the rest, so they are told at each power of ten.
  void on_finding(const Finding& finding, std::uint64_t times) override {
    std::uint64_t leading = times;
    while (leading % 10 == 0) leading /= 10;
    Finding shown = finding;
    if (!arguments_.watch.ndjson) {
      shown.count = times;
      if (leading == 1) print(console_finding(shown, context_, style()));
    } else if (times <= FindingLog::most_listed || leading == 1) {
      if (times > FindingLog::most_listed) shown.count = times - times / 10;
      print(json_finding_event(shown, context_));
    }
  }

  void on_provisional_run(const RunResult& run) override {
    print(arguments_.watch.ndjson
              ? json_run_event(run, context_, "provisional")
              : printable(fmt::format("({}  {}  {}, unless it turns out to be part of a larger test)",
                                      to_string(run.verdict), run.test, reports::ue_text(run))) +
                    '\n');
  }

  void on_warning(const std::string& text) override {
    status_.clear();
    print_warning(text);
    event(fmt::format(R"("warning", "text": {})", json_string(text)));
    warned_.push_back(text);
  }

  void on_packet(const Packet& packet) override {
    ++packets_;
    if (spool_) spool_->add(packet);
  }

  void on_status(const Judge& judge) override {
    constexpr std::size_t most_shown = 10;
    if (!status_.is_due() || arguments_.judging.explain) return;
    const auto [shown, count] = judge.open_runs(most_shown);
    std::vector<std::string> lines{fmt::format("watching {}: {} packets, {}, {} in progress",
                                               context_.inputs.front().path, packets_, counts_text(), count)};
    for (const Judge::OpenRun& run : shown)
      lines.push_back(fmt::format("  {}  {}  waits for {}", run.test, run.subject, run.awaited_step));
    status_.show(lines);
  }

  std::optional<std::string> reason_to_stop() override {
    const bool is_over = ends_at_ && std::chrono::steady_clock::now() >= *ends_at_;
    const bool has_enough = runs_ >= arguments_.watch.max_runs.value_or(SIZE_MAX);
    return interrupted != 0 || is_over || has_enough || output_failure_ ? std::optional("the watch was stopped")
                                                                        : std::nullopt;
  }

  int conclude(const Report& report) {
    for (const std::string& warning : report.warnings) {
      if (std::ranges::none_of(warned_, [&](const std::string& told) { return warning.ends_with(told); }))
        on_warning(warning);
    }
    const char* verdict = to_string(overall_verdict(report));
    const Comparison comparison = compare(report, criteria_);
    event(fmt::format(R"("end", "verdict": "{}", "runs": {}, "packets": {}, "findings": {}{})", verdict, runs_,
                      packets_, reports::count_findings(report),
                      criteria_.empty() ? "" : R"(, "comparison": )" + json_comparison(comparison)));
    if (!arguments_.watch.ndjson)
      print(runs_ == 0 ? console_report(report, style(), comparison) : summary(report, comparison));
    status_.clear();
    write_reports(report, comparison, arguments_.output, [&] { return spool_->path(); });
    if (output_failure_) throw UserError(*output_failure_);
    return comparison.exit_code;
  }

 private:
  ConsoleStyle style() const {
    return {wants_colour() && !uses_standard_output(arguments_.output), arguments_.output.verbose, false};
  }

  LiveDetails details(const RunResult& run) const { return {.standing = assess(run, criteria_).standing}; }

  std::string counts_text() const {
    const auto count = [&](Verdict verdict) { return counts_[static_cast<std::size_t>(verdict)]; };
    return fmt::format("{} PASS, {} FAIL, {} INCONC", count(Verdict::pass), count(Verdict::fail),
                       count(Verdict::inconc));
  }

  std::string summary(const Report& report, const Comparison& comparison) const {
    std::string text = "\n";
    for (const Tally& skipped : report.inputs.front().skipped)
      text += printable(fmt::format("Not judged: {}: {}", skipped.name, skipped.count)) + '\n';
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
    try {
      if (!output_failure_) write_output("-", text);
    } catch (const UserError& error) {
      output_failure_ = error;
    }
  }

  const Arguments& arguments_;
  Report context_;
  Criteria criteria_;
  StatusLines status_{std::chrono::milliseconds(0)};
  std::optional<std::chrono::steady_clock::time_point> ends_at_;
  std::optional<PacketSpool> spool_;
  std::array<std::size_t, 4> counts_{};
  std::size_t runs_ = 0;
  std::uint64_t packets_ = 0;
  std::vector<std::string> warned_;
  std::optional<UserError> output_failure_;
};

}  // namespace

int watch_command(const Arguments& arguments) {
  catch_interruptions();
  if (arguments.watch.ndjson && uses_standard_output(arguments.output))
    throw UserError("--ndjson and a report cannot both go to standard output");
  const Setup setup = set_up_judging(arguments);
  check_outputs(arguments.output, input_files(arguments, arguments.reading.captures));
  // Opened first, so that the kernel keeps what comes while Wireshark starts.
  const std::unique_ptr<LiveSource> source = open_source(arguments);
  const std::unique_ptr<DissectorPool> pool = start_dissectors(setup.job.workers);
  const std::string& name =
      arguments.watch.interface.empty() ? arguments.reading.captures.front() : arguments.watch.interface;
  Report context = empty_report(setup.job);
  context.inputs.push_back({name});
  LivePrinter printer(arguments, std::move(context), read_criteria(arguments.output, setup.rules->ids()));
  return printer.conclude(watch_capture(setup.job, *pool, *source, name, printer));
}

}  // namespace sigverdict
