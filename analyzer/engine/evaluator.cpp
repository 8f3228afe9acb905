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

Atom atom_of(Field field) {
  return {type_of(field.spec()), field.number().value_or(0), field.text(), &field.spec(), field};
}

Atom constant_of(const Expression& constant) { return {constant.type, constant.number, constant.text, constant.field}; }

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

Evaluator Evaluator::of_member(Field member) const {
  Evaluator inner = *this;
  inner.member_ = member;
  return inner;
}

// `places` counts, for each filter that is a number, the members that have come to it.
Truth Evaluator::passes(const Path::Hop& hop, Field member, std::span<std::int64_t> places) const {
  Truth wanted = Truth::yes;
  for (std::size_t i = 0; i < hop.filters.size() && wanted == Truth::yes; ++i) {
    const Expression& filter = hop.filters[i];
    wanted = filter.type == Type::number ? truth_of(++places[i] == filter.number) : of_member(member).truth(filter);
  }
  return wanted;
}

template <typename Take>
bool Evaluator::follow(Field field, const Path& path, std::size_t hop, bool relayed, const Take& take) const {
  const Path::Hop& next = path.hops[hop];
  const bool is_last = &next == &path.hops.back();
  bool found = false;
  bool unknown = false;
  const auto go_on = [&](Field child) {
    found = true;
    is_last ? take(atom_of(child)) : void(unknown |= follow(child, path, hop + 1, relayed, take));
  };
  if (next.filters.empty()) {
    field.for_each(*next.field, go_on);
  } else {
    boost::container::small_vector<std::int64_t, 2> places(next.filters.size());
    field.for_each(*next.field, [&](Field child) {
      found = true;
      const Truth wanted = passes(next, child, {places.data(), places.size()});
      unknown |= wanted == Truth::unknown;
      if (wanted == Truth::yes) go_on(child);
    });
  }
  return unknown || (!found && (relayed || next.field->context));
}

template <typename Take>
bool Evaluator::each_of_path(const Path& path, const Take& take) const {
  const auto only = [&](const Atom& atom) {
    take(atom);
    return false;
  };
  if (path.root == Path::Root::member)
    return path.hops.empty() ? only(atom_of(member_)) : follow(member_, path, 0, false, take);
  if (path.root == Path::Root::facts)
    return !message_.facts || path.hops.empty() || follow(message_.facts->root(), path, 0, false, take);
  const Message* message = &message_;
  if (path.root == Path::Root::variable) {
    const Binding* binding = journal_.find(scope_, path.slots.front());
    for (std::size_t i = 1; i < path.slots.size() && binding != nullptr; ++i)
      binding = journal_.find(binding->callee, path.slots[i]);
    if (binding == nullptr) return true;
    if (path.protocol == nullptr && !path.time) {
      for (const Atom& atom : binding->values.atoms) take(atom);
      return binding->values.unknown;
    }
    message = binding->message.get();
  }
  if (path.time) return only({Type::duration, message->time.count()});
  const Layer* layer = message->layer(*path.protocol);
  if (path.hops.empty()) return layer != nullptr && only({Type::group});
  if (layer == nullptr || (!settings_.ignored.empty() && settings_.ignored.overlaps(path.protocol->stratum->bit)))
    return true;
  return follow(layer->fields.root(), path, 0, message->relayed, take);
}

template <typename Take>
bool Evaluator::each_value(const Expression& expression, const Take& take) const {
  bool unknown = false;
  if (expression.operation == Operation::path) {
    unknown = each_of_path(expression.path, take);
  } else if (expression.operation == Operation::constant) {
    take(constant_of(expression));
  } else if (expression.operation == Operation::guard) {
    take(Atom{Type::duration, settings_.guard.count()});
  } else if (expression.operation == Operation::set) {
    for (const Expression& member : expression.operands) unknown |= each_value(member, take);
  } else if (expression.operation < Operation::equal) {
    const Values combined = combine(expression);
    for (const Atom& atom : combined.atoms) take(atom);
    unknown = combined.unknown;
  } else if (const Truth result = truth(expression); result != Truth::unknown) {
    take(Atom{Type::truth, result == Truth::yes ? 1 : 0});
  } else {
    unknown = true;
  }
  return unknown;
}

Values Evaluator::values(const Expression& expression) const {
  Values out;
  out.unknown = each_value(expression, [&](const Atom& atom) { out.atoms.push_back(atom); });
  return out;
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

std::optional<std::int64_t> Evaluator::number(const Expression& expression) const {
  std::optional<std::int64_t> first;
  each_value(expression, [&](const Atom& atom) { first = first.value_or(atom.number); });
  return first;
}

Truth Evaluator::compare_lists(const Expression& condition) const {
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
  if (left.unknown || right.unknown) return Truth::unknown;
  return truth_of(condition.operation == Operation::same ? std::ranges::is_permutation(left.atoms, right.atoms, equal)
                                                         : std::ranges::equal(left.atoms, right.atoms, equal));
}

Truth Evaluator::compare(const Expression& condition) const {
  const Operation operation = condition.operation;
  const Expression& other = condition.operands[1];
  if (other.operation == Operation::range || operation == Operation::same || operation == Operation::same_order)
    return compare_lists(condition);
  boost::container::small_vector<Atom, 8> right;
  const bool right_unknown = each_value(other, [&](const Atom& atom) { right.push_back(atom); });
  bool has_left = false;
  bool has_pair = false;
  const bool left_unknown = each_value(condition.operands[0], [&](const Atom& left) {
    has_left = true;
    has_pair = has_pair || std::ranges::any_of(right, [&](const Atom& atom) { return holds(operation, left, atom); });
  });
  if (has_pair) return truth_of(operation != Operation::not_equal);
  // A field that is not there has no value, whatever the other side may be.
  if (!has_left && !left_unknown && operation != Operation::in) return Truth::no;
  if (left_unknown || right_unknown) return Truth::unknown;
  return truth_of(operation == Operation::not_equal && !right.empty());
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
    case Operation::known:
    case Operation::present:
    case Operation::absent: {
      bool found = false;
      const bool unknown = each_value(condition.operands[0], [&](const Atom&) { found = true; });
      if (!found && unknown && operation != Operation::known) return Truth::unknown;
      return truth_of(found != (operation == Operation::absent));
    }
    default: break;
  }
  if (operation >= Operation::equal) return compare(condition);
  const std::optional<std::int64_t> value = number(condition);
  return value ? truth_of(*value != 0) : Truth::unknown;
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
