#include <fmt/core.h>

#include <algorithm>

#include "model/strings.h"
#include "model/utf8.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

constexpr std::size_t most_markdown_items = 10;
constexpr std::size_t most_ues = 3;
constexpr std::size_t longest_text = 400;

/// Text as code, where no forge makes a link, a mention or an issue of it ("cause #7").
std::string code(std::string_view text) {
  std::string safe = printable(text);
  if (safe.size() > longest_text) {
    std::size_t end = longest_text;
    while (is_continuation(safe[end])) --end;
    safe = safe.substr(0, end) + "...";
  }
  if (safe.empty()) return "";
  if (safe.find_first_of("`|<") == std::string::npos) return '`' + safe + '`';

  // These could end a code span or a table cell. Inside <code> Markdown is still read, so no punctuation stays as it
  // is.
  constexpr std::string_view punctuation = "!\"#$&*.:<>@[\\]_`|~";
  std::string html = "<code>";
  for (const char byte : safe) {
    html += punctuation.find(byte) == std::string_view::npos ? std::string(1, byte) : fmt::format("&#{};", int{byte});
  }
  return html + "</code>";
}

std::string markdown_section(std::string_view title, const std::vector<std::string>& items) {
  if (items.empty()) return "";
  std::string text = fmt::format("\n### {}\n\n", title);
  for (std::size_t i = 0; i < std::min(items.size(), most_markdown_items); ++i) text += "- " + items[i] + '\n';
  if (items.size() > most_markdown_items) text += fmt::format("- and {} more\n", items.size() - most_markdown_items);
  return text;
}

std::string markdown_procedure_table(const Report& report) {
  if (report.runs.empty()) return "";
  std::string text = "\n| Procedure | Runs | PASS | FAIL | INCONC | Median | Worst |\n|---|--:|--:|--:|--:|--:|--:|\n";
  for (const ProcedureSummary& row : summarize_procedures(report)) {
    text += fmt::format("| {} | {} | {} | {} | {} | {} | {} |\n", code(row.test), row.runs, row.verdicts[Verdict::pass],
                        row.verdicts[Verdict::fail], row.verdicts[Verdict::inconc], time_text(row.median),
                        time_text(row.worst));
  }
  return text;
}

std::string markdown_cause_item(const Runs& runs, const Report& report) {
  const RunResult& first = *runs.front();
  std::string text =
      fmt::format("**{}** {}, {}", to_string(first.verdict), code(first.test), count_of(runs.size(), "run"));
  if (first.cause) {
    text += ": " + code(first.cause->reason);
    text += "\n  - Where: " + join({code(step_text(*first.cause, first)), side_text(first.cause->side)});
    if (!first.cause->advice.empty()) text += "\n  - What to do: " + code(first.cause->advice);
  }
  for (std::size_t i = 0; i < std::min(runs.size(), most_ues); ++i) {
    text += "\n  - " + code(join({ue_text(*runs[i]), evidence_text(*runs[i], report), runs[i]->about}));
  }
  if (runs.size() > most_ues) text += "\n  - and " + count_of(runs.size() - most_ues, "more run");
  return text;
}

std::string markdown_finding_item(const FindingGroup& group, const Report& report) {
  const Finding& first = *group.front();
  return fmt::format("{}: {}\n  - {}{}", code(first.kind), code(first.text),
                     code(join({subjects_text(group), occasions_text(group, report)})),
                     first.advice.empty() ? "" : "\n  - What to do: " + code(first.advice));
}

std::string comparison_sections(const Comparison& comparison) {
  if (comparison.criteria.empty()) return "";
  const std::vector<ComparisonLine> lines = comparison_lines(comparison);
  std::string text = '\n' + code(comparison_summary(comparison)) + '\n';
  for (auto line = lines.begin(); line != lines.end();) {
    const std::string& label = line->label;
    std::vector<std::string> items;
    for (; line != lines.end() && line->label == label; ++line)
      items.push_back(join({code(line->test), code(line->text), code(line->reason)}, ": "));
    text += markdown_section(to_upper(label.front()) + label.substr(1), items);
  }
  return text;
}

}  // namespace
}  // namespace reports

std::string markdown_report(const Report& report, const Comparison& comparison) {
  using namespace reports;
  std::vector<std::string> causes;
  for (const Runs& runs : group_by_cause(report)) causes.push_back(markdown_cause_item(runs, report));

  std::vector<std::string> findings;
  for (const FindingGroup& group : group_findings(report)) findings.push_back(markdown_finding_item(group, report));

  std::vector<std::string> gaps;
  for (const Shortfall& gap : find_gaps(report))
    gaps.push_back(fmt::format("**{}** {}", to_string(gap.verdict), code(gap.reason)));
  if (!report.ignored_layers.empty()) gaps.push_back("Ignored layers: " + code(join(report.ignored_layers)));

  std::vector<std::string> warnings;
  for (const std::string& warning : report.warnings) warnings.push_back(code(warning));

  std::vector<std::string> inputs;
  for (const InputResult& input : report.inputs) {
    inputs.push_back(
        join({code(input.path), count_of(input.packets, "packet"), count_of(input.ues, "UE"),
              input.has_runs || input.messages.empty() ? "" : "holds " + code(tallies_text(input.messages)),
              input.skipped.empty() ? "" : "skipped " + code(tallies_text(input.skipped)),
              input.sha256.empty() ? "" : "SHA-256 " + code(input.sha256.substr(0, 12))}));
  }

  return fmt::format("## sigverdict: {} ({})\n", to_string(overall_verdict(report)), totals_text(report)) +
         markdown_procedure_table(report) + comparison_sections(comparison) + markdown_section("Causes", causes) +
         markdown_section("Findings", findings) + markdown_section("Not judged", gaps) +
         markdown_section("Warnings", warnings) + markdown_section("Inputs", inputs) + '\n' +
         join({code(versions_text(report)), code(specifications_text(report)),
               code(parameters_text(report.parameters))}) +
         '\n';
}

}  // namespace sigverdict
