#include "analyzer/engine/evaluator.h"

#include "analyzer/language/expression_compiler.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Operation = Expression::Operation;
using Type = Expression::Type;

Truth truth_of(bool holds) { return holds ? Truth::yes : Truth::no; }
Truth negated(Truth truth) { return truth == Truth::unknown ? truth : truth_of(truth == Truth::no); }

Values one(Type type, std::int64_t number) { return {{{type, number}}}; }

void append(const Values& more, Values& out) {
  for (const Atom& atom : more.atoms) out.atoms.push_back(atom);
  out.unknown |= more.unknown;
}

Atom atom_of(Field field) {
  return {type_of(field.spec()), field.number().value_or(0), field.text(), &field.spec(), field};
}

bool ignores_case(const Atom& a, const Atom& b) {
  return (a.spec != nullptr && a.spec->ignore_case) || (b.spec != nullptr && b.spec->ignore_case);
}

bool holds(Operation operation, const Atom& a, const Atom& b) {
  const auto same = [&](std::string_view x, std::string_view y) {
    return ignores_case(a, b) ? equal_ignoring_case(x, y) : x == y;
  };
  switch (operation) {
    case Operation::less: return a.number < b.number;
    case Operation::less_or_equal: return a.number <= b.number;
    case Operation::greater: return a.number > b.number;
    case Operation::greater_or_equal: return a.number >= b.number;
    case Operation::bit: return b.number >= 1 && b.number <= 63 && (a.number >> (b.number - 1) & 1) != 0;
    case Operation::starts: return same(a.text.substr(0, b.text.size()), b.text);
    case Operation::ends:
      return a.text.size() >= b.text.size() && same(a.text.substr(a.text.size() - b.text.size()), b.text);
    case Operation::contains:
      return ignores_case(a, b) ? lower_case(a.text).find(lower_case(b.text)) != std::string::npos
                                : a.text.find(b.text) != std::string_view::npos;
    default: return equal(a, b);
  }
}

bool any_pair(Operation operation, const Values& left, const Values& right) {
  for (const Atom& a : left.atoms) {
    for (const Atom& b : right.atoms) {
      if (holds(operation, a, b)) return true;
    }
  }
  return false;
}

std::int64_t wrapping_sum(std::int64_t a, std::int64_t b, bool subtract) {
  const auto x = static_cast<std::uint64_t>(a);
  const auto y = static_cast<std::uint64_t>(b);
  return static_cast<std::int64_t>(subtract ? x - y : x + y);
}

}  // namespace

bool equal(const Atom& a, const Atom& b) {
  for (const FieldSpec* spec : {a.spec, b.spec}) {
    if (spec != nullptr && spec->equal != nullptr) return spec->equal(a.text, b.text);
  }
  return a.number == b.number && (ignores_case(a, b) ? equal_ignoring_case(a.text, b.text) : a.text == b.text);
}

const Layer* picked_layer(const Pattern& pattern, const Message& message) {
  if (pattern.direction && pattern.direction != message.direction) return nullptr;
  // A relayed message stands for its last layer. The message that told of it follows by itself.
  for (std::size_t i = message.relayed ? message.layers.size() - 1 : 0; i < message.layers.size(); ++i) {
    if (pattern.layers.back().allows(message.layers[i].kind)) return &message.layers[i];
  }
  return nullptr;
}

Evaluator Evaluator::of_member(Field member) const {
  Evaluator inner = *this;
  inner.member_ = member;
  return inner;
}

void Evaluator::follow(Field field, const Path& path, std::size_t hop, bool relayed, Values& out) const {
  if (hop == path.hops.size()) return out.atoms.push_back(atom_of(field));
  const Path::Hop& next = path.hops[hop];
  if (!next.filters.empty()) return follow_filtered(field, path, hop, relayed, out);
  bool found = false;
  field.for_each(*next.field, [&](Field child) {
    found = true;
    hop + 1 == path.hops.size() ? out.atoms.push_back(atom_of(child)) : follow(child, path, hop + 1, relayed, out);
  });
  out.unknown |= !found && (relayed || next.field->context);
}

void Evaluator::follow_filtered(Field field, const Path& path, std::size_t hop, bool relayed, Values& out) const {
  const Path::Hop& next = path.hops[hop];
  bool found = false;
  boost::container::small_vector<std::int64_t, 2> places(next.filters.size());
  field.for_each(*next.field, [&](Field child) {
    found = true;
    Truth wanted = Truth::yes;
    for (std::size_t i = 0; i < next.filters.size() && wanted == Truth::yes; ++i) {
      const Expression& filter = next.filters[i];
      wanted = filter.type == Type::number ? truth_of(++places[i] == filter.number) : of_member(child).truth(filter);
    }
    out.unknown |= wanted == Truth::unknown;
    if (wanted == Truth::yes) follow(child, path, hop + 1, relayed, out);
  });
  out.unknown |= !found && (relayed || next.field->context);
}

void Evaluator::add_path_values(const Path& path, Values& out) const {
  const auto unknown = [&] { out.unknown = true; };
  if (path.root == Path::Root::member) return follow(member_, path, 0, false, out);
  if (path.root == Path::Root::facts)
    return !message_.facts || path.hops.empty() ? unknown() : follow(message_.facts->root(), path, 0, false, out);
  const Message* message = &message_;
  if (path.root == Path::Root::variable) {
    const Binding* binding = journal_.find(scope_, path.slots.front());
    for (std::size_t i = 1; i < path.slots.size() && binding != nullptr; ++i)
      binding = journal_.find(binding->callee, path.slots[i]);
    if (binding == nullptr) return unknown();
    if (path.protocol == nullptr && !path.time) return append(binding->values, out);
    message = binding->message.get();
  }
  if (path.time) return out.atoms.push_back({Type::duration, message->time.count()});
  const Layer* layer = message->layer(*path.protocol);
  if (path.hops.empty()) return layer != nullptr ? out.atoms.push_back({Type::group}) : void();
  if (layer == nullptr || settings_.ignored.overlaps(path.protocol->stratum->bit)) return unknown();
  follow(layer->fields.root(), path, 0, message->relayed, out);
}

Values Evaluator::combine(const Expression& expression) const {
  Values left = values(expression.operands[0]);
  switch (expression.operation) {
    case Operation::count: return left.unknown ? Values{.unknown = true} : one(Type::number, std::ssize(left.atoms));
    case Operation::length:
      for (Atom& atom : left.atoms) atom = {Type::number, std::ssize(atom.text)};
      return left;
    case Operation::reversed: std::ranges::reverse(left.atoms); return left;
    case Operation::first: return left.atoms.empty() ? values(expression.operands[1]) : left;
    default: break;
  }
  const Values right = values(expression.operands[1]);
  if (left.atoms.empty() || right.atoms.empty()) return {.unknown = left.unknown || right.unknown};
  const std::int64_t a = left.atoms[0].number;
  const std::int64_t b = right.atoms[0].number;
  if (expression.operation == Operation::maximum) return one(expression.type, std::max(a, b));
  return one(expression.type, wrapping_sum(a, b, expression.operation == Operation::subtract));
}

void Evaluator::add_values(const Expression& expression, Values& out) const {
  switch (expression.operation) {
    case Operation::constant:
      return out.atoms.push_back({expression.type, expression.number, expression.text, expression.field});
    case Operation::path: return add_path_values(expression.path, out);
    case Operation::guard: return out.atoms.push_back({Type::duration, settings_.guard.count()});
    case Operation::set:
      for (const Expression& member : expression.operands) add_values(member, out);
      return;
    default: break;
  }
  if (expression.operation < Operation::equal) return append(combine(expression), out);
  const Truth result = truth(expression);
  out.unknown |= result == Truth::unknown;
  if (result != Truth::unknown) out.atoms.push_back({Type::truth, result == Truth::yes ? 1 : 0});
}

std::optional<std::int64_t> Evaluator::number(const Expression& expression) const {
  const Values result = values(expression);
  return result.atoms.empty() ? std::nullopt : std::optional(result.atoms[0].number);
}

Truth Evaluator::compare(const Expression& condition) const {
  const Operation operation = condition.operation;
  const Expression& other = condition.operands[1];
  const Values left = values(condition.operands[0]);
  if (other.operation == Operation::range) {
    const std::optional<std::int64_t> low = number(other.operands[0]);
    const std::optional<std::int64_t> high = number(other.operands[1]);
    if (!low || !high) return Truth::unknown;
    const auto inside = [&](const Atom& atom) { return atom.number >= *low && atom.number <= *high; };
    return std::ranges::any_of(left.atoms, inside) ? Truth::yes : left.unknown ? Truth::unknown : Truth::no;
  }
  const Values right = values(other);
  const bool unsure = left.unknown || right.unknown;
  if (operation == Operation::same || operation == Operation::same_order) {
    if (unsure) return Truth::unknown;
    return truth_of(operation == Operation::same ? std::ranges::is_permutation(left.atoms, right.atoms, equal)
                                                 : std::ranges::equal(left.atoms, right.atoms, equal));
  }
  if (any_pair(operation, left, right)) return truth_of(operation != Operation::not_equal);
  // A field that is not there has no value, whatever the other side may be.
  if (left.atoms.empty() && !left.unknown && operation != Operation::in) return Truth::no;
  if (unsure) return Truth::unknown;
  return truth_of(operation == Operation::not_equal && !right.atoms.empty());
}

Truth Evaluator::quantify(const Expression& condition) const {
  const Truth decisive = truth_of(condition.operation == Operation::any);
  const Values list = values(condition.operands[0]);
  bool unsure = list.unknown;
  for (const Atom& member : list.atoms) {
    const Truth result = of_member(member.field).truth(condition.operands[1]);
    if (result == decisive) return decisive;
    unsure |= result == Truth::unknown;
  }
  return unsure ? Truth::unknown : negated(decisive);
}

Truth Evaluator::truth(const Expression& condition) const {
  const Operation operation = condition.operation;
  switch (operation) {
    case Operation::not_: return negated(truth(condition.operands[0]));
    case Operation::ignored: return truth_of(settings_.ignored.overlaps(condition.strata));
    case Operation::pics: {
      const auto given = settings_.parameters.find(condition.text);
      return given != settings_.parameters.end() ? truth_of(given->second == "true") : Truth::unknown;
    }
    case Operation::every:
    case Operation::any: return quantify(condition);
    case Operation::known: return truth_of(!values(condition.operands[0]).atoms.empty());
    case Operation::and_:
    case Operation::or_:
    case Operation::implies: {
      const Truth decisive = truth_of(operation != Operation::and_);
      const Truth given = truth(condition.operands[0]);
      const Truth left = operation == Operation::implies ? negated(given) : given;
      if (left == decisive) return decisive;
      const Truth right = truth(condition.operands[1]);
      return right == decisive || left != Truth::unknown ? right : Truth::unknown;
    }
    case Operation::present:
    case Operation::absent: {
      const Values found = values(condition.operands[0]);
      return found.atoms.empty() && found.unknown ? Truth::unknown
                                                  : truth_of(found.atoms.empty() == (operation == Operation::absent));
    }
    default: break;
  }
  if (operation >= Operation::equal) return compare(condition);
  const std::optional<std::int64_t> value = number(condition);
  return value ? truth_of(*value != 0) : Truth::unknown;
}

Truth Evaluator::picks(const Pattern& pattern) const {
  return picked_layer(pattern, message_) != nullptr ? selects(pattern) : Truth::no;
}

void Evaluator::check(const std::vector<Check>& checks, Findings& findings) const {
  for (const Check& check : checks) {
    const Truth result = truth(check.condition);
    if (settings_.on_check && result != Truth::unknown) settings_.on_check(check, result == Truth::yes);
    if (result == Truth::unknown) {
      findings.unobserved.push_back(&check);
    } else if (check.is_branch) {
      this->check(result == Truth::yes ? check.then : check.otherwise, findings);
    } else if (check.severity == Check::Severity::by_hand) {
      findings.by_hand.push_back("to check by hand: " + check.text);
    } else if (result == Truth::no) {
      std::string text = explain(check.condition);
      if (!check.because.empty()) text += " (" + check.because + ")";
      if (check.severity == Check::Severity::fault)
        findings.faults.push_back(std::move(text));
      else if (check.severity == Check::Severity::doubt)
        findings.doubts.push_back(std::move(text));
      else
        findings.notes.push_back("warning: " + text);
    }
  }
}

}  // namespace sigverdict
