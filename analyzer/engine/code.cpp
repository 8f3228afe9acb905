#include "analyzer/engine/code.h"

#include "analyzer/language/expression_compiler.h"

namespace sigverdict {
namespace {

using Operation = Expression::Operation;

bool matches_constants(const Expression& condition) {
  const auto is_constant = [](const Expression& value) { return value.operation == Operation::constant; };
  const Operation operation = condition.operation;
  if (operation != Operation::equal && operation != Operation::not_equal && operation != Operation::in) return false;
  const Expression& right = condition.operands[1];
  return is_constant(right) || (right.operation == Operation::set && !right.operands.empty() &&
                                std::ranges::all_of(right.operands, is_constant));
}

class Layout {
 public:
  void add(const Expression& expression) {
    if (expression.operation == Operation::path) return add(expression.path, expression.type);
    Instruction head{.operation = expression.operation,
                     .type = expression.type,
                     .number = expression.number,
                     .text = expression.text};
    if (expression.operation == Operation::ignored) {
      head.strata = &expression.strata;
    } else {
      head.field = expression.field;
    }
    const std::size_t place = code_.size();
    add(head, [&] {
      for (const Expression& operand : expression.operands) add(operand);
    });
    Instruction& added = code_[place];
    added.is_simple = expression.operation == Operation::constant;
    added.has_simple_operands = true;
    for (const Instruction& operand : added.parts()) added.has_simple_operands &= operand.is_simple;
    added.matches_constants = matches_constants(expression) && added.first().leads_to_field;
  }

  void add(const std::vector<Check>& checks, bool lists_variables) {
    const std::size_t head = code_.size();
    add({}, [&] {
      for (const Check& check : checks) add(check);
      code_[head].number = static_cast<std::int64_t>(code_.size() - head);
      if (!lists_variables) return;
      for (const std::vector<Slot>& slots : std::exchange(variables_, {}))
        add(Path{Path::Root::variable, slots}, Expression::Type::any);
    });
  }

  // The texts move next to each other, too.
  static std::shared_ptr<const Instruction> finished(Layout layout) {
    const auto kept = std::make_shared<Layout>(std::move(layout));
    kept->variables_.clear();
    for (const Instruction& instruction : kept->code_) kept->texts_ += instruction.text;
    std::string_view rest = kept->texts_;
    for (Instruction& instruction : kept->code_) {
      instruction.text = rest.substr(0, instruction.text.size());
      rest.remove_prefix(instruction.text.size());
    }
    return {kept, kept->code_.data()};
  }

 private:
  void add(const Instruction& head, const std::function<void()>& add_parts) {
    const std::size_t place = code_.size();
    code_.push_back(head);
    add_parts();
    code_[place].size = static_cast<std::uint32_t>(code_.size() - place);
  }

  void add(const Path& path, Expression::Type type) {
    if (path.root == Path::Root::variable) variables_.insert(path.slots);
    Instruction head{.operation = Operation::path,
                     .type = type,
                     .root = path.root,
                     .is_time = path.time,
                     .number = std::ssize(path.slots)};
    head.protocol = path.protocol;
    const auto is_simple = [](const Path::Hop& hop) {
      return hop.filters.empty() && hop.field->reach == FieldSpec::Reach::own;
    };
    const bool is_value = path.root == Path::Root::variable && path.protocol == nullptr;
    head.is_simple = !path.time && (is_value || (!path.hops.empty() && std::ranges::all_of(path.hops, is_simple)));
    head.leads_to_field = head.is_simple && !is_value;
    add(head, [&] {
      for (const Slot slot : path.slots) code_.push_back({.number = static_cast<std::int64_t>(slot)});
      for (const Path::Hop& hop : path.hops) {
        const FieldSpec& field = *hop.field;
        add({.type = type_of(field),
             .is_by_name = field.reach != FieldSpec::Reach::own,
             .is_context = field.context,
             .number = FieldNode::tag_of(field.name),
             .field = &field},
            [&] {
              for (const Expression& filter : hop.filters) add(filter);
            });
      }
    });
  }

  void add(const Check& check) {
    Instruction head{.never_holds = check.severity == Check::Severity::by_hand};
    head.check = &check;
    add(head, [&] {
      add(check.condition);
      if (!check.is_branch) return;
      add(check.then, false);
      add(check.otherwise, false);
    });
  }

  std::vector<Instruction> code_;
  std::string texts_;
  std::set<std::vector<Slot>> variables_;
};

}  // namespace

std::shared_ptr<const Instruction> lay_out(const Expression& expression) {
  Layout layout;
  layout.add(expression);
  return Layout::finished(std::move(layout));
}

std::shared_ptr<const Instruction> lay_out(const std::vector<Check>& checks) {
  Layout layout;
  layout.add(checks, true);
  return Layout::finished(std::move(layout));
}

}  // namespace sigverdict
