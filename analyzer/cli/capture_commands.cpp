#include <fmt/core.h>

#include "analyzer/cli/outputs.h"
#include "analyzer/cli/precious_files.h"
#include "analyzer/cli/setup.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/cli/view_outputs.h"
#include "analyzer/pipeline/batch.h"
#include "analyzer/pipeline/check.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "model/strings.h"
#include "reports/ladder.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

Report check_with_progress(const Job& job, const std::vector<std::string>& captures, bool as_one) {
  StatusLines status(std::chrono::milliseconds(job.judging.explain ? INT32_MAX : 700));
  if (!as_one) {
    return check_each(job, captures, [&](std::size_t done) {
      if (status.is_due()) status.show({fmt::format("{} of {} captures", done, captures.size())});
    });
  }
  return check_capture(job, captures, [&](std::uint64_t packets, std::optional<double> part) {
    if (status.is_due())
      status.show({fmt::format("{}{} packets", part ? fmt::format("{:.0f}%, ", *part * 100) : "", packets)});
  });
}

class MessagePrinter : public MessageSink {
 public:
  MessagePrinter(std::string ue, bool with_fields) : ue_(std::move(ue)), with_fields_(with_fields) {}

  void on_message(const MessagePtr& message) override {
    if (!ue_.empty() && (!message->ue || !has_identifier(message->ue->identity, ue_))) return;
    text_ += message_line(*message);
    if (with_fields_) {
      std::string lines;
      for (const Layer& layer : message->layers) add_section(lines, layer.kind->full_name(), layer.fields);
      if (message->facts) add_section(lines, "ue", *message->facts);
      text_ += printable_lines(lines);
    }
    ++count_;
    if (text_.size() > 1 << 16) flush();
  }

  void flush() {
    write_output("-", text_);
    text_.clear();
  }
  std::size_t count() const { return count_; }

 private:
  static void add_section(std::string& lines, const std::string& title, const Fields& fields) {
    constexpr std::size_t indent = 10;
    lines.append(indent, ' ').append(title) += '\n';
    append_field_lines(lines, fields.root(), indent + 2);
  }

  std::string ue_;
  bool with_fields_;
  std::string text_;
  std::size_t count_ = 0;
};

void draw_ladders(const Job& job, const std::vector<std::string>& captures) {
  constexpr std::size_t most_named = 5;
  Timelines timelines;
  for (const std::string& warning : read_timelines(job, captures, timelines)) print_warning(warning);
  std::size_t drawn = 0;
  std::vector<std::string> others;
  for (const Timeline& timeline : timelines.subjects) {
    if (timeline.kind != SubjectKind::ue) continue;
    // An identifier such as a C-RNTI may have been several UEs'.
    if (drawn == 0 || !job.ue.empty()) {
      if (drawn++ > 0) write_output("-", "\n");
      console_ladder(timeline, timelines, {wants_colour()}, [](std::string_view text) { write_output("-", text); });
    } else if (others.size() <= most_named) {
      others.push_back(others.size() < most_named ? timeline.identity.label : "and more");
    }
  }
  if (!others.empty()) print_warning("this is the first UE; --ue picks another: " + joined(others, ", "));
  if (drawn == 0) print_warning(job.ue.empty() ? "no message of a UE was found" : "no UE has the identifier " + job.ue);
}

}  // namespace

int check_command(const Arguments& arguments) {
  run_as_batch_job();
  // This and the report are static, because freeing all rules and thousands of runs would only delay the exit.
  static Setup setup = set_up_judging(arguments);
  const std::vector<std::string> captures = find_captures(arguments.reading.captures);
  check_outputs(arguments.output, input_files(arguments, captures));
  std::error_code ignored;
  if (!arguments.output.annotate.empty() && captures.size() > 1)
    throw UserError("--annotate takes one capture, so that its frame numbers stay; mergecap joins several");
  if (!arguments.output.annotate.empty() && (captures[0] == "-" || std::filesystem::is_fifo(captures[0], ignored))) {
    throw UserError("--annotate reads the capture twice; for a pipe, use 'sigverdict watch'");
  }
  const bool as_one = captures.size() == 1 || arguments.merge;
  ViewOutputs views(setup.job, arguments.output, as_one ? 1 : captures.size());
  static const Report report = check_with_progress(setup.job, captures, as_one);
  OutputArguments output = arguments.output;
  output.threads = setup.job.workers;
  return views.write_and(report, [&] { return conclude(report, output); });
}

int decode_command(const Arguments& arguments) {
  const Setup setup = set_up_reading(arguments.reading);
  const std::vector<std::string> captures = find_captures(arguments.reading.captures);
  if (arguments.ladder) {
    if (arguments.fields) throw UserError("--ladder shows no fields; give one of --ladder and --fields");
    draw_ladders(setup.job, captures);
    return 0;
  }
  if (arguments.fields) vocabulary().contents->extract_all();
  MessagePrinter printer(setup.job.ue, arguments.fields);
  const std::vector<std::string> warnings =
      read_messages(setup.job.reading, *start_dissectors(setup.job.workers), captures, printer);
  printer.flush();
  for (const std::string& warning : warnings) print_warning(warning);
  if (printer.count() == 0) print_warning("no RRC, NAS or SIP message was found");
  return 0;
}

int merge_command(const Arguments& arguments) {
  check_outputs(arguments.output, input_files(arguments, {}));
  std::vector<Report> parts;
  for (const std::string& path : arguments.paths) parts.push_back(read_json_report(path));
  Report merged = merge_reports(std::move(parts));
  merged.fail_on_findings = arguments.output.fail_on_findings;
  return conclude(merged, arguments.output);
}

}  // namespace sigverdict
