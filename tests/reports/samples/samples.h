#pragma once

#include <string>

#include "model/timeline.h"

// Reports to write in every format.
namespace sigverdict::samples {

using namespace std::chrono_literals;

inline std::string imsi(std::size_t number) { return "00101" + std::to_string(10'000'000'000 + number).substr(1); }

inline RunResult empty_run(const std::string& test, const std::string& title, std::size_t ue) {
  RunResult run{.test = test, .title = title, .verdict = Verdict::pass, .first_frame = {.number = 17}};
  run.ue = {imsi(ue), {{"imsi", imsi(ue)}, {"ip", "10.45.0." + std::to_string(ue)}}};
  run.start = run.end = 4320ms;
  return run;
}

/// A step that passed, with its message. Messages come 20 ms and two frames apart.
inline StepResult& add_step(RunResult& run, const std::string& label, Direction direction, const std::string& name) {
  const std::size_t index = run.messages.size();
  run.end = run.start + 20ms * static_cast<int>(index);
  const Frame frame{.number = run.first_frame.number + 2 * static_cast<std::uint32_t>(index)};
  run.messages.push_back(
      {name, direction, run.end, {frame}, name + "\n  transaction: " + std::to_string(index) + "\n"});
  run.steps.push_back({.procedure = run.test,
                       .label = label,
                       .state = StepState::passed,
                       .expected = name,
                       .direction = direction,
                       .message = index,
                       .time = run.end,
                       .source = "rules/sample.rule:31"});
  return run.steps.back();
}

inline RunResult registration(std::size_t ue) {
  RunResult run = empty_run("24.501/registration", "Registration", ue);
  add_step(run, "1", Direction::uplink, "5gmm.RegistrationRequest");
  add_step(run, "2", Direction::downlink, "5gmm.RegistrationAccept");
  add_step(run, "3", Direction::uplink, "5gmm.RegistrationComplete");
  return run;
}

/// A registration whose last message has not come.
inline RunResult unfinished_registration(std::size_t ue, Verdict verdict) {
  RunResult run = registration(ue);
  const bool failed = verdict == Verdict::fail;
  run.verdict = verdict;
  run.end = run.start + (failed ? 6s : 2s);
  run.messages.pop_back();
  StepResult& step = run.steps.back();
  step.state = failed ? StepState::failed : StepState::inconclusive;
  step.observed = failed ? "nothing within T3550 (6 s)" : "the capture ends after 2 s";
  step.message.reset();
  step.time = run.end;
  run.cause = {.procedure = run.test,
               .step = "3",
               .time = run.end,
               .side = failed ? Side::ue : Side::capture,
               .reason = "no RegistrationComplete: " + step.observed.str(),
               .advice = failed ? "" : "capture for 4 s longer"};
  return run;
}

/// Fails TP1 with a wrong field in a called procedure, and passes TP2.
inline RunResult emergency_call(std::size_t ue) {
  RunResult run = empty_run("38.523-1/11.4.1", "Emergency call with authentication", ue);
  run.verdict = Verdict::fail;
  run.parameters = {{"pc_noOf_PDUs", "2", ParameterSource::inferred},
                    {"call", "emergency", ParameterSource::default_value}};
  run.steps.push_back({.procedure = run.test,
                       .state = StepState::not_observed,
                       .expected = "SIB1 has ims-EmergencySupport",
                       .observed = "no SIB1 in the capture"});
  run.steps.push_back({.procedure = run.test,
                       .label = "1",
                       .state = StepState::assumed,
                       .expected = "make the UE start an emergency call"});
  StepResult& request = add_step(run, "1", Direction::uplink, "nr.RRCSetupRequest");
  request.state = StepState::failed;
  request.observed = "establishmentCause is mo-Data, expected emergency";
  request.purposes = {"TP1"};
  run.messages.back().fields =
      "nr.RRCSetupRequest\n  ue-Identity\n    randomValue: 0x1a2b3c\n  establishmentCause: mo-Data\n";
  add_step(run, "2", Direction::downlink, "nr.RRCSetup");
  add_step(run, "3", Direction::uplink, "nr.RRCSetupComplete / 5gmm.ServiceRequest");
  run.messages.back().frames.push_back({.number = 22});
  add_step(run, "4", Direction::downlink, "nr.SecurityModeCommand").notes = {"the MAC was not checked: no keys"};
  add_step(run, "5", Direction::uplink, "nr.SecurityModeComplete");
  for (std::size_t i = 2; i < run.steps.size(); ++i) {
    run.steps[i].procedure = "38.508-1/4.9.11";
    run.steps[i].via = "step 2";
  }
  add_step(run, "3", Direction::downlink, "5gmm.AuthenticationRequest");
  add_step(run, "4", Direction::uplink, "5gmm.AuthenticationResponse").purposes = {"TP2"};
  run.cause = {.procedure = "38.508-1/4.9.11",
               .step = "1",
               .via = "step 2",
               .frame = Frame{.number = 17},
               .time = run.start,
               .side = Side::ue,
               .reason = "RRCSetupRequest: establishmentCause is mo-Data, expected emergency"};
  run.purposes = {{"TP1", "The UE asks for an emergency connection", Verdict::fail, run.cause},
                  {"TP2", "The UE answers an authentication during the call", Verdict::pass}};
  return run;
}

inline Report report_of(std::vector<RunResult> runs, const std::string& path = "lab/call.pcapng") {
  Report report{.tool_version = "0.1.0", .wireshark_version = "4.0.17", .guard = 30s};
  report.rules = {{"24.501/registration", "5d41402a", {"the contents of the NSSAI"}}};
  report.inputs = {{.path = path,
                    .sha256 = std::string(64, 'a'),
                    .has_runs = !runs.empty(),
                    .packets = 120,
                    .ues = 2,
                    .started_at = 1'714'557'600'123'456'789ns,
                    .messages = {{"ngap", 12, 3}, {"sip", 4, 40}}}};
  report.runs = std::move(runs);
  return report;
}

inline Report mixed() {
  Report report = report_of({registration(1), emergency_call(1), unfinished_registration(2, Verdict::fail),
                             unfinished_registration(2, Verdict::inconc)});
  report.parameters = {{"session", "keep"}};
  report.ignored_layers = {"cs"};
  report.warnings = {"lab/call.pcapng: the last packet is cut short"};
  report.inputs[0].skipped = {{"ciphered NAS", 3, 90}};
  return report;
}

/// Runs of 25 steps, a UE each. One in a hundred fails.
inline Report crowd(std::size_t runs) {
  Report report = report_of({registration(0)});
  report.runs.clear();
  for (std::size_t ue = 1; ue <= runs; ++ue) {
    RunResult run = ue % 100 == 0 ? emergency_call(ue) : registration(ue);
    while (run.steps.size() < 25)
      add_step(run, std::to_string(run.steps.size()), Direction::uplink, "5gmm.UlNasTransport");
    run.end += 1ms * static_cast<int>(ue);
    report.runs.push_back(std::move(run));
  }
  return report;
}

/// Markup, terminal escapes, controls, a bidirectional override and invalid UTF-8, then the end of a CDATA section.
inline std::string hostile_text() {
  using namespace std::string_literals;
  return "</script><!--<img src=x onerror=\"document.title='run'\">&amp; {{script}} `|[a](b) @all \\"
         "\x1b[31m\r\n# \0\x7f\xc2\x9b\xe2\x80\xae\xef\xbf\xbf\xff\xed\xa0\x80 é]]>"s;
}

/// Every string of the model is hostile.
inline Report hostile() {
  const std::string text = hostile_text();
  const Cause cause{text, text, text, Frame{1, 5}, 1s, Side::network, text, text};
  const StepResult step{text, text,   text, StepState::failed, {text}, text, Direction::uplink, text, 0,
                        1s,   {text}, text};
  RunResult run{text, text, Verdict::fail, {text, {{text, text}, {"imsi", text}}}, Frame{0, 1}, 1s, 2s};
  run.parameters = {{text, text, ParameterSource::inferred}};
  run.purposes = {{text, text, Verdict::fail, cause}};
  run.cause = cause;
  run.about = text;
  const Finding finding{text, text, text, Frame{1, 5}, 1s, 2, run.ue, NodeIdentity{text, text}, text};
  run.steps = {step, step};
  run.steps[1].message.reset();
  run.messages = {{text, Direction::uplink, 1s, {Frame{1, 5}}, text}};
  const InputResult input{text, text, InputState::whole, false, 1, 1, {}, {{text, 1, 1}}, {{text, 1, 1}}};
  return {text,     text, {{text, text, {text}}}, {text + "?"}, {{text, text}},
          {text},   30s,  {input, input},         {text},       {run, run},
          {finding}};
}

/// The same, and its UE has a timeline whose every text is hostile.
inline Report hostile_with_timeline() {
  Report report = hostile();
  const TimelineEntry entry{500ms, 2s, {Frame{0, 3}, Frame{0, 4}}, Direction::downlink, false, 1, 1, 1, 1, {1, 1}};
  const Timeline timeline{SubjectKind::ue, report.runs[0].ue, 7, {entry}};
  report.inputs[0].timelines = std::make_shared<const Timelines>(Timelines{1, 7, {"", hostile_text()}, {timeline}});
  return report;
}

}  // namespace sigverdict::samples
