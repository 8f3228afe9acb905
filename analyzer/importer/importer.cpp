#include "analyzer/importer/importer.h"

#include <fmt/core.h>

#include <utility>

#include "analyzer/authoring/authoring.h"
#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_file.h"
#include "analyzer/importer/rule_writer.h"
#include "analyzer/language/procedure_compiler.h"
#include "analyzer/language/rule_set.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

Template text_of(const Node& checks) {
  Template text;
  for (std::size_t i = 1; i + 1 < checks.children.size(); ++i) text.parameters.emplace_back(checks[i].text());
  for (const Node& check : checks.children.back().children) {
    std::string lines;
    for (std::string_view rest = check.text(); !rest.empty();) {
      if (const std::string_view line = trimmed(take_until(rest, '\n')); !line.starts_with('#')) (lines += line) += ' ';
    }
    text.checks.push_back(one_line(lines));
  }
  return text;
}

/// Compiles each rule before it is written, and takes back the checks that the compiler refuses.
class Prover {
 public:
  Prover(const Vocabulary& vocabulary, const std::vector<SourceFile>& shipped, std::vector<SourceFile> generic)
      : vocabulary_(vocabulary), shipped_(shipped), rules_(vocabulary, shipped, std::move(generic)) {
    Diagnostics ignored;
    for (const SourceFile& file : shipped_) {
      for (const Node& item : trees_.emplace_back(parse_rule_file(file, ignored)).children) {
        if (item.kind != Node::Kind::template_) continue;
        templates_[std::string(item[0].text())] = &item;
        template_texts_[std::string(item[0].text())] = text_of(item);
      }
    }
  }

  const Procedure* find(std::string_view id) const { return rules_.find(id); }
  const Templates& templates() const { return template_texts_; }

  /// Returns the error that no fallback cures, or nothing.
  std::optional<std::string> repair(Lines& lines) const {
    while (true) {
      const SourceFile file{"", rule_text(lines)};
      if (file.text.size() > max_rule_file_size / 2) return "its rule would be too long";
      const Diagnostics diagnostics = compile(file);
      bool is_changed = false;
      std::optional<std::string> error;
      for (const Diagnostic& found : diagnostics.all()) {
        const bool is_error = found.severity == Diagnostic::Severity::error;
        Line* line = found.range.file == &file ? &lines[std::min(found.range.line(), lines.size()) - 1] : nullptr;
        if (line != nullptr && !line->fallback.empty()) {
          const std::string refused = fmt::format("  # {}: {}", line->text, one_line(found.message));
          line->text = std::exchange(line->fallback, {});
          if (!line->text.starts_with('#') && !refused.ends_with('{')) line->text += refused;
          is_changed = true;
        } else if (is_error && !error) {
          error = fmt::format("its rule does not compile: {}{}", found.message,
                              line != nullptr ? ", in " + line->text : "");
        }
      }
      if (!is_changed) return error;
    }
  }

 private:
  Diagnostics compile(const SourceFile& file) const {
    Diagnostics diagnostics;
    const Node tree = parse_rule_file(file, diagnostics);
    if (diagnostics.has_errors() || tree.children.empty()) return diagnostics;
    Procedure procedure;
    compile_procedure(
        tree[0], procedure, vocabulary_, templates_,
        [&](const Node& id) {
          const Procedure* callee = rules_.find(id.text());
          if (callee == nullptr) diagnostics.error(id.range, "unknown procedure");
          return callee;
        },
        diagnostics);
    if (!diagnostics.has_errors()) lint_fields(procedure, vocabulary_, diagnostics);
    return diagnostics;
  }

  const Vocabulary& vocabulary_;
  const std::vector<SourceFile>& shipped_;
  RuleSet rules_;
  std::deque<Node> trees_;
  ExpressionCompiler::Templates templates_;
  Templates template_texts_;
};

void count_rows(const TestCase& test, const Lines& lines, ImportedRule& rule) {
  std::set<const Row*> stepped;
  std::set<const Row*> open;
  for (const Line& line : lines) {
    if (line.text.starts_with('#')) continue;
    const std::optional<Match> item = find_phrase("by_hand_item", line.text);
    if (item) {
      rule.by_hand.push_back({line.row != nullptr ? line.row->label : "", (*item)[1]});
      open.insert(line.row);
    } else if (line.text.find("  for TP") != std::string::npos) {
      stepped.insert(line.row);
    }
  }
  for (const StepTable& table : test.tables) {
    // The rows that one row has borrowed count as that one.
    std::map<std::size_t, std::vector<const Row*>> by_place;
    for (const Row& row : table.rows) by_place[row.place].push_back(&row);
    for (const auto& [place, rows] : by_place) {
      if (std::ranges::all_of(rows, [](const Row* row) { return row->purposes.empty(); })) continue;
      const bool is_step =
          std::ranges::all_of(rows, [&](const Row* row) { return row->purposes.empty() || stepped.contains(row); });
      ++rule.judged_rows;
      if (is_step) ++rule.stepped_rows;
      if (is_step && std::ranges::none_of(rows, [&](const Row* row) { return open.contains(row); }))
        ++rule.understood_rows;
    }
  }
}

// A report lists what a rule declares as unchecked, and not its comments.
void declare_unchecked(Lines& lines) {
  std::map<std::string, std::string> by_step;
  for (const Line& line : lines) {
    if (!line.text.starts_with(unchecked_mark) || line.row == nullptr) continue;
    std::string& names = by_step[line.row->label];
    names += (names.empty() ? "" : "; ") + line.text.substr(unchecked_mark.size());
  }
  Lines declarations;
  for (const auto& [step, names] : by_step)
    declarations.push_back({"unchecked " + in_quotes("Step " + step + ": " + names)});
  lines.insert(std::ranges::find(lines, "", &Line::text), declarations.begin(), declarations.end());
}

std::optional<ImportedRule> import_rule(const TestCase& test, const Vocabulary& vocabulary, const MessageNames& names,
                                        const Prover& prover) {
  RuleWriter writer(test, vocabulary, names, prover.templates(), [&](std::string_view id) { return prover.find(id); });
  Lines lines = writer.write();
  drop_unused_names(lines);
  if (const std::optional<std::string> error = prover.repair(lines)) {
    lines = writer.write_unread(*error);
    if (prover.repair(lines)) return std::nullopt;
  }
  ImportedRule rule{test.specification, test.id()};
  count_rows(test, lines, rule);
  declare_unchecked(lines);
  rule.text = sealed(rule.id, rule_text(lines));
  return rule;
}

}  // namespace

std::vector<ImportedRule> import_rules(std::vector<TestCase> cases, const Vocabulary& vocabulary,
                                       const std::vector<SourceFile>& shipped) {
  resolve_same_as(cases);
  const MessageNames names(vocabulary);
  std::vector<ImportedRule> rules;
  std::vector<SourceFile> generic;
  std::set<std::string> ids;
  // The generic procedures come first, so that the test cases can call them.
  for (const bool is_generic : {true, false}) {
    const Prover prover(vocabulary, shipped, generic);
    if (is_generic) borrow_rows(cases, [&](const std::string& id) { return prover.find(id) != nullptr; });
    for (const TestCase& test : cases) {
      if (test.is_annex || test.is_generic != is_generic || !ids.insert(test.id()).second) continue;
      // Without a text, it is a test case that gives no rule.
      ImportedRule rule =
          import_rule(test, vocabulary, names, prover).value_or(ImportedRule{test.specification, test.id()});
      rule.is_shipped = prover.find(rule.id) != nullptr;
      if (is_generic && !rule.is_shipped && !rule.text.empty()) generic.push_back({rule.id, rule.text});
      rules.push_back(std::move(rule));
    }
  }
  return rules;
}

}  // namespace sigverdict::importer
