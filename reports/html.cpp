#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <unordered_map>

#include "model/embedded_file.h"
#include "reports/json_text.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {

std::span<const EmbeddedFile> html_report_files();

namespace reports {
namespace {

constexpr std::size_t most_items = 10;
constexpr std::size_t most_field_bytes_of_passed_runs = std::size_t{4} << 20;

/// JSON that cannot end its script element or open a comment in it.
std::string inert(std::string_view json) {
  std::string text;
  text.reserve(json.size());
  for (std::size_t next = json.find('<'); next != std::string_view::npos; next = json.find('<')) {
    text.append(json.substr(0, next)).append("\\u003c");
    json.remove_prefix(next + 1);
  }
  return text.append(json);
}

/// Each distinct JSON value once, one a line. The runs of a test repeat nearly all of their text.
class Pool {
 public:
  std::size_t add(std::string json) {
    const auto [entry, is_new] = lines_.try_emplace(std::move(json), lines_.size());
    if (is_new) text_ += inert(entry->first) + '\n';
    return entry->second;
  }

  const std::string& text() const { return text_; }

 private:
  std::unordered_map<std::string, std::size_t> lines_;
  std::string text_;
};

/// The runs as html/report.js reads them: an index for the filters, and details that it parses only on demand.
class RunData {
 public:
  explicit RunData(const Report& report) : report_(report) {}

  std::string scripts() {
    JsonText index;
    index.array(report_.runs, [&](const RunResult& run) { index_entry(index, run); });
    return fmt::format(
        "<script type=\"application/json\" id=\"index\">{}</script>\n<script type=\"text/plain\" "
        "id=\"pool\">{}</script>",
        inert(index.take()), pool_.text());
  }

 private:
  static void member(JsonText& json, std::string_view key, std::string_view text) {
    if (!text.empty()) json.key(key).string(printable(text));
  }

  void index_entry(JsonText& json, const RunResult& run) {
    std::vector<std::string> identifiers;
    for (const Identifier& each : run.ue.identifiers) identifiers.push_back(each.kind + " " + each.value);
    json.open('{').key("verdict").string(to_string(run.verdict)).key("test").string(printable(run.test));
    json.key("ue")
        .string(printable(run.node ? ue_text(run) : run.ue.label))
        .key("identifiers")
        .string(printable(join(identifiers)));
    json.key("start").seconds(run.start).key("duration").seconds(duration_of(run));
    member(json, "reason", run.cause ? run.cause->reason : "");
    json.key("details").number(details(run)).close('}');
  }

  void cause_if_any(JsonText& json, const std::optional<Cause>& cause, const RunResult& run) const {
    if (!cause) return;
    json.key("cause").open('{');
    member(json, "place", place_text(*cause, run, report_));
    member(json, "reason", cause->reason);
    member(json, "advice", cause->advice);
    json.close('}');
  }

  std::size_t details(const RunResult& run) {
    JsonText json;
    json.open('{');
    member(json, "title", join({run.title, run.about}, ": "));
    member(json, "file", input_path(run.first_frame, report_));
    member(json, "parameters", parameters_text(run.parameters));
    cause_if_any(json, run.cause, run);
    json.key("purposes").array(run.purposes, [&](const PurposeResult& purpose) {
      json.open('{').key("verdict").string(to_string(purpose.verdict));
      member(json, "id", purpose.id);
      member(json, "title", purpose.title);
      cause_if_any(json, purpose.cause, run);
      json.close('}');
    });
    json.key("steps").array(run.steps, [&](const StepResult& step) {
      json.open('[').number(pooled_step(step));
      message_of(step, run) != nullptr ? json.number(*step.message) : json.literal("null");
      if (step.time) json.seconds(*step.time);
      json.close(']');
    });
    json.key("messages").array(run.messages, [&](const MessageRecord& message) {
      json.open('[').number(pooled_message(message, run)).seconds(message.time);
      for (const Frame frame : message.frames) {
        if (frame.file == run.first_frame.file) {
          json.number(frame.number);
        } else {
          json.string(printable(fmt::format("{} of {}", frame.number, input_path(frame, report_))));
        }
      }
      json.close(']');
    });
    return pool_.add(json.close('}').take());
  }

  std::size_t pooled_step(const StepResult& step) {
    JsonText json;
    json.open('{').key("state").string(to_string(step.state));
    member(json, "procedure", join({step.via, step.procedure}, " > "));
    member(json, "label", step.label);
    member(json, "purposes", join(step.purposes));
    member(json, "expected", step.expected);
    member(json, "direction", step.direction ? json_name(*step.direction) : "");
    member(json, "observed", step.observed);
    member(json, "source", step.source);
    json.key("notes").array(step.notes, [&](const std::string& note) { json.string(printable(note)); });
    return pool_.add(json.close('}').take());
  }

  std::size_t pooled_message(const MessageRecord& message, const RunResult& run) {
    const bool passed = run.verdict == Verdict::pass;
    if (passed) field_bytes_of_passed_runs_ += message.fields.size();
    JsonText json;
    json.open('{').key("direction").string(json_name(message.direction));
    member(json, "name", message.name);
    if (!passed || field_bytes_of_passed_runs_ <= most_field_bytes_of_passed_runs) {
      json.key("fields").string(printable_lines(message.fields));
    }
    return pool_.add(json.close('}').take());
  }

  const Report& report_;
  Pool pool_;
  std::size_t field_bytes_of_passed_runs_ = 0;
};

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

std::string procedure_table(const Report& report) {
  if (report.runs.empty()) return "";
  std::string html =
      "<section><table class=\"procedures\"><tr><th>Procedure<th>Runs<th>PASS<th>FAIL<th>INCONC<th>Median<th>Worst\n";
  for (const ProcedureSummary& row : summarize_procedures(report)) {
    html += fmt::format("<tr><td>{}<td>{}", markup_text(row.test), row.runs);
    for (const Verdict verdict : {Verdict::pass, Verdict::fail, Verdict::inconc}) {
      const std::size_t count = row.verdicts[verdict];
      html +=
          count == 0 ? "<td class=\"faint\">-" : fmt::format("<td class=\"count {}\">{}", to_string(verdict), count);
    }
    html += fmt::format("<td>{}<td>{}\n", time_text(row.median), time_text(row.worst));
  }
  return html + "</table></section>\n";
}

std::string cause_item(const Runs& runs, const Report& report) {
  const RunResult& first = *runs.front();
  const std::string where = first.cause ? join({step_text(*first.cause, first), side_text(first.cause->side)}) : "";
  return fmt::format(R"({}<div><a href="#run-{}">{}</a><div class="faint">{} of {}</div></div>)", badge(first.verdict),
                     &first - report.runs.data() + 1, markup_text(first.cause ? first.cause->reason : first.test),
                     count_of(runs.size(), "run"), markup_text(join({first.test, where})));
}

std::string finding_item(const FindingGroup& group, const Report& report) {
  const Finding& first = *group.front();
  return fmt::format(R"(<div>{}<div class="faint">{}</div>{}</div>)", markup_text(first.text),
                     markup_text(join({first.kind, subjects_text(group), occasions_text(group, report)})),
                     first.advice.empty() ? "" : "<div>What to do: " + markup_text(first.advice) + "</div>");
}

/// Plain HTML, which also shows where a CI server forbids scripts.
std::string summary(const Report& report) {
  std::vector<std::string> causes;
  for (const Runs& runs : group_by_cause(report)) causes.push_back(cause_item(runs, report));
  std::vector<std::string> findings;
  for (const FindingGroup& group : group_findings(report)) findings.push_back(finding_item(group, report));
  std::vector<std::string> gaps;
  for (const Shortfall& gap : find_gaps(report)) gaps.push_back(badge(gap.verdict) + markup_text(gap.reason));
  if (!report.ignored_layers.empty()) gaps.push_back("Ignored layers: " + markup_text(join(report.ignored_layers)));
  std::vector<std::string> warnings;
  for (const std::string& warning : report.warnings) warnings.push_back(markup_text(warning));
  return procedure_table(report) + section("Causes", causes) + section("Findings", findings) +
         section("Not judged", gaps) + section("Warnings", warnings);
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

std::string html_report(const Report& report) {
  using namespace reports;
  const std::string subject =
      report.inputs.size() == 1 ? report.inputs.front().path : count_of(report.inputs.size(), "input");
  return fill(embedded("report.html"), {{"verdict", to_string(overall_verdict(report))},
                                        {"subject", markup_text(subject)},
                                        {"totals", totals_text(report)},
                                        {"summary", summary(report)},
                                        {"provenance", provenance(report)},
                                        {"data", RunData(report).scripts()},
                                        {"style", embedded("report.css")},
                                        {"script", embedded("report.js")}});
}

}  // namespace sigverdict
