#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "model/prefetch.h"
#include "reports/page.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

constexpr std::size_t most_runs_told = 20;
constexpr std::size_t most_ues_told = 3;
constexpr std::size_t most_causes = 20;
constexpr std::size_t most_list_items = 5;

std::string_view ink_of(Verdict verdict) {
  return std::array{ink::magenta, ink::green, ink::yellow, ink::red}[static_cast<std::size_t>(verdict)];
}

std::string_view ink_of(StepState state) {
  switch (state) {
    case StepState::passed: return ink::green;
    case StepState::failed: return ink::red;
    case StepState::inconclusive: return ink::yellow;
    default: return ink::faint;
  }
}

bool same_deviation(const Cause& left, const Cause& right) {
  return left.via == right.via && left.procedure == right.procedure && left.step == right.step &&
         left.reason == right.reason;
}

const StepResult* step_of(const Cause& cause, const RunResult& run) {
  const auto step = std::ranges::find_if(run.steps, [&](const StepResult& candidate) {
    return is_deviation(candidate) && candidate.label == cause.step && candidate.procedure == cause.procedure &&
           candidate.via == cause.via;
  });
  return step == run.steps.end() ? nullptr : &*step;
}

std::string step_counts_text(const RunResult& run) {
  std::map<StepState, std::size_t> counts;
  for (const StepResult& step : run.steps) ++counts[step.state];
  std::vector<std::string> parts;
  for (const auto& [state, count] : counts) parts.push_back(fmt::format("{} {}", count, to_string(state)));
  return parts.empty() ? "" : "steps: " + join(parts);
}

class Console {
 public:
  Console(const Report& report, ConsoleStyle style, const Comparison& comparison, const LiveDetails& live = {})
      : report_(report), style_(style), comparison_(comparison), live_(live), page_(style.colour) {}

  std::string only_comparison() {
    comparison();
    return page_.take();
  }

  std::string one_run(const RunResult& run) {
    tell_run(run);
    return page_.take();
  }

  std::string one_finding(const Finding& finding) {
    tell_findings({&finding});
    return page_.take();
  }

  std::string whole_report() {
    const std::vector<Runs> ues = group_by_ue(report_);
    const auto ue_count =
        static_cast<std::size_t>(std::ranges::count_if(ues, [](const Runs& runs) { return !runs.front()->node; }));
    const bool crowded = report_.runs.size() > most_runs_told || ue_count > most_ues_told;
    if (crowded || ue_count > 1) procedure_table();
    if (crowded) causes();
    if (crowded && !style_.verbose) {
      notes_of_all_runs();
      page_.paragraph();
      page_.fold("--verbose shows every run, and --ue ID those of one UE.", ink::faint);
    } else {
      for (const Runs& runs : ues) {
        for (const RunResult* run : runs) tell_run(*run);
      }
    }
    findings();
    const Verdict verdict = overall_verdict(report_);
    inputs(verdict);
    remarks();
    page_.paragraph();
    comparison();
    if (!report_.findings.empty()) page_.fold(findings_total_text(report_), ink::yellow);
    page_.put("Verdict: ", ink::bold).put(to_string(verdict), ink_of(verdict));
    page_.put(" (" + totals_text(report_) + ")").end_line();
    return page_.take();
  }

 private:
  std::size_t shown(std::size_t count, std::size_t limit) const {
    return style_.verbose ? count : std::min(count, limit);
  }

  void more(std::size_t indent, std::size_t hidden, std::string_view noun) {
    if (hidden > 0) page_.at(indent).fold("and " + count_of(hidden, fmt::format("more {}", noun)), ink::faint);
  }

  void labelled(std::size_t indent, std::string_view label, std::string_view text, std::string_view ink = ink::faint) {
    if (!text.empty()) page_.at(indent).put(label, ink).skip(1).fold(text);
  }

  std::string time_of_day() const { return live_.timestamp ? "at " + time_of_day_text(*live_.timestamp) : ""; }

  void heading(const Runs& runs, const std::string& subject) {
    RunStanding standing = live_.standing;
    for (const RunResult* run : runs) standing = std::max(standing, assess(*run, comparison_.criteria).standing);
    const std::string remark = standing == RunStanding::plain ? "" : fmt::format("({})", to_string(standing));
    const RunResult& first = *runs.front();
    page_.paragraph();
    page_.put(to_string(first.verdict), ink_of(first.verdict)).skip(2).put(first.test, ink::bold).skip(2);
    page_.fold(join({subject, time_of_day(), remark}, "  "));
  }

  void comparison() {
    if (comparison_.criteria.empty()) return;
    constexpr std::size_t test_at = 12;
    std::map<std::string, std::size_t> lines_of_label;
    std::size_t hidden = 0;
    for (const ComparisonLine& line : comparison_lines(comparison_)) {
      if (++lines_of_label[line.label] > most_causes && !style_.verbose) {
        ++hidden;
        continue;
      }
      page_.put(line.label, std::array{ink::red, ink::yellow, ink::green}[static_cast<std::size_t>(line.tone)]);
      page_.at(test_at).put(line.test, ink::bold).skip(2).fold(line.text);
      if (!line.reason.empty()) page_.at(test_at).fold(line.reason, ink::faint);
    }
    more(0, hidden, "change");
    page_.paragraph();
    page_.fold(comparison_summary(comparison_), comparison_.exit_code == 0 ? ink::green : ink::red);
  }

  void tell_run(const RunResult& run) {
    heading({&run}, ue_text(run));
    page_.at(2).fold(
        fmt::format("{}{}from {} ({}), took {}", run.title.str(), run.title.empty() ? "" : ": ",
                    frame_text(run.first_frame, report_), time_text(run.start), time_text(duration_of(run))),
        ink::faint);
    if (!run.about.empty()) page_.at(2).fold(run.about);
    deviations(run);
    std::vector<Parameter> parameters = run.parameters;
    if (!style_.verbose) {
      std::erase_if(parameters, [](const Parameter& each) { return each.source != ParameterSource::inferred; });
    }
    labelled(2, "parameters:", parameters_text(parameters));
    if (style_.verbose) return step_table(run);

    notes(run);
    const auto passed = [](const StepResult& step) { return step.state == StepState::passed; };
    if (!std::ranges::all_of(run.steps, passed)) page_.at(2).fold(step_counts_text(run), ink::faint);
  }

  /// Each TP, then the run's own cause, then every further failed step: each deviation in full only once.
  void deviations(const RunResult& run) {
    std::vector<const Cause*> told;
    const auto is_told = [&](const Cause& cause) {
      return std::ranges::any_of(told, [&](const Cause* other) { return same_deviation(cause, *other); });
    };
    for (const PurposeResult& purpose : run.purposes) {
      page_.at(2).put(purpose.id).skip(2).put(to_string(purpose.verdict), ink_of(purpose.verdict)).skip(2);
      if (!purpose.cause) {
        page_.fold(purpose.title, ink::faint);
      } else if (is_told(*purpose.cause)) {
        page_.fold(join({step_text(*purpose.cause, run), "as above"}));
      } else {
        tell_cause(*purpose.cause, run, place_text(*purpose.cause, run, report_));
        told.push_back(&*purpose.cause);
      }
    }
    if (run.cause && !is_told(*run.cause)) {
      page_.at(2);
      tell_cause(*run.cause, run, place_text(*run.cause, run, report_));
      told.push_back(&*run.cause);
    }
    for (const StepResult& step : run.steps) {
      if (step.state != StepState::failed) continue;
      if (std::ranges::any_of(told, [&](const Cause* cause) { return step_of(*cause, run) == &step; })) continue;
      page_.at(2).put("also failed", ink::red).skip(2);
      const std::size_t indent = page_.column();
      page_.fold(join({step_text(step, run), moment_text(step, run, report_)}));
      labelled(indent, "expected:", step.expected);
      labelled(indent, "observed:", step.observed);
    }
  }

  void tell_cause(const Cause& cause, const RunResult& run, const std::string& place) {
    const std::size_t indent = page_.column();
    page_.fold(place);
    page_.at(indent).fold(cause.reason, ink::bold);
    const StepResult* step = step_of(cause, run);
    const auto in_reason = [&](const std::string& text) { return cause.reason.find(text) != std::string::npos; };
    if (step != nullptr && !(in_reason(step->observed) && in_reason("expected"))) {
      if (!in_reason(step->expected)) labelled(indent, "expected:", step->expected);
      if (!in_reason(step->observed)) labelled(indent, "observed:", step->observed);
    }
    labelled(indent, "what to do:", cause.advice, ink::yellow);
  }

  void notes(const RunResult& run) {
    std::vector<std::string> lines;
    for (const StepResult& step : run.steps) {
      for (const std::string& note : step.notes) {
        std::string line = join({step_text(Cause{.procedure = step.procedure, .step = step.label}, run), note}, ": ");
        if (std::ranges::count(lines, line) == 0) lines.push_back(std::move(line));
      }
    }
    const std::size_t count = shown(lines.size(), most_list_items);
    for (std::size_t i = 0; i < count; ++i) labelled(2, "note:", lines[i], ink::yellow);
    more(2, lines.size() - count, "note");
  }

  void step_table(const RunResult& run) {
    if (run.steps.empty()) return;
    constexpr std::size_t state_at = 14, frame_end = 34, time_end = 46, arrow_at = 48, text_at = 52;
    page_.at(4).put("step", ink::faint).at(state_at).put("state", ink::faint);
    page_.right_aligned(frame_end, "frame", ink::faint).right_aligned(time_end, "time", ink::faint);
    page_.at(arrow_at).fold("UE - network", ink::faint);
    std::string procedure;
    for (const StepResult& step : run.steps) {
      if (std::string path = join({step.via, step.procedure}, " > "); path != procedure) {
        procedure = std::move(path);
        page_.at(2).fold(procedure, ink::bold);
      }
      const MessageRecord* message = message_of(step, run);
      const bool has_frame = message != nullptr && !message->frames.empty();
      page_.at(4).put(step.label).at(state_at).put(to_string(step.state), ink_of(step.state));
      if (has_frame) page_.right_aligned(frame_end, std::to_string(message->frames.front().number));
      if (step.time) page_.right_aligned(time_end, time_text(*step.time));
      if (step.direction) page_.at(arrow_at).put(step.direction == Direction::uplink ? "-->" : "<--");
      page_.at(text_at).fold(
          join({step.expected, step.purposes.empty() ? "" : fmt::format("[{}]", join(step.purposes))}, " "));
      if (has_frame && message->frames.front().file != run.first_frame.file) {
        labelled(text_at, "in", input_path(message->frames.front(), report_));
      }
      if (!step.observed.empty()) page_.at(text_at).fold(step.observed, ink_of(step.state));
      for (const std::string& note : step.notes) labelled(text_at, "note:", note, ink::yellow);
    }
  }

  void procedure_table() {
    const std::vector<ProcedureSummary> summaries = summarize_procedures(report_);
    std::size_t name_width = std::string_view("Procedure").size();
    for (const ProcedureSummary& row : summaries)
      name_width = std::max(name_width, character_count(printable(row.test)));
    const auto cell_end = [&](std::size_t index) { return name_width + 8 * (index + 1); };
    constexpr std::array verdicts{Verdict::pass, Verdict::fail, Verdict::inconc};
    const std::size_t median_end = cell_end(verdicts.size()) + 12;
    const std::size_t worst_end = median_end + 12;

    page_.put("Procedure", ink::bold).right_aligned(cell_end(0), "Runs", ink::bold);
    for (std::size_t i = 0; i < verdicts.size(); ++i) {
      page_.right_aligned(cell_end(i + 1), to_string(verdicts[i]), ink::bold);
    }
    page_.right_aligned(median_end, "Median", ink::bold).right_aligned(worst_end, "Worst", ink::bold).end_line();
    for (const ProcedureSummary& row : summaries) {
      page_.put(row.test).right_aligned(cell_end(0), std::to_string(row.runs));
      for (std::size_t i = 0; i < verdicts.size(); ++i) {
        const std::size_t count = row.verdicts[verdicts[i]];
        page_.right_aligned(cell_end(i + 1), count > 0 ? std::to_string(count) : "-",
                            count > 0 ? ink_of(verdicts[i]) : ink::faint);
      }
      page_.right_aligned(median_end, time_text(row.median)).right_aligned(worst_end, time_text(row.worst)).end_line();
    }
  }

  void causes() {
    const std::vector<Runs> groups = group_by_cause(report_);
    const std::size_t count = shown(groups.size(), most_causes);
    for (std::size_t i = 0; i < count; ++i) tell_group(groups[i]);
    page_.paragraph();
    more(0, groups.size() - count, "cause");
  }

  void tell_group(const Runs& runs) {
    const RunResult& first = *runs.front();
    heading(runs, count_of(runs.size(), "run"));
    if (first.cause) {
      page_.at(2);
      tell_cause(*first.cause, first, join({step_text(*first.cause, first), side_text(first.cause->side)}));
    }
    const std::size_t count = std::min(runs.size(), most_list_items);
    for (std::size_t i = 0; i < count; ++i) {
      page_.at(4)
          .put(ue_text(*runs[i]))
          .skip(2)
          .fold(join({evidence_text(*runs[i], report_), runs[i]->about}), ink::faint);
    }
    more(4, runs.size() - count, "run");
  }

  void tell_findings(const FindingGroup& group) {
    const Finding& first = *group.front();
    page_.paragraph();
    page_.put("FINDING", ink::yellow).skip(2).put(first.kind, ink::bold).skip(2);
    page_.fold(join({subjects_text(group), time_of_day()}, "  "));
    page_.at(2).fold(occasions_text(group, report_), ink::faint);
    page_.at(2).fold(first.text, ink::bold);
    labelled(2, "what to do:", first.advice, ink::yellow);
  }

  // Each kind has its own limit, so that a flood of one hides no other.
  void findings() {
    std::map<std::string_view, std::size_t> groups_of_kind;
    std::size_t hidden = 0;
    for (const FindingGroup& group : group_findings(report_)) {
      style_.verbose || ++groups_of_kind[group.front()->kind] <= most_causes ? tell_findings(group) : void(++hidden);
    }
    page_.paragraph();
    more(0, hidden, "finding");
  }

  void notes_of_all_runs() {
    constexpr std::size_t ahead = 4;
    std::map<std::string_view, std::size_t> counts;
    for (std::size_t i = 0; i < report_.runs.size(); ++i) {
      if (i + ahead < report_.runs.size()) prefetch_items(report_.runs[i + ahead].steps);
      for (const StepResult& step : report_.runs[i].steps) {
        for (const std::string& note : step.notes) ++counts[note];
      }
    }
    std::multimap<std::size_t, std::string_view, std::greater<>> by_count;
    for (const auto& [note, count] : counts) by_count.emplace(count, note);
    page_.paragraph();
    std::size_t told = 0;
    for (auto entry = by_count.begin(); entry != by_count.end() && told < most_list_items; ++entry, ++told) {
      labelled(0, "note:", fmt::format("{} ({})", entry->second, count_of(entry->first, "time")), ink::yellow);
    }
    more(0, by_count.size() - told, "note");
  }

  void inputs(Verdict verdict) {
    page_.paragraph();
    for (const InputResult& input : report_.inputs) {
      const bool shows_content = style_.verbose || !input.has_runs || verdict == Verdict::none;
      if (input.state == InputState::unreadable || (!shows_content && input.skipped.empty())) continue;
      page_.put(input.path + ":", ink::bold).skip(1);
      page_.put(count_of(input.packets, "packet") + ", " + count_of(input.ues, "UE")).end_line();
      if (shows_content) {
        labelled(2, "holds:", input.messages.empty() ? "no signalling that is known" : tallies_text(input.messages));
      }
      for (const Tally& tally : input.skipped) labelled(2, "skipped:", skipped_text(tally));
    }
  }

  void remarks() {
    page_.paragraph();
    labelled(0, "judged against:", specifications_text(report_));
    labelled(0, "ignored layers, not judged:", join(report_.ignored_layers), ink::yellow);
    if (style_.warnings) {
      for (const std::string& warning : report_.warnings) labelled(0, "warning:", warning, ink::yellow);
    }
    for (const Shortfall& gap : find_gaps(report_)) {
      page_.put(to_string(gap.verdict), ink_of(gap.verdict)).skip(2).fold(gap.reason);
    }
  }

  const Report& report_;
  ConsoleStyle style_;
  const Comparison& comparison_;
  LiveDetails live_;
  Page page_;
};

}  // namespace
}  // namespace reports

std::string console_report(const Report& report, ConsoleStyle style, const Comparison& comparison) {
  return reports::Console(report, style, comparison).whole_report();
}

std::string console_comparison(const Comparison& comparison, ConsoleStyle style) {
  return reports::Console({}, style, comparison).only_comparison();
}

std::string console_finding(const Finding& finding, const Report& context, ConsoleStyle style,
                            const LiveDetails& live) {
  return reports::Console(context, style, {}, live).one_finding(finding);
}

std::string console_run(const RunResult& run, const Report& context, ConsoleStyle style, const LiveDetails& live) {
  return reports::Console(context, style, {}, live).one_run(run);
}

}  // namespace sigverdict
