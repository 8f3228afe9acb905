#include <fmt/core.h>

#include <set>

#include "analyzer/authoring/authoring.h"

namespace sigverdict {
namespace {

using Kinds = std::vector<const MessageKind*>;

/// For the fields of the tables, which every message of their protocol shares. Others are found by their message.
class FieldLinter {
 public:
  FieldLinter(const Procedure& procedure, MessageContents& contents, Diagnostics& diagnostics)
      : procedure_(procedure), contents_(contents), diagnostics_(diagnostics) {}

  void run() {
    for (const Pattern& mark : procedure_.opening_marks) enter(mark);
    for (const Pattern& mark : procedure_.distinguishing_marks) enter(mark);
    for_each_statement(procedure_.body, [&](const Statement& statement) {
      enter(statement.pattern);
      check(statement.checks);
      if (statement.value) check(*statement.value);
      for (const auto& argument : statement.arguments) check(argument.second);
    });
  }

 private:
  void enter(const Pattern& pattern) {
    kinds_.clear();
    for (const Pattern::Layer& layer : pattern.layers)
      kinds_.insert(kinds_.end(), layer.kinds.begin(), layer.kinds.end());
    if (pattern.where) check(*pattern.where);
  }

  void check(const std::vector<Check>& checks) {
    for (const Check& each : checks) {
      check(each.condition);
      check(each.then);
      check(each.otherwise);
    }
  }

  Kinds kinds_of(const Path& path) const {
    Kinds kinds = kinds_;
    const Procedure* owner = &procedure_;
    for (const Slot slot : path.slots) {
      const Variable& variable = owner->variables[static_cast<std::size_t>(slot)];
      kinds = variable.kinds;
      owner = variable.callee;
    }
    std::erase_if(kinds, [&](const MessageKind* kind) { return kind->protocol != path.protocol; });
    return kinds;
  }

  void check(const Expression& expression) {
    for (const Expression& operand : expression.operands) check(operand);
    const Kinds kinds = kinds_of(expression.path);
    for (const Path::Hop& hop : expression.path.hops) {
      for (const Expression& filter : hop.filters) check(filter);
      const auto holds = [&](const MessageKind* kind) { return contents_.can_hold(*kind, *hop.field); };
      if (kinds.empty() || std::ranges::any_of(kinds, holds)) continue;
      if (!warned_.emplace(expression.source.file, expression.source.begin).second) return;
      return diagnostics_.warning(expression.source,
                                  fmt::format("{0} cannot hold '{1}'; 'sigverdict rules fields {0}' lists what it can",
                                              kinds.front()->full_name(), hop.field->name));
    }
  }

  const Procedure& procedure_;
  MessageContents& contents_;
  Diagnostics& diagnostics_;
  Kinds kinds_;
  std::set<std::pair<const SourceFile*, std::size_t>> warned_;
};

}  // namespace

void lint_fields(const Procedure& procedure, const Vocabulary& vocabulary, Diagnostics& diagnostics) {
  if (vocabulary.contents != nullptr) FieldLinter(procedure, *vocabulary.contents, diagnostics).run();
}

}  // namespace sigverdict
