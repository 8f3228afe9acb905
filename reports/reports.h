#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "model/result.h"
#include "reports/comparison.h"

// Verdicts in, text out. The same report gives the same bytes, and no string in it can act as markup or as a terminal
// command. docs/reports.md describes the formats.
namespace sigverdict {

/// Takes a text piece by piece.
using TextSink = std::function<void(std::string_view)>;

struct ConsoleStyle {
  bool colour = false;
  bool verbose = false;  ///< Every run, each with its steps.
  bool warnings = true;
};

/// What a live watch knows of a run or a finding, besides what a report would.
struct LiveDetails {
  std::optional<Duration> timestamp;  ///< When the run ended or the finding came, from the Unix epoch.
  RunStanding standing = RunStanding::plain;
};

std::string console_report(const Report& report, ConsoleStyle style, const Comparison& comparison = {});

/// The part of the console report that is about --expect and --baseline.
std::string console_comparison(const Comparison& comparison, ConsoleStyle style);

/// One run on its own. `context` gives the names of the inputs; its runs are not looked at.
std::string console_run(const RunResult& run, const Report& context, ConsoleStyle style, const LiveDetails& live = {});

std::string console_finding(const Finding& finding, const Report& context, ConsoleStyle style,
                            const LiveDetails& live = {});

struct JsonStyle {
  bool all_fields = false;  ///< Message fields in runs that passed, too.
  unsigned threads = 1;     ///< How many may write the runs of a large report. It changes no byte.
};

std::string json_report(const Report& report, JsonStyle style, const Comparison& comparison = {});
/// The same, without holding all of it in memory.
void json_report(const Report& report, JsonStyle style, const TextSink& sink, const Comparison& comparison = {});

/// One line, with its line feed: {"event": EVENT, ...the fields of a run...}.
std::string json_run_event(const RunResult& run, const Report& context, std::string_view event,
                           const LiveDetails& live = {});

/// The same for a finding: {"event": "finding", ...}.
std::string json_finding_event(const Finding& finding, const Report& context, const LiveDetails& live = {});

/// The value of a report's "comparison", on one line.
std::string json_comparison(const Comparison& comparison);

/// A quoted JSON string. A byte that is not UTF-8 becomes the text \xNN.
std::string json_string(std::string_view text);

/// Throws UserError with the file, the place in it and the cause.
Report read_json_report(const std::filesystem::path& path);

/// The report that one check of all the parts' inputs would give, with a warning where their settings differ.
Report merge_reports(std::vector<Report> parts);

std::string junit_report(const Report& report, const Comparison& comparison = {});
std::string html_report(const Report& report);
std::string html_report(const Report& report, const Comparison& comparison);
std::string markdown_report(const Report& report, const Comparison& comparison = {});

/// Writes a file whole or not at all, or throws UserError. "-" is standard output, which may throw ClosedPipe.
void write_output(const std::string& path, std::string_view text);
void write_output(const std::string& path, const std::function<void(const TextSink&)>& produce);

/// Throws UserError if write_output could not open `path`. Leaves nothing behind.
void check_writable(const std::string& path);

/// One harmless line: control characters, bidirectional overrides and invalid UTF-8 become \n, \x1b, \u202e and so on.
std::string printable(std::string_view text);

}  // namespace sigverdict
