#include "tests/rules/field_mutation.h"

namespace sigverdict::test {
namespace {

using Trail = std::vector<const FieldSpec*>;

struct Target {
  const Protocol* protocol = nullptr;  ///< Null for what is known of the UE.
  Trail trail;
};

void collect(const Expression& expression, const Target* member, std::vector<Target>& targets,
             std::vector<const Expression*>& constants) {
  if (expression.operation == Expression::Operation::constant) constants.push_back(&expression);
  if (expression.operation == Expression::Operation::every || expression.operation == Expression::Operation::any) {
    const std::size_t before = targets.size();
    collect(expression.operands[0], member, targets, constants);
    if (targets.size() == before) return;
    const Target list = targets.back();
    return collect(expression.operands[1], &list, targets, constants);
  }
  for (const Expression& operand : expression.operands) collect(operand, member, targets, constants);
  const Path& path = expression.path;
  if (expression.operation != Expression::Operation::path || path.root == Path::Root::variable) return;
  Target target = path.root == Path::Root::member ? *member : Target{path.protocol};
  for (const Path::Hop& hop : path.hops) {
    target.trail.push_back(hop.field);
    for (const Expression& filter : hop.filters) collect(filter, &target, targets, constants);
  }
  if (!target.trail.empty()) targets.push_back(target);
}

struct Edit {
  Change change;
  std::int64_t number = 0;
  std::string text;
};

void add_with(Fields& out, const FieldSpec& spec, std::int64_t number, std::string_view text,
              const std::function<void()>& add_children) {
  const bool is_number = spec.type == FieldType::number || spec.type == FieldType::duration;
  const Fields::Open open = is_number ? out.add(spec, number) : out.add(spec, text);
  add_children();
  out.close(open);
}

void copy_edited(Field parent, std::span<const FieldSpec* const> trail, const Edit& edit, Fields& out) {
  bool found = false;
  for (const Field field : parent.children()) {
    const bool on_trail = !trail.empty() && field.spec().name == trail[0]->name;
    const bool is_target = on_trail && trail.size() == 1;
    found |= on_trail;
    if (is_target && edit.change == Change::remove) continue;
    const bool garbles = is_target && edit.change == Change::garble;
    add_with(out, field.spec(), garbles ? edit.number : field.number().value_or(0), garbles ? edit.text : field.text(),
             [&] { copy_edited(field, on_trail ? trail.subspan(1) : trail.first(0), edit, out); });
  }
  if (edit.change == Change::add && !trail.empty() && (!found || trail.size() == 1)) {
    add_with(out, *trail[0], edit.number, edit.text, [&] { copy_edited({}, trail.subspan(1), edit, out); });
  }
}

Fields edited(const Fields& fields, const Trail& trail, const Edit& edit) {
  Fields out;
  copy_edited(fields.root(), trail, edit, out);
  return out;
}

}  // namespace

std::vector<MessagePtr> mutants(const Message& message, const Expression& condition, Change change) {
  std::vector<Target> targets;
  std::vector<const Expression*> constants;
  collect(condition, nullptr, targets, constants);
  // No field has a value as large as the first. The others are what a condition may forbid.
  std::vector<Edit> edits{{change, (1LL << 40) - 1, "garbled"}};
  const bool forbids = condition.operation != Expression::Operation::equal;
  for (std::int64_t number = 0; number <= 16 && forbids && change != Change::remove; ++number)
    edits.push_back({change, number, ""});
  for (const Expression* constant : constants) {
    if (forbids && change != Change::remove) edits.push_back({change, constant->number, constant->text});
  }

  std::vector<MessagePtr> changed;
  for (const Target& target : targets) {
    for (const Edit& edit : edits) {
      const auto copy = std::make_shared<Message>(message);
      if (target.protocol == nullptr)
        copy->facts = std::make_shared<const Fields>(edited(*message.facts, target.trail, edit));
      for (Layer& layer : copy->layers) {
        if (layer.kind->protocol == target.protocol) layer.fields = edited(layer.fields, target.trail, edit);
      }
      changed.push_back(copy);
    }
  }
  if (condition.source.text().starts_with("time ") && change == Change::garble) {
    const auto late = std::make_shared<Message>(message);
    late->time += std::chrono::seconds(5);
    changed.push_back(late);
  }
  return changed;
}

}  // namespace sigverdict::test
