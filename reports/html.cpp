#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "model/embedded_file.h"
#include "reports/escape.h"
#include "reports/html_data.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {

std::span<const EmbeddedFile> html_report_files();

namespace reports {
namespace {

constexpr std::size_t most_items = 6;

std::string badge(Verdict verdict) { return fmt::format(R"(<span class="badge {0}">{0}</span>)", to_string(verdict)); }

/// Items beyond the first few are folded away.
std::string section(std::string_view title, const std::vector<std::string>& items) {
  if (items.empty()) return "";
  std::string html = fmt::format("<section><h2>{}</h2><ul>\n", title);
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i == most_items) html += fmt::format("</ul><details><summary>{} more</summary><ul>\n", items.size() - i);
    html += "<li>" + items[i] + "</li>\n";
  }
  return html + (items.size() > most_items ? "</ul></details></section>\n" : "</ul></section>\n");
}

std::string count_cells(const VerdictCounts& verdicts) {
  std::string html;
  for (const Verdict verdict : {Verdict::pass, Verdict::fail, Verdict::inconc}) {
    const std::size_t count = verdicts[verdict];
    html += count == 0 ? "<td class=\"faint\">-" : fmt::format("<td class=\"count {}\">{}", to_string(verdict), count);
  }
  return html;
}

std::string table(std::string_view name, std::string_view headings, const std::string& rows) {
  if (rows.empty()) return "";
  return fmt::format("<section class=\"tally\"><table class=\"{}\"><tr>{}\n{}</table></section>\n", name, headings,
                     rows);
}

std::string procedure_table(const Report& report) {
  std::string rows;
  for (const ProcedureSummary& row : summarize_procedures(report)) {
    rows += fmt::format("<tr><td><a href=\"#test-{0}\">{0}</a>{1}<td>{2}<td>{3}\n", markup_text(row.test),
                        count_cells(row.verdicts), time_text(row.median), time_text(row.worst));
  }
  return table("procedures", "<th>Procedure<th>PASS<th>FAIL<th>INCONC<th>Median<th>Worst", rows);
}

std::string file_table(const Report& report) {
  struct Row {
    std::size_t file = 0;
    Verdict verdict = Verdict::none;
    VerdictCounts verdicts;
    std::uint64_t findings = 0;
  };
  std::vector<Row> rows(report.inputs.size());
  for (const RunResult& run : report.runs) {
    if (run.first_frame.file >= rows.size()) continue;
    Row& row = rows[run.first_frame.file];
    ++row.verdicts[run.verdict];
    row.verdict = std::max(row.verdict, run.verdict);
  }
  for (const Finding& finding : report.findings) {
    if (finding.frame.file < rows.size()) rows[finding.frame.file].findings += finding.count;
  }
  for (std::size_t file = 0; file < rows.size(); ++file) {
    rows[file].file = file;
    if (report.inputs[file].state != InputState::whole)
      rows[file].verdict = std::max(rows[file].verdict, Verdict::inconc);
  }
  std::ranges::stable_sort(rows, std::greater(),
                           [](const Row& row) { return std::pair(row.verdict != Verdict::pass, row.verdict); });
  std::string html;
  for (const Row& row : rows) {
    const InputResult& input = report.inputs[row.file];
    // The runs of files that were read as one capture count where they begin.
    const bool has_no_verdict = row.verdict == Verdict::none && input.has_runs;
    html +=
        fmt::format("<tr><td><a href=\"#file-{}\">{}</a><td>{}{}<td>{}<td>{}\n", row.file + 1, markup_text(input.path),
                    has_no_verdict ? "" : badge(row.verdict), count_cells(row.verdicts), row.findings, input.ues);
  }
  return table("files", "<th>File<th><th>PASS<th>FAIL<th>INCONC<th>Findings<th>UEs", html);
}

std::string cause_item(const Runs& runs, const Report& report) {
  const RunResult& first = *runs.front();
  const std::string where = first.cause ? join({step_text(*first.cause, first), side_text(first.cause->side)}) : "";
  return fmt::format(R"({}<div><a href="#cause-{}">{}</a><div class="faint">{} of {}</div></div>)",
                     badge(first.verdict), &first - report.runs.data() + 1,
                     markup_text(first.cause ? first.cause->reason : first.test), count_of(runs.size(), "run"),
                     markup_text(join({first.test, where})));
}

std::string finding_item(const FindingGroup& group, const Report& report) {
  const Finding& first = *group.front();
  return fmt::format(R"(<div><a href="#finding-{}">{}</a><div class="faint">{}</div>{}</div>)",
                     &first - report.findings.data() + 1, markup_text(first.text),
                     markup_text(join({first.kind, subjects_text(group), occasions_text(group, report)})),
                     first.advice.empty() ? "" : "<div>What to do: " + markup_text(first.advice) + "</div>");
}

std::string comparison_section(const Comparison& comparison) {
  if (comparison.criteria.empty()) return "";
  std::vector<std::string> items;
  for (const ComparisonLine& line : comparison_lines(comparison)) {
    const char* tone = std::array{"bad", "neutral", "good"}[static_cast<std::size_t>(line.tone)];
    items.push_back(fmt::format(
        R"(<span class="tag {0}">{1}</span><div><a href="#test-{2}">{2}</a> {3}<div class="faint">{4}</div></div>)",
        tone, markup_text(line.label), markup_text(line.test), markup_text(line.text), markup_text(line.reason)));
  }
  const std::string title = markup_text(comparison_summary(comparison));
  return "<div id=\"comparison\">" +
         (items.empty() ? "<section><h2>" + title + "</h2></section>" : section(title, items)) + "</div>";
}

std::string left_out_section(const std::vector<std::string>& left_out) {
  if (left_out.empty()) return "";
  const std::string advice = "What went wrong was kept first. Check one file, or add --ue, to see all of a UE.";
  return "<div id=\"left-out\">" +
         section("Left out to keep this page small", {markup_text(join(left_out, " ") + ' ' + advice)}) + "</div>";
}

/// Plain HTML, which also shows where a CI server forbids scripts.
std::string summary(const Report& report, const Comparison& comparison, const std::vector<std::string>& left_out) {
  std::vector<std::string> causes;
  for (const Runs& runs : group_by_cause(report)) causes.push_back(cause_item(runs, report));
  std::vector<std::string> findings;
  for (const FindingGroup& group : group_findings(report)) findings.push_back(finding_item(group, report));
  std::vector<std::string> gaps;
  for (const Shortfall& gap : find_gaps(report)) gaps.push_back(badge(gap.verdict) + markup_text(gap.reason));
  if (!report.ignored_layers.empty()) gaps.push_back("Ignored layers: " + markup_text(join(report.ignored_layers)));
  std::vector<std::string> warnings;
  for (const std::string& warning : report.warnings) warnings.push_back(markup_text(warning));
  const std::string news = comparison_section(comparison) + section("Causes", causes) + section("Findings", findings) +
                           section("Not judged", gaps);
  const std::string rest =
      procedure_table(report) + file_table(report) + section("Warnings", warnings) + left_out_section(left_out);
  // Two columns, where there is enough for both.
  return news.empty() ? rest : "<div>" + news + "</div><div>" + rest + "</div>";
}

std::string described(std::string_view name, const std::vector<std::string>& lines) {
  std::string html = "<div><b>" + markup_text(name) + "</b>";
  for (const std::string& line : lines) {
    if (!line.empty()) html += "<div class=\"faint\">" + markup_text(line) + "</div>";
  }
  return html + "</div>";
}

std::string provenance(const Report& report) {
  std::vector<std::string> inputs;
  for (const InputResult& input : report.inputs) {
    std::vector<std::string> lines{join({count_of(input.packets, "packet"), count_of(input.ues, "UE"),
                                         input.started_at ? "from " + utc_text(*input.started_at) : "",
                                         input.sha256.empty() ? "" : "SHA-256 " + input.sha256}),
                                   input.messages.empty() ? "" : "Holds: " + tallies_text(input.messages)};
    for (const Tally& tally : input.skipped) lines.push_back("Skipped: " + skipped_text(tally));
    inputs.push_back(described(input.path, lines));
  }
  std::vector<std::string> rules;
  for (const RuleVersion& rule : report.rules) {
    std::vector<std::string> lines{"Version " + rule.version};
    if (!rule.specification.empty()) lines.push_back("Encodes " + rule.specification);
    for (const std::string& item : rule.unchecked) lines.push_back("Not checked: " + item);
    rules.push_back(described(rule.id, lines));
  }
  const std::string settings =
      join({versions_text(report), "guard time " + time_text(report.guard), parameters_text(report.parameters)});
  return section("Inputs", inputs) + section("Rules", rules) + "<p class=\"faint\">" + markup_text(settings) + "</p>";
}

std::string_view embedded(std::string_view name) {
  const auto files = html_report_files();
  return std::ranges::find_if(files, [&](const EmbeddedFile& file) { return file.path.ends_with(name); })->text;
}

/// In one pass, so that a "{{name}}" in a capture stays text.
std::string fill(std::string_view page, const std::map<std::string_view, std::string_view>& values) {
  std::string html;
  for (std::size_t start = page.find("{{"); start != std::string_view::npos; start = page.find("{{")) {
    const std::size_t end = page.find("}}", start);
    html.append(page.substr(0, start)).append(values.at(page.substr(start + 2, end - start - 2)));
    page.remove_prefix(end + 2);
  }
  return html.append(page);
}

}  // namespace
}  // namespace reports

std::string html_report(const Report& report) { return html_report(report, {}); }

std::string html_report(const Report& report, const Comparison& comparison) {
  using namespace reports;
  const std::string subject =
      report.inputs.size() == 1 ? report.inputs.front().path : count_of(report.inputs.size(), "input");
  HtmlData data = html_data(report, comparison.criteria);
  // The data may be tens of megabytes, so the page is built around it.
  std::string page = std::move(data.scripts);
  page.insert(0, fill(embedded("report.html"), {{"verdict", to_string(overall_verdict(report))},
                                                {"subject", markup_text(subject)},
                                                {"totals", totals_text(report)},
                                                {"summary", summary(report, comparison, data.left_out)},
                                                {"provenance", provenance(report)},
                                                {"style", embedded("report.css")}}));
  page += "\n<script>\n\"use strict\";\n";
  for (const char* script :
       {"elements.js", "data.js", "story.js", "decode.js", "ladder.js", "run.js", "list.js", "report.js"})
    page += embedded(script);
  page += "</script>\n</body>\n</html>\n";
  return page;
}

}  // namespace sigverdict
