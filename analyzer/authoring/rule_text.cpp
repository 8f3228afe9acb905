#include <fmt/core.h>

#include "analyzer/authoring/arrow.h"
#include "analyzer/authoring/authoring.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;

std::string pattern_text(const Pattern& pattern) {
  return pattern.text + (pattern.where ? " where " + pattern.where->source.one_line() : "");
}

class StepTable {
 public:
  explicit StepTable(const Procedure& procedure) : procedure_(procedure) {}

  std::string text() {
    row("St", "TP", "Verdict", "U - S", 0, "Procedure");
    text_.append(100, '-') += '\n';
    add(procedure_.body, 0);
    return std::move(text_);
  }

 private:
  void row(std::string_view label, std::string_view purposes, std::string_view verdict, std::string_view direction,
           std::size_t depth, std::string_view what) {
    text_ +=
        fmt::format("{:8}{:5}{:9}{:7}{}{}\n", label, purposes, verdict, direction, std::string(depth * 2, ' '), what);
  }
  void remark(std::size_t depth, std::string_view what) { row("", "", "", "", depth, what); }

  void add(const std::vector<Check>& checks, std::size_t depth) {
    for (const Check& check : checks) {
      // The other branch repeats its checks as warnings.
      if (check.then.size() == 1 && check.then[0].condition.operation == Expression::Operation::pics) {
        add(check.then, depth);
        continue;
      }
      const char* softening = check.severity == Check::Severity::warning   ? " (warning only)"
                              : check.severity == Check::Severity::doubt   ? " (else INCONC)"
                              : check.severity == Check::Severity::by_hand ? " (by hand)"
                                                                           : "";
      remark(depth, fmt::format("- {}{}", check.text, check.is_branch ? ":" : softening));
      add(check.then, depth + 1);
      if (!check.otherwise.empty()) remark(depth, "- else:");
      add(check.otherwise, depth + 1);
    }
  }

  static std::string heading(const Statement& statement, std::size_t block) {
    switch (statement.kind) {
      case Step::either: return block == 0 ? "EITHER" : "OR";
      case Step::optional: return "OPTIONAL";
      case Step::if_: return block == 0 ? "IF " + statement.value->source.one_line() : "ELSE";
      case Step::parallel:
        return statement.any_order ? (block == 0 ? "IN ANY ORDER" : "") : block == 0 ? "IN PARALLEL" : "AND";
      default: return "REPEAT" + statement.description.substr(std::string_view("repeat").size());
    }
  }

  static std::string step_text(const Statement& statement) {
    if (statement.kind == Step::action) return "Operator: " + statement.description;
    if (statement.kind == Step::by_hand) return "By hand: " + statement.description;
    if (statement.kind == Step::call) return fmt::format("{}: {}", statement.description, statement.callee->title);
    if (statement.kind != Step::message && statement.kind != Step::forbid) return statement.source.one_line();
    const std::string earliest = statement.earliest ? statement.earliest->source.one_line() + ".." : "";
    return (statement.kind == Step::forbid ? "NOT " : "") + pattern_text(statement.pattern) +
           (statement.value ? " within " + earliest + statement.value->source.one_line() : "");
  }

  void add(const Block& block, std::size_t depth) {
    for (const Statement& statement : block) {
      for (std::size_t i = 0; i < statement.blocks.size(); ++i) {
        const std::string title = heading(statement, i);
        const bool is_empty = statement.blocks[i].empty();
        if (is_empty && statement.kind == Step::if_ && i == 1) continue;
        if (!title.empty())
          row(i == 0 ? statement.label : "", "", "", "", depth, is_empty ? title + " nothing" : title);
        add(statement.blocks[i], depth + 1);
      }
      if (!statement.blocks.empty()) continue;
      std::vector<std::string> purposes;
      for (std::size_t i = 0; i < procedure_.purposes.size(); ++i) {
        if (statement.purposes[i]) purposes.push_back(procedure_.purposes[i].id);
      }
      const bool is_step = statement.kind == Step::message || statement.kind == Step::forbid;
      const bool is_timed = statement.kind == Step::message && statement.timer;
      row(statement.label, joined(purposes, ","),
          is_step ? std::string(1, statement.kind == Step::forbid ? 'F' : statement.verdict_column) : "",
          is_step ? arrow(statement.pattern.direction) : "", depth,
          step_text(statement) +
              (is_step && statement.cell ? " on " + procedure_.variables[static_cast<std::size_t>(*statement.cell)].name
                                         : "") +
              (is_timed ? " before " + procedure_.variables[static_cast<std::size_t>(*statement.timer)].name : ""));
      add(statement.checks, depth + 1);
    }
  }

  const Procedure& procedure_;
  std::string text_;
};

std::string section(std::string_view title, const std::vector<std::string>& lines) {
  return lines.empty() ? "" : fmt::format("\n{}\n  {}\n", title, joined(lines, "\n  "));
}

std::string parameter_text(const RuleParameter& parameter) {
  std::string text =
      parameter.name + ": " + (parameter.choices.empty() ? "a number" : joined(parameter.choices, " | "));
  if (parameter.is_inferred) text += "; inferred unless given";
  if (parameter.default_value)
    text += fmt::format("; {} {}", parameter.is_inferred ? "a caller gets" : "by default",
                        parameter.default_value->source.one_line());
  return text;
}

}  // namespace

std::string catalogue_text(const std::vector<const Procedure*>& procedures) {
  std::string text;
  for (const Procedure* procedure : procedures) {
    text += fmt::format("{:34} {}{}\n", procedure->id, procedure->title,
                        procedure->only_when_named ? " (only when named)" : "");
  }
  return text;
}

std::string step_table(const Procedure& procedure) {
  std::vector<std::string> parameters;
  for (const RuleParameter& parameter : procedure.parameters) parameters.push_back(parameter_text(parameter));
  for (const std::string& pics : pics_of({&procedure}))
    parameters.push_back(pics + ": true | false; unless it is given, its checks only warn");
  std::vector<std::string> purposes;
  for (const Purpose& purpose : procedure.purposes) purposes.push_back(purpose.id + "  " + purpose.title);
  const auto marks = [](const std::vector<Pattern>& patterns) {
    std::vector<std::string> lines;
    for (const Pattern& mark : patterns)
      lines.push_back(fmt::format("{} {}", arrow(mark.direction), pattern_text(mark)));
    return lines;
  };
  return fmt::format("{}  {}\n{}, version {}. {}.\n", procedure.id, procedure.title, procedure.source.file->path,
                     procedure.version, procedure.everyday ? "Both sides are under test" : "The UE is under test") +
         (procedure.specification.empty() ? "" : "It encodes " + procedure.specification + ".\n") +
         section("Parameters", parameters) + section("Test purposes", purposes) +
         section("Recognised by any of", marks(procedure.opening_marks)) +
         section("Without --test, also by all of", marks(procedure.distinguishing_marks)) + '\n' +
         StepTable(procedure).text() + section("Left unchecked", procedure.unchecked);
}

}  // namespace sigverdict
