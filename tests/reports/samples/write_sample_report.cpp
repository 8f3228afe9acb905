// write_sample_report SAMPLE FORMAT: prints a sample report, for the tests in Python and for a look at a format.
#include <cstdio>
#include <stdexcept>

#include "reports/reports.h"
#include "tests/reports/samples/samples.h"

namespace sigverdict::samples {
namespace {

Report sample(const std::string& name) {
  if (name == "mixed") return mixed();
  if (name == "hostile") return hostile();
  if (name == "hostile-timeline") return hostile_with_timeline();
  if (name == "crowd") return crowd(10'000);
  if (name == "merged") return merge_reports({mixed(), mixed()});
  if (name == "nothing") return report_of({});
  if (name == "blank") return {};

  Report report = report_of({registration(1)});
  if (name == "damaged") {
    report.inputs[0].state = InputState::damaged;
  } else if (name == "unreadable") {
    report.inputs.push_back({.path = "gone.pcap", .state = InputState::unreadable});
  } else if (name == "idle-input") {
    report.inputs.push_back({.path = "idle.pcap"});
  } else if (name == "absent-test") {
    report.named_tests = {"24.501/registration", "24.229/call"};
  } else if (name != "passed") {
    throw std::invalid_argument("no such sample: " + name);
  }
  return report;
}

std::string written_as(const Report& report, const std::string& format) {
  if (format == "console" || format == "verbose") return console_report(report, {.verbose = format == "verbose"});
  if (format == "json") return json_report(report, {});
  if (format == "event") return json_run_event(report.runs.at(0), report, "run");
  if (format == "junit") return junit_report(report);
  if (format == "html") return html_report(report);
  if (format == "markdown") return markdown_report(report);
  throw std::invalid_argument("no such format: " + format);
}

}  // namespace
}  // namespace sigverdict::samples

int main(int argc, char** argv) {
  using namespace sigverdict;
  try {
    if (argc != 3) throw std::invalid_argument("usage: write_sample_report SAMPLE FORMAT");
    write_output("-", samples::written_as(samples::sample(argv[1]), argv[2]));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
