#include "analyzer/cli/outputs.h"

#include <fmt/core.h>

#include "analyzer/cli/criteria.h"
#include "analyzer/cli/precious_files.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/pipeline/verdict_comments.h"
#include "dissectors/capture/annotated_capture.h"
#include "model/strings.h"
#include "reports/closed_pipe.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

std::vector<std::string> report_paths(const OutputArguments& output) {
  std::vector<std::string> paths{output.json,     output.junit,    output.html,
                                 output.markdown, output.annotate, output.exported_pdus};
  std::erase(paths, "");
  return paths;
}

FrameComments comments_of(const Report& report) {
  FrameComments comments;
  for (const RunResult& run : report.runs) {
    for (const StepResult& step : run.steps) {
      if (!step.message) continue;
      const std::string text = printable(step_comment(step, run));
      for (const Frame& frame : run.messages[*step.message].frames) comments[frame.number].push_back(text);
    }
    if (const std::optional<Frame> frame = frame_for_cause_comment(run))
      comments[frame->number].push_back(printable(cause_comment(run)));
  }
  for (const Finding& finding : report.findings)
    comments[finding.frame.number].push_back(printable(finding_comment(finding)));
  return comments;
}

}  // namespace

bool uses_standard_output(const OutputArguments& output) { return std::ranges::count(report_paths(output), "-") > 0; }

bool wants_reports(const OutputArguments& output) { return !report_paths(output).empty(); }

void check_outputs(const OutputArguments& output, const std::vector<std::string>& inputs) {
  const std::vector<std::string> paths = report_paths(output);
  if (std::ranges::count(paths, "-") > 1) throw UserError("only one report can go to standard output");
  for (const std::string& input : inputs) {
    if (is_same_file("/dev/stdout", input)) throw UserError(input + ": is an input, and standard output goes to it");
  }
  for (const std::string& path : paths) {
    const auto is_same = [&](const std::string& other) { return &other != &path && is_same_file(path, other); };
    if (std::ranges::any_of(inputs, is_same))
      throw UserError(path + ": is an input, and would be overwritten by a report");
    if (std::ranges::any_of(paths, is_same)) throw UserError(path + ": is named for two reports");
    if (const std::string_view kind = precious_kind(path); !kind.empty()) {
      throw UserError(
          fmt::format("{}: is {}, and would be overwritten by a report; is the report's name missing?", path, kind));
    }
    check_writable(path);
  }
  read_criteria(output, {});
}

void write_reports(const Report& report, const Comparison& comparison, const OutputArguments& output,
                   const std::function<std::string()>& capture) {
  std::vector<std::string> failures;
  bool has_reader_left = false;
  const auto attempt = [&](const std::string& path, const auto& write) {
    try {
      if (!path.empty()) write();
    } catch (const UserError& error) {
      if (path == "-" && is_output_closed()) {
        has_reader_left = true;
      } else {
        failures.emplace_back(error.what());
      }
    }
  };
  attempt(output.json, [&] {
    write_output(output.json, [&](const TextSink& sink) {
      json_report(report, {output.json_fields, output.threads}, sink, comparison);
    });
  });
  attempt(output.junit, [&] { write_output(output.junit, junit_report(report, comparison)); });
  attempt(output.html, [&] { write_output(output.html, html_report(report, comparison)); });
  attempt(output.markdown, [&] { write_output(output.markdown, markdown_report(report, comparison)); });
  attempt(output.annotate, [&] {
    write_annotated_capture(capture ? capture() : report.inputs.front().path, comments_of(report), output.annotate);
  });
  if (!failures.empty()) throw UserError(joined(failures, "\n"));
  if (has_reader_left) throw ClosedPipe();
}

int conclude(const Report& report, const OutputArguments& output) {
  const Comparison comparison = compare(report, output);
  std::exception_ptr failure;
  try {
    write_reports(report, comparison, output);
  } catch (const UserError&) {
    failure = std::current_exception();
  }
  // Where both streams lead to one place, warnings read best in the console report, just above the verdict.
  const bool tells_warnings = !uses_standard_output(output) && is_output_joined_with_errors();
  if (!uses_standard_output(output))
    print_while_read(console_report(report, {wants_colour(), output.verbose, tells_warnings}, comparison));
  if (!tells_warnings) {
    for (const std::string& warning : report.warnings) print_warning(warning);
  }
  if (failure) std::rethrow_exception(failure);
  return comparison.exit_code;
}

}  // namespace sigverdict
