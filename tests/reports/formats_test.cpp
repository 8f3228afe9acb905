#include <gmock/gmock.h>

#include <algorithm>
#include <sstream>

#include "model/strings.h"
#include "reports/json_text.h"
#include "reports/reports.h"
#include "tests/reports/samples/samples.h"

namespace sigverdict::samples {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

TEST(JsonText, when_any_byte_stands_anywhere_in_a_string_then_it_is_escaped_if_it_must_be) {
  for (int byte = 0; byte < 256; ++byte) {
    for (std::size_t place = 0; place < 19; ++place) {
      std::string text(19, 'a');
      text[place] = static_cast<char>(byte);
      ASSERT_EQ(reports::JsonText().string(text).take(), json_string(text)) << byte << " at " << place;
    }
  }
}

TEST(JsonText, when_a_report_is_large_then_it_comes_in_pieces_that_hold_every_run) {
  std::vector<std::string> pieces;
  json_report(crowd(500), {}, [&](std::string_view piece) { pieces.emplace_back(piece); });
  EXPECT_GT(pieces.size(), 2U);
  const std::vector<std::string> lines = lines_of(joined(pieces, ""));
  EXPECT_EQ(std::ranges::count_if(lines, [](const std::string& line) { return line.starts_with(R"(    {"test":)"); }),
            500);
}

TEST(JsonText, when_several_threads_write_a_large_report_then_no_byte_changes) {
  for (const unsigned runs : {800U, 801U, 2999U}) {
    const Report report = crowd(runs);
    const std::string alone = json_report(report, {});
    for (const unsigned threads : {2U, 16U})
      EXPECT_TRUE(json_report(report, {.threads = threads}) == alone) << runs << " runs, " << threads << " threads";
  }
}

TEST(Printable, when_text_is_ordinary_then_it_is_unchanged) {
  EXPECT_EQ(printable("<sip:zoë@例.jp> \"📞\" C:\\x"), "<sip:zoë@例.jp> \"📞\" C:\\x");
}

TEST(Printable, when_text_holds_controls_then_they_are_visible) {
  EXPECT_EQ(printable(std::string("\r\n\t\x1b[2J\x7f\0", 9)), R"(\r\n\t\x1b[2J\x7f\x00)");
  EXPECT_EQ(printable("\xc2\x9b \xe2\x80\xae \xe2\x81\xa6 \xe2\x80\xa8"), R"(\u009b \u202e \u2066 \u2028)");
}

TEST(Printable, when_utf8_is_invalid_then_each_byte_is_visible) {
  EXPECT_EQ(printable("\xc0\xbc"), R"(\xc0\xbc)") << "overlong";
  EXPECT_EQ(printable("\xe0\x80\xbc"), R"(\xe0\x80\xbc)") << "overlong";
  EXPECT_EQ(printable("\xed\xa0\x80"), R"(\xed\xa0\x80)") << "surrogate";
  EXPECT_EQ(printable("\xf4\x90\x80\x80"), R"(\xf4\x90\x80\x80)") << "beyond Unicode";
  EXPECT_EQ(printable("\xe2<>\xe2\x82"), R"(\xe2<>\xe2\x82)") << "cut short";
}

TEST(EveryFormat, when_strings_are_hostile_then_no_control_or_invalid_byte_is_written) {
  const Report report = hostile();
  Report many = report;
  many.runs.resize(30, report.runs[0]);
  for (const std::string& text :
       {console_report(report, {}), console_report(report, {.verbose = true}), console_report(many, {}),
        console_run(report.runs[0], report, {}), json_report(report, {}), json_run_event(report.runs[0], report, "run"),
        junit_report(report), html_report(report), markdown_report(report)}) {
    EXPECT_THAT(text, HasSubstr("31m"));
    for (const std::string& line : lines_of(text)) {
      EXPECT_EQ(printable(line), line);
      EXPECT_THAT(line, Not(StartsWith("# "))) << "a line feed from the capture began a line";
    }
  }
}

TEST(Console, when_a_purpose_fails_then_it_names_step_frame_time_side_and_reason) {
  EXPECT_EQ(console_run(emergency_call(1), report_of({}), {}),
            "FAIL  38.523-1/11.4.1  UE 001010000000001\n"
            "  Emergency call with authentication: from frame 17 (4.320 s), took 0.120 s\n"
            "  TP1  FAIL  step 2 > 38.508-1/4.9.11 step 1, frame 17 (4.320 s), UE side\n"
            "             RRCSetupRequest: establishmentCause is mo-Data, expected emergency\n"
            "  TP2  PASS  The UE answers an authentication during the call\n"
            "  parameters: pc_noOf_PDUs=2 (inferred)\n"
            "  note: 38.508-1/4.9.11 step 4: the MAC was not checked: no keys\n"
            "  steps: 6 passed, 1 failed, 1 not observed, 1 assumed\n");
}

TEST(Console, when_a_second_step_fails_then_it_is_told_too) {
  RunResult run = emergency_call(1);
  run.steps[4].state = StepState::failed;
  run.steps[4].observed = "serviceType is data";
  const std::string text = console_run(run, report_of({}), {});
  EXPECT_THAT(text, HasSubstr("also failed  step 2 > 38.508-1/4.9.11 step 3, frame 21"));
  EXPECT_THAT(text, HasSubstr("observed: serviceType is data"));
}

TEST(Console, when_a_run_is_inconclusive_then_it_says_what_to_do) {
  EXPECT_THAT(console_report(mixed(), {}), HasSubstr("what to do: capture for 4 s longer"));
}

TEST(Console, when_runs_are_few_then_each_ue_is_told_in_order_of_time) {
  Report report = report_of({emergency_call(1), registration(2), registration(1)});
  report.runs[1].start = 2s;
  report.runs[2].start = 1s;
  const std::string text = console_report(report, {});
  EXPECT_LT(text.find("registration  UE " + imsi(1)), text.find("11.4.1  UE " + imsi(1)));
  EXPECT_LT(text.find("11.4.1  UE " + imsi(1)), text.find("registration  UE " + imsi(2)));
  EXPECT_THAT(text, EndsWith("Verdict: FAIL (3 runs: 2 PASS, 1 FAIL)\n"));
}

TEST(Console, when_runs_are_many_then_a_table_leads_and_causes_are_grouped) {
  const std::string text = console_report(crowd(700), {});
  EXPECT_THAT(text, StartsWith("Procedure              Runs    PASS    FAIL  INCONC      Median       Worst\n"
                               "24.501/registration     693     693       -       -     0.830 s     1.179 s\n"));
  EXPECT_THAT(text, HasSubstr("FAIL  38.523-1/11.4.1  7 runs\n"));
  EXPECT_THAT(text, HasSubstr("and 2 more runs\n"));
  EXPECT_THAT(text, HasSubstr("no keys (7 times)"));
  EXPECT_LT(lines_of(text).size(), 25U);
}

TEST(Console, when_verbose_then_every_step_is_listed) {
  EXPECT_THAT(console_report(mixed(), {}), Not(HasSubstr("nr.SecurityModeComplete")));
  EXPECT_THAT(console_report(mixed(), {.verbose = true}),
              HasSubstr("    5         passed            25     4.400 s  --> nr.SecurityModeComplete\n"));
}

TEST(Console, when_a_reason_is_long_then_it_folds_at_100_columns) {
  Report report = mixed();
  for (int i = 0; i < 40; ++i) report.runs[2].cause->reason += " and more";
  const std::string text = console_report(report, {.verbose = true});
  for (const std::string& line : lines_of(text)) EXPECT_LE(line.size(), 100U) << line;
  EXPECT_THAT(text, HasSubstr("and more\n  expected:"));
}

TEST(Console, when_nothing_is_judged_then_it_says_what_the_capture_holds) {
  Report report = report_of({});
  report.named_tests = {"24.229/call"};
  EXPECT_EQ(console_report(report, {}),
            "lab/call.pcapng: 120 packets, 2 UEs\n  holds: 12 ngap, 4 sip\n\n"
            "NONE  lab/call.pcapng has no run to judge\nNONE  test 24.229/call was asked for, but has no run\n\n"
            "Verdict: NONE (nothing was judged)\n");
}

TEST(Console, when_something_was_left_out_then_it_is_shown) {
  const std::string text = console_report(mixed(), {});
  EXPECT_THAT(text, HasSubstr("skipped: ciphered NAS (3 times, first in frame 90)"));
  EXPECT_THAT(text, HasSubstr("ignored layers, not judged: cs"));
  EXPECT_THAT(text, HasSubstr("warning: lab/call.pcapng: the last packet is cut short"));
}

TEST(Console, when_colour_is_on_then_only_escapes_are_added) {
  std::string text = console_report(mixed(), {.colour = true, .verbose = true});
  EXPECT_THAT(text, HasSubstr("\x1b[1;31mFAIL\x1b[0m"));
  for (std::size_t at = text.find('\x1b'); at != std::string::npos; at = text.find('\x1b')) {
    text.erase(at, text.find('m', at) - at + 1);
  }
  EXPECT_EQ(text, console_report(mixed(), {.verbose = true}));
}

TEST(Json, when_a_run_passed_then_its_fields_are_written_only_on_request) {
  const Report passed = report_of({registration(1)});
  EXPECT_THAT(json_report(passed, {}), Not(HasSubstr("\"fields\"")));
  EXPECT_THAT(json_report(passed, {.all_fields = true}), HasSubstr("\"fields\""));
  EXPECT_THAT(json_report(report_of({emergency_call(1)}), {}), HasSubstr("\"fields\""));
}

TEST(Json, when_the_imsi_is_unknown_then_it_is_absent) {
  RunResult run = registration(1);
  run.ue = {"10.45.0.1", {{"ip", "10.45.0.1"}}};
  EXPECT_THAT(json_report(report_of({run}), {}), Not(HasSubstr("imsi")));
}

TEST(Json, when_a_string_is_quoted_then_it_is_valid_and_inert) {
  EXPECT_EQ(json_string("\"é\\\n\x1b\xc2\x9b\xff"), R"("\"é\\\n\u001b\u009b\\xff")");
}

TEST(Markdown, when_runs_fail_then_verdict_table_and_causes_are_given) {
  const std::string text = markdown_report(mixed());
  EXPECT_THAT(text, StartsWith("## sigverdict: FAIL (4 runs: 1 PASS, 2 FAIL, 1 INCONC)\n"));
  EXPECT_THAT(text, HasSubstr("| `24.501/registration` | 3 | 1 | 1 | 1 | 2.000 s | 6.000 s |\n"));
  EXPECT_THAT(text, HasSubstr("`UE 001010000000001, frame 17 (4.320 s), TP1 FAIL`"));
  EXPECT_THAT(text, HasSubstr("What to do: `capture for 4 s longer`"));
}

TEST(Markdown, when_causes_are_many_and_long_then_it_stays_short) {
  Report report = report_of({registration(1)});
  for (std::size_t ue = 0; ue < 200; ++ue) {
    report.runs.push_back(emergency_call(ue));
    report.runs.back().cause->reason = std::to_string(ue) + std::string(2000, 'x');
  }
  const std::string text = markdown_report(report);
  EXPECT_THAT(text, HasSubstr("- and 190 more\n"));
  EXPECT_LT(text.size(), 8000U);
}

TEST(Markdown, when_strings_hold_markup_then_it_is_text) {
  const std::string text = markdown_report(hostile());
  for (const char* markup : {"<img", "</script", "<!--", "[a](b)", "@all", "`|"}) {
    EXPECT_THAT(text, Not(HasSubstr(markup)));
  }
  for (const std::string& line : lines_of(text)) {
    if (!line.starts_with('|')) continue;
    EXPECT_EQ(std::ranges::count(line, '|'), 8) << line;
  }
}

TEST(Merge, when_parts_have_frames_then_they_point_at_their_own_input) {
  const Report merged = merge_reports({report_of({registration(1)}, "a"), report_of({emergency_call(1)}, "b")});
  const RunResult& run = merged.runs.at(1);
  EXPECT_EQ(merged.inputs.at(1).path, "b");
  EXPECT_EQ(merged.runs[0].first_frame, (Frame{0, 17}));
  EXPECT_EQ(run.first_frame, (Frame{1, 17}));
  EXPECT_EQ(run.cause->frame, (Frame{1, 17}));
  EXPECT_EQ(run.purposes[0].cause->frame, (Frame{1, 17}));
  EXPECT_EQ(run.messages[2].frames, (std::vector<Frame>{{1, 21}, {1, 22}}));
  EXPECT_EQ(merged.rules.size(), 1U);
  EXPECT_THAT(merged.warnings, testing::IsEmpty());
  EXPECT_THAT(console_report(merged, {}), HasSubstr("frame 17 of b (4.320 s)"));
}

TEST(Merge, when_a_part_is_not_judged_in_full_then_the_whole_does_not_pass) {
  const Report passed = report_of({registration(1)});
  const auto verdict_with = [&](const Report& part) { return overall_verdict(merge_reports({passed, part})); };
  Report damaged = passed;
  damaged.inputs[0].state = InputState::damaged;
  Report named = passed;
  named.named_tests = {"24.229/call"};
  Report filtered = passed;
  filtered.runs.clear();

  EXPECT_EQ(verdict_with(passed), Verdict::pass);
  EXPECT_EQ(verdict_with(damaged), Verdict::inconc);
  EXPECT_EQ(verdict_with(named), Verdict::none);
  EXPECT_EQ(verdict_with(filtered), Verdict::none);
  EXPECT_EQ(verdict_with(report_of({})), Verdict::none);
  EXPECT_EQ(verdict_with(Report{}), Verdict::none);
}

TEST(Merge, when_another_part_holds_the_named_test_then_the_whole_passes) {
  Report first = report_of({registration(1)});
  Report second = report_of({empty_run("24.229/call", "Call", 1)});
  first.named_tests = second.named_tests = {"24.501/registration", "24.229/call"};
  EXPECT_EQ(overall_verdict(merge_reports({first, second})), Verdict::pass);
}

TEST(Merge, when_rules_or_parameters_differ_then_it_warns) {
  const Report first = report_of({registration(1)});
  Report second = first;
  second.rules[0].version = "ffff";
  second.parameters = {{"call", "ecall"}};
  EXPECT_THAT(merge_reports({first, second}).warnings,
              testing::ElementsAre(EndsWith("different parameters: none; call=ecall"),
                                   EndsWith("different versions of rule 24.501/registration: 5d41402a; ffff")));
}

}  // namespace
}  // namespace sigverdict::samples
