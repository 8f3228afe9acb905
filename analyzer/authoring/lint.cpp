#include <fmt/core.h>

#include <set>

#include "analyzer/authoring/authoring.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;
using Operation = Expression::Operation;
using Slots = std::set<Slot>;
using StepList = std::vector<const Statement*>;

// Adds the steps that may come first. Returns whether the statements may all be passed without one.
bool add_first_steps(Steps steps, StepList& out) {
  for (std::size_t i = steps.begin; i < steps.end; ++i) {
    const Statement& statement = (*steps.block)[i];
    if (statement.kind == Step::message || statement.kind == Step::expires || statement.kind == Step::forbid) {
      out.push_back(&statement);
      return false;
    }
    if (statement.kind == Step::call && statement.callee != nullptr && !add_first_steps(statement.called_steps, out))
      return false;
    std::size_t passable = 0;
    for (const Block& block : statement.blocks) passable += add_first_steps(all_steps(block), out) ? 1U : 0U;
    const bool needs_all = statement.kind == Step::parallel || (statement.kind == Step::repeat && statement.value);
    const bool needs_one = statement.kind == Step::either || statement.kind == Step::if_;
    if ((needs_all && passable < statement.blocks.size()) || (needs_one && passable == 0)) return false;
  }
  return true;
}

StepList first_steps(Steps steps) {
  StepList first;
  add_first_steps(steps, first);
  return first;
}

std::string where_text(const Pattern& pattern) { return pattern.where ? pattern.where->source.one_line() : ""; }

// Whether `a` picks every message that `b` does.
bool covers(const Pattern& a, const Pattern& b) {
  return (!a.direction || a.direction == b.direction) && (!a.where || where_text(a) == where_text(b)) &&
         std::ranges::all_of(b.layers.back().kinds,
                             [&](const MessageKind* kind) { return a.layers.back().allows(kind); });
}

bool shadows(const Statement& a, const Statement& b) {
  if (a.kind == Step::expires && b.kind == Step::expires) return a.timer == b.timer;
  if (a.kind != Step::message || b.kind != Step::message || !covers(a.pattern, b.pattern)) return false;
  // A step whose checks hold goes before one whose checks do not.
  return a.checks.empty() || std::ranges::equal(a.checks, b.checks, {}, &Check::text, &Check::text);
}

std::optional<bool> constant_truth(const Expression& condition) {
  const std::vector<Expression>& operands = condition.operands;
  if (condition.operation == Operation::constant) return condition.number != 0;
  const bool compares = condition.operation == Operation::equal || condition.operation == Operation::not_equal;
  if (!compares || operands[0].operation != Operation::constant || operands[1].operation != Operation::constant)
    return std::nullopt;
  return (operands[0].number == operands[1].number && operands[0].text == operands[1].text) ==
         (condition.operation == Operation::equal);
}

/// What is certain at a place in the rule.
struct Certainties {
  Slots bound;
  Slots expired;
  StepList ignores;
  std::vector<std::pair<const Expression*, bool>> conditions;
};

class Linter {
 public:
  Linter(const Procedure& procedure, Diagnostics& diagnostics) : procedure_(procedure), diagnostics_(diagnostics) {}

  void run() {
    Certainties start;
    for (const RuleParameter& parameter : procedure_.parameters) start.bound.insert(parameter.slot);
    walk(procedure_.body, start);
    Purposes decided;
    for_each_statement(procedure_.body, [&](const Statement& statement) { decided |= statement.purposes; });
    for (std::size_t i = 0; i < procedure_.purposes.size(); ++i) {
      const Purpose& purpose = procedure_.purposes[i];
      if (!decided[i])
        diagnostics_.warning(purpose.source,
                             fmt::format("no step decides {0}; add 'for {0}' to those that do", purpose.id));
    }
  }

 private:
  void unreachable(const SourceRange& range, const std::string& why) {
    diagnostics_.warning(range, "unreachable step: " + why);
  }

  void require_bound(Slot slot, const SourceRange& range, const Certainties& known) {
    if (known.bound.contains(slot)) return;
    diagnostics_.warning(
        range,
        fmt::format("'{}' may be used before it is bound: not every way here binds it, and then this is not checked",
                    procedure_.variables[static_cast<std::size_t>(slot)].name));
  }

  void check_uses(const Expression& expression, const Certainties& known) {
    if (expression.operation == Operation::known || expression.operation == Operation::first) return;
    if (expression.operation == Operation::path && !expression.path.slots.empty())
      require_bound(expression.path.slots[0], expression.source, known);
    for (const Path::Hop& hop : expression.path.hops) {
      for (const Expression& filter : hop.filters) check_uses(filter, known);
    }
    for (const Expression& operand : expression.operands) check_uses(operand, known);
  }

  static Certainties assuming(const Expression& condition, bool holds, Certainties known) {
    known.conditions.emplace_back(&condition, holds);
    const bool asks_if_bound = condition.operation == Operation::known && !condition.operands[0].path.slots.empty();
    if (holds && asks_if_bound) known.bound.insert(condition.operands[0].path.slots[0]);
    return known;
  }

  void check_uses(const std::vector<Check>& checks, const Certainties& known) {
    for (const Check& check : checks) {
      check_uses(check.condition, known);
      if (!check.is_branch) continue;
      check_uses(check.then, assuming(check.condition, true, known));
      check_uses(check.otherwise, known);
    }
  }

  std::optional<bool> settled_truth(const Expression& condition, const Certainties& known) const {
    const auto is_parameter_test = [&](const Expression& test) {
      return test.operation == Operation::equal && test.operands[0].path.slots.size() == 1 &&
             test.operands[1].operation == Operation::constant &&
             procedure_.variables[static_cast<std::size_t>(test.operands[0].path.slots[0])].kind ==
                 Variable::Kind::parameter;
    };
    for (const auto& [outer, holds] : known.conditions) {
      if (!is_parameter_test(*outer) || !is_parameter_test(condition) ||
          outer->operands[0].path.slots != condition.operands[0].path.slots)
        continue;
      if (outer->operands[1].text == condition.operands[1].text &&
          outer->operands[1].number == condition.operands[1].number)
        return holds;
      if (holds) return false;
    }
    return constant_truth(condition);
  }

  void check_step(const Statement& step, const Certainties& known) {
    for (const Statement* ignore : known.ignores) {
      if (covers(ignore->pattern, step.pattern))
        unreachable(step.source, "its message is ignored from " + ignore->place + " on");
    }
    if (step.timer && known.expired.contains(*step.timer)) unreachable(step.source, "its timer has already expired");
    if (step.pattern.where && constant_truth(*step.pattern.where) == false)
      unreachable(step.source, "its 'where' never holds");
  }

  void check_alternatives(const Statement& either) {
    StepList earlier;
    for (const Block& block : either.blocks) {
      const StepList first = first_steps(all_steps(block));
      for (const Statement* step : first) {
        const auto twin = std::ranges::find_if(earlier, [&](const Statement* other) { return shadows(*other, *step); });
        if (twin == earlier.end()) continue;
        diagnostics_.warning(step->source,
                             fmt::format("alternatives cannot be told apart: the one at {} begins alike and is always "
                                         "taken; move what they share in front of 'either', or add 'where'",
                                         (*twin)->place));
      }
      earlier.insert(earlier.end(), first.begin(), first.end());
    }
  }

  // An optional block, or a repeat without a count, takes a message before the step behind it can.
  void check_greed(const Block& block, std::size_t index) {
    const Statement& greedy = block[index];
    for (const Statement* inside : first_steps(all_steps(greedy.blocks[0]))) {
      for (const Statement* after : first_steps({&block, index + 1, block.size()})) {
        if (!shadows(*inside, *after)) continue;
        if (greedy.kind == Step::repeat) {
          unreachable(after->source, "the repeat at " + greedy.place + " takes every such message");
        } else {
          diagnostics_.warning(after->source, "alternatives cannot be told apart: the optional step at " +
                                                  inside->place + " takes this message first");
        }
      }
    }
  }

  void walk_blocks(const Statement& statement, Certainties& known) {
    const std::optional<bool> settled =
        statement.kind == Step::if_ ? settled_truth(*statement.value, known) : std::nullopt;
    const bool no_rounds =
        statement.kind == Step::repeat && statement.value && constant_truth(*statement.value) == false;
    std::optional<Slots> common;
    Slots all = known.bound;
    for (std::size_t i = 0; i < statement.blocks.size(); ++i) {
      const Block& block = statement.blocks[i];
      if (!block.empty() && (no_rounds || (settled && *settled != (i == 0)))) {
        unreachable(block.front().source, fmt::format("'{}' never leads here", statement.description));
      }
      Certainties inside = statement.kind == Step::if_ ? assuming(*statement.value, i == 0, known) : known;
      walk(block, inside);
      if (statement.key) check_uses(*statement.key, inside);
      all.insert(inside.bound.begin(), inside.bound.end());
      if (!common) common = inside.bound;
      std::erase_if(*common, [&](Slot slot) { return !inside.bound.contains(slot); });
    }
    const bool runs_whole = statement.kind == Step::parallel ||
                            (statement.kind == Step::repeat && statement.value && !statement.interleaved);
    if (runs_whole) known.bound = all;
    if (statement.kind == Step::either || statement.kind == Step::if_) known.bound = *common;
  }

  void walk(const Block& block, Certainties& known) {
    for (std::size_t i = 0; i < block.size(); ++i) {
      const Statement& statement = block[i];
      if (statement.value) check_uses(*statement.value, known);
      if (statement.pattern.where) check_uses(*statement.pattern.where, known);
      if (statement.timer) require_bound(*statement.timer, statement.source, known);
      for (const auto& argument : statement.arguments) check_uses(argument.second, known);
      check_uses(statement.checks, known);
      if (statement.kind == Step::message || statement.kind == Step::forbid) check_step(statement, known);
      if (statement.kind == Step::either) check_alternatives(statement);
      if (statement.kind == Step::optional || (statement.kind == Step::repeat && !statement.value))
        check_greed(block, i);
      if (!statement.blocks.empty()) walk_blocks(statement, known);

      if (statement.kind == Step::ignore) known.ignores.push_back(&statement);
      if (statement.kind == Step::expires && statement.timer) known.expired.insert(*statement.timer);
      if (!statement.variable) continue;
      known.bound.insert(*statement.variable);
      known.expired.erase(*statement.variable);
    }
  }

  const Procedure& procedure_;
  Diagnostics& diagnostics_;
};

}  // namespace

void lint(const Procedure& procedure, Diagnostics& diagnostics) { Linter(procedure, diagnostics).run(); }

}  // namespace sigverdict
