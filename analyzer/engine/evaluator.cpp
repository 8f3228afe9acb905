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

[[gnu::always_inline]] inline Atom atom_of(Field field, Type type) {
  const bool is_number = type == Type::number || type == Type::duration;
  return {type, is_number ? field.node().value : 0, field.text(), field.node().spec, field};
}

[[gnu::always_inline]] inline void add_atom(AtomList& out, Field field, Type type) { out.add(atom_of(field, type)); }

void add_atom(AtomList& out, Field field) { add_atom(out, field, type_of(field.spec())); }

bool ignores_case(const Atom& a, const Atom& b) {
  return (a.spec != nullptr && a.spec->ignore_case) || (b.spec != nullptr && b.spec->ignore_case);
}

// Bytes count on from one octet to the next.
bool has_bit(const Atom& atom, std::int64_t bit) {
  if (bit < 1) return false;
  if (atom.type != Type::bytes) return bit <= 63 && (atom.number >> (bit - 1) & 1) != 0;
  const auto index = static_cast<std::size_t>(bit - 1);
  return index / 8 < atom.text.size() && (static_cast<unsigned char>(atom.text[index / 8]) >> index % 8 & 1) != 0;
}

bool is_related(Operation operation, const Atom& a, const Atom& b) {
  const auto same = [&](std::string_view x, std::string_view y) {
    return ignores_case(a, b) ? equal_ignoring_case(x, y) : x == y;
  };
  switch (operation) {
    case Operation::less: return a.number < b.number;
    case Operation::less_or_equal: return a.number <= b.number;
    case Operation::greater: return a.number > b.number;
    case Operation::greater_or_equal: return a.number >= b.number;
    case Operation::bit: return has_bit(a, b.number);
    case Operation::starts: return same(a.text.substr(0, b.text.size()), b.text);
    case Operation::ends:
      return a.text.size() >= b.text.size() && same(a.text.substr(a.text.size() - b.text.size()), b.text);
    case Operation::contains:
      return ignores_case(a, b) ? lower_case(a.text).find(lower_case(b.text)) != std::string::npos
                                : a.text.find(b.text) != std::string_view::npos;
    default: return equal(a, b);
  }
}

[[gnu::always_inline]] inline bool holds(Operation operation, const Atom& a, const Atom& b) {
  const bool asks_equality =
      operation == Operation::equal || operation == Operation::not_equal || operation == Operation::in;
  if (!asks_equality) return is_related(operation, a, b);
  // Only text has other spellings.
  return a.type == Type::number ? a.number == b.number && b.text.empty() : equal(a, b);
}

bool is_ignored(const Settings& settings, const Protocol& protocol) {
  return !settings.ignored.empty() && settings.ignored.overlaps(protocol.stratum->bit);
}

std::int64_t wrapping_sum(std::int64_t a, std::int64_t b, bool subtract) {
  const auto x = static_cast<std::uint64_t>(a);
  const auto y = static_cast<std::uint64_t>(b);
  return static_cast<std::int64_t>(subtract ? x - y : x + y);
}

}  // namespace

bool equal(const Atom& a, const Atom& b) {
  if (a.number == b.number && is_same_text(a.text, b.text)) return true;
  for (const FieldSpec* spec : {a.spec, b.spec}) {
    if (spec != nullptr && spec->equal != nullptr) return spec->equal(a.text, b.text);
  }
  return a.number == b.number && ignores_case(a, b) && equal_ignoring_case(a.text, b.text);
}

Evaluator Evaluator::of_member(Field member) const {
  Evaluator inner = *this;
  inner.member_ = member;
  return inner;
}

bool Evaluator::follow_filtered(Field field, Instruction::Parts hops, bool relayed, AtomList& out) const {
  const Instruction& hop = *hops;
  ++hops;
  // For each filter that is a number, the members that have come to it.
  boost::container::small_vector<std::int64_t, 4> places;
  bool found = false;
  bool unknown = false;
  field.for_each(*hop.field, [&](Field child) {
    found = true;
    std::size_t place = 0;
    for (const Instruction& filter : hop.parts()) {
      if (filter.type == Type::number && place == places.size()) places.push_back(0);
      const Truth wanted =
          filter.type == Type::number ? truth_of(++places[place++] == filter.number) : of_member(child).truth(filter);
      unknown |= wanted == Truth::unknown;
      if (wanted != Truth::yes) return;
    }
    hops == hops.end() ? add_atom(out, child) : void(unknown |= follow(child, hops, relayed, out));
  });
  return unknown || (!found && (relayed || hop.field->context));
}

bool Evaluator::follow(Field field, Instruction::Parts hops, bool relayed, AtomList& out) const {
  const Instruction& hop = *hops;
  if (field && !field.may_have(static_cast<std::uint32_t>(hop.number))) return relayed || hop.is_context;
  if (hop.size > 1 || hop.is_by_name) return follow_filtered(field, hops, relayed, out);
  ++hops;
  bool found = false;
  bool unknown = false;
  field.for_each_own(hop.field, [&](Field child) {
    found = true;
    hops == hops.end() ? add_atom(out, child, hop.type) : void(unknown |= follow(child, hops, relayed, out));
  });
  return unknown || (!found && (relayed || hop.is_context));
}

[[gnu::always_inline]] inline const Binding* Evaluator::binding_of(const Instruction& path) const {
  const auto slot = [&](std::int64_t i) { return static_cast<Slot>((&path)[i + 1].number); };
  const Binding* binding = journal_.find(scope_, slot(0));
  for (std::int64_t i = 1; i < path.number && binding != nullptr; ++i)
    binding = journal_.find(binding->callee, slot(i));
  return binding;
}

bool Evaluator::collect_path(const Instruction& path, AtomList& out) const {
  const Instruction::Parts hops(&path + 1 + path.number, path.end());
  const bool has_hops = hops != path.end();
  const auto only = [&](const Atom& atom) {
    out.add(atom);
    return false;
  };
  if (path.root == Path::Root::member) {
    if (!has_hops) add_atom(out, member_);
    return has_hops && follow(member_, hops, false, out);
  }
  if (path.root == Path::Root::facts)
    return !message_.facts || !has_hops || follow(message_.facts->root(), hops, false, out);
  const Message* message = &message_;
  if (path.root == Path::Root::variable) {
    const Binding* binding = binding_of(path);
    if (binding == nullptr) return true;
    if (path.protocol == nullptr && !path.is_time) {
      for (const Atom& atom : binding->values.atoms) out.add(atom);
      return binding->values.unknown;
    }
    message = binding->message.get();
  }
  if (path.is_time) return only({Type::duration, message->time.count()});
  const Layer* layer = message->layer(*path.protocol);
  if (!has_hops) return layer != nullptr && only({Type::group});
  if (layer == nullptr || is_ignored(settings_, *path.protocol)) return true;
  return follow(layer->fields.root(), hops, message->relayed, out);
}

[[gnu::always_inline]] inline Evaluator::Count Evaluator::find_field(const Instruction& path, Field& out) const {
  bool relayed = false;
  if (path.root == Path::Root::member) {
    if (!member_) return Count::several;
    out = member_;
  } else if (path.root == Path::Root::facts) {
    if (!message_.facts) return Count::unknown;
    out = message_.facts->root();
  } else {
    const Message* message = &message_;
    if (path.root == Path::Root::variable) {
      const Binding* binding = binding_of(path);
      if (binding == nullptr) return Count::unknown;
      message = binding->message.get();
    }
    const Layer* layer = message->layer(*path.protocol);
    if (layer == nullptr || is_ignored(settings_, *path.protocol)) return Count::unknown;
    out = layer->fields.root();
    relayed = message->relayed;
  }
  const Instruction* hop = &path + path.number;
  for (const Instruction* last = path.end() - 1; hop != last;) {
    ++hop;
    if (out.descend(hop->field, static_cast<std::uint32_t>(hop->number))) return Count::several;
    if (!out) return relayed || hop->is_context ? Count::unknown : Count::none;
  }
  return Count::one;
}

[[gnu::always_inline]] inline Evaluator::Count Evaluator::find_only(const Instruction& operand, Atom& out) const {
  if (operand.leads_to_field) {
    Field field;
    const Count count = find_field(operand, field);
    if (count == Count::one) out = atom_of(field, operand.end()[-1].type);
    return count;
  }
  if (operand.operation == Operation::constant) {
    out = {operand.type, operand.number, operand.text, operand.field};
    return Count::one;
  }
  const Binding* binding = binding_of(operand);
  if (binding == nullptr) return Count::unknown;
  if (binding->values.atoms.size() != 1 || binding->values.unknown) return Count::several;
  out = binding->values.atoms.front();
  return Count::one;
}

[[gnu::always_inline]] inline bool Evaluator::collect(const Instruction& expression, AtomList& out) const {
  if (expression.operation == Operation::path) return collect_path(expression, out);
  if (expression.operation != Operation::constant) return compute(expression, out);
  out.add(expression.type, expression.number, expression.text, expression.field);
  return false;
}

bool Evaluator::compute(const Instruction& expression, AtomList& out) const {
  bool unknown = false;
  if (expression.operation == Operation::guard) {
    out.add(Type::duration, settings_.guard.count());
  } else if (expression.operation == Operation::set) {
    for (const Instruction& member : expression.parts()) unknown |= collect(member, out);
  } else if (expression.operation == Operation::first) {
    const std::size_t before = out.size();
    unknown = collect(expression.first(), out);
    if (out.size() == before) unknown = collect(expression.second(), out);
  } else if (expression.operation < Operation::equal) {
    const Values combined = combine(expression);
    for (const Atom& atom : combined.atoms) out.add(atom);
    unknown = combined.unknown;
  } else if (const Truth result = truth(expression); result != Truth::unknown) {
    out.add(Type::truth, result == Truth::yes ? 1 : 0);
  } else {
    unknown = true;
  }
  return unknown;
}

Values Evaluator::values(const Instruction& expression) const {
  AtomList atoms;
  Values out{.unknown = collect(expression, atoms)};
  for (const Atom& atom : atoms) out.atoms.push_back(atom);
  return out;
}

Values Evaluator::combine(const Instruction& expression) const {
  Values left = values(expression.first());
  switch (expression.operation) {
    case Operation::count: return left.unknown ? Values{.unknown = true} : one(Type::number, std::ssize(left.atoms));
    case Operation::length:
      for (Atom& atom : left.atoms) atom = {Type::number, std::ssize(atom.text)};
      return left;
    case Operation::reversed: std::ranges::reverse(left.atoms); return left;
    default: break;
  }
  const Values right = values(expression.second());
  if (left.atoms.empty() || right.atoms.empty()) return {.unknown = left.unknown || right.unknown};
  const std::int64_t a = left.atoms[0].number;
  const std::int64_t b = right.atoms[0].number;
  if (expression.operation == Operation::maximum) return one(expression.type, std::max(a, b));
  return one(expression.type, wrapping_sum(a, b, expression.operation == Operation::subtract));
}

std::optional<std::int64_t> Evaluator::number(const Instruction& expression) const {
  AtomList atoms;
  collect(expression, atoms);
  return atoms.empty() ? std::nullopt : std::optional(atoms.begin()->number);
}

Truth Evaluator::compare_lists(const Instruction& condition) const {
  const Instruction& other = condition.second();
  AtomList left;
  const bool left_unknown = collect(condition.first(), left);
  if (other.operation == Operation::range) {
    const std::optional<std::int64_t> low = number(other.first());
    const std::optional<std::int64_t> high = number(other.second());
    if (!low || !high) return Truth::unknown;
    const auto inside = [&](const Atom& atom) { return atom.number >= *low && atom.number <= *high; };
    return std::ranges::any_of(left, inside) ? Truth::yes : left_unknown ? Truth::unknown : Truth::no;
  }
  AtomList right;
  if (collect(other, right) || left_unknown) return Truth::unknown;
  return truth_of(condition.operation == Operation::same ? std::ranges::is_permutation(left, right, equal)
                                                         : std::ranges::equal(left, right, equal));
}

[[gnu::noinline]] Truth Evaluator::compare_all(const Instruction& condition) const {
  const Operation operation = condition.operation;
  const Instruction& other = condition.second();
  if (other.operation == Operation::range || operation == Operation::same || operation == Operation::same_order)
    return compare_lists(condition);
  AtomList left;
  const bool left_unknown = collect(condition.first(), left);
  // A field that is not there has no value, whatever the other side may be.
  if (left.empty() && !left_unknown && operation != Operation::in) return Truth::no;
  AtomList right;
  const bool right_unknown = collect(other, right);
  for (const Atom& a : left) {
    for (const Atom& b : right) {
      if (holds(operation, a, b)) return truth_of(operation != Operation::not_equal);
    }
  }
  if (left_unknown || right_unknown) return Truth::unknown;
  return truth_of(operation == Operation::not_equal && !right.empty());
}

[[gnu::noinline]] Truth Evaluator::compare_with_constants(const Instruction& condition) const {
  const Instruction& path = condition.first();
  Field field;
  const Count count = find_field(path, field);
  if (count == Count::several) return compare_all(condition);
  if (count != Count::one) return count == Count::none ? Truth::no : Truth::unknown;
  const Type type = path.end()[-1].type;
  const Instruction* constant = path.end()->operation == Operation::set ? path.end() + 1 : path.end();
  for (; constant != condition.end(); ++constant) {
    const bool is_same =
        type == Type::number
            ? field.node().value == constant->number && constant->text.empty()
            : equal(atom_of(field, type), {constant->type, constant->number, constant->text, constant->field});
    if (is_same) return truth_of(condition.operation != Operation::not_equal);
  }
  return truth_of(condition.operation == Operation::not_equal);
}

// As compare_all, for the usual case of one value on the left, and one or a set of single values on the right.
[[gnu::noinline]] Truth Evaluator::compare(const Instruction& condition) const {
  const Operation operation = condition.operation;
  const Instruction& other = condition.second();
  if (!condition.first().is_simple || operation == Operation::same || operation == Operation::same_order ||
      other.operation == Operation::range)
    return compare_all(condition);
  Atom left;
  const Count on_left = find_only(condition.first(), left);
  if (on_left == Count::unknown) return Truth::unknown;
  if (on_left == Count::none && operation != Operation::in) return Truth::no;
  const bool is_set = other.operation == Operation::set && other.has_simple_operands;
  if (on_left == Count::several || (!is_set && !other.is_simple)) return compare_all(condition);
  bool unknown = false;
  bool found = false;
  for (const Instruction* member = is_set ? &other + 1 : &other; member != other.end(); member = member->end()) {
    Atom right;
    const Count on_right = find_only(*member, right);
    if (on_right == Count::several) return compare_all(condition);
    if (on_left == Count::one && on_right == Count::one && holds(operation, left, right))
      return truth_of(operation != Operation::not_equal);
    unknown |= on_right == Count::unknown;
    found |= on_right == Count::one;
  }
  return unknown ? Truth::unknown : truth_of(operation == Operation::not_equal && found);
}

Truth Evaluator::quantify(const Instruction& condition) const {
  const Truth decisive = truth_of(condition.operation == Operation::any);
  const Values list = values(condition.first());
  bool unsure = list.unknown;
  for (const Atom& member : list.atoms) {
    const Truth result = of_member(member.field).truth(condition.second());
    if (result == decisive) return decisive;
    unsure |= result == Truth::unknown;
  }
  return unsure ? Truth::unknown : negated(decisive);
}

[[gnu::noinline]] Truth Evaluator::test_presence(const Instruction& condition) const {
  Field only;
  Count count = condition.first().leads_to_field ? find_field(condition.first(), only) : Count::several;
  if (count == Count::several) {
    AtomList atoms;
    const bool unknown = collect(condition.first(), atoms);
    count = !atoms.empty() ? Count::one : unknown ? Count::unknown : Count::none;
  }
  if (count == Count::unknown && condition.operation != Operation::known) return Truth::unknown;
  return truth_of((count == Count::one) != (condition.operation == Operation::absent));
}

[[gnu::noinline]] Truth Evaluator::connect(const Instruction& condition) const {
  const Truth decisive = truth_of(condition.operation != Operation::and_);
  const Truth given = truth(condition.first());
  const Truth left = condition.operation == Operation::implies ? negated(given) : given;
  if (left == decisive) return decisive;
  const Truth right = truth(condition.second());
  return right == decisive || left != Truth::unknown ? right : Truth::unknown;
}

[[gnu::noinline]] Truth Evaluator::test_other(const Instruction& condition) const {
  switch (condition.operation) {
    case Operation::not_: return negated(truth(condition.first()));
    case Operation::ignored: return truth_of(settings_.ignored.overlaps(*condition.strata));
    case Operation::pics: {
      const auto given = settings_.parameters.find(condition.text);
      return given != settings_.parameters.end() ? truth_of(given->second == "true") : Truth::unknown;
    }
    case Operation::every:
    case Operation::any: return quantify(condition);
    default: break;
  }
  const std::optional<std::int64_t> value = number(condition);
  return value ? truth_of(*value != 0) : Truth::unknown;
}

Truth Evaluator::truth(const Instruction& condition) const {
  if (condition.matches_constants) return compare_with_constants(condition);
  const Operation operation = condition.operation;
  if (operation >= Operation::equal && operation <= Operation::same_order) return compare(condition);
  if (operation >= Operation::present && operation <= Operation::known) return test_presence(condition);
  return operation >= Operation::and_ ? connect(condition) : test_other(condition);
}

void Evaluator::check(const Instruction& list, Findings& findings) const {
  for (const Instruction* check = &list + 1; check != &list + list.number; check = check->end()) {
    prefetch(check->end(), 4 * cache_line);
    const Truth result = truth(check->first());
    if (settings_.on_check && result != Truth::unknown) settings_.on_check(*check->check, result == Truth::yes);
    const bool is_branch = check->first().end() != check->end();
    if (result == Truth::unknown) {
      findings.unobserved.push_back(check->check);
    } else if (is_branch) {
      this->check(result == Truth::yes ? check->second() : *check->second().end(), findings);
    } else if (result == Truth::no || check->never_holds) {
      note_failure(*check->check, findings);
    }
  }
}

void Evaluator::list_inputs(const std::vector<Check>& checks, Inputs& inputs) const {
  const auto add_address = [&](const void* address) { inputs.push_back(reinterpret_cast<std::uintptr_t>(address)); };
  add_address(&message_);
  const Instruction& list = code_of(checks);
  for (const Instruction& variable : Instruction::Parts(&list + list.number, list.end())) {
    const Binding* binding = binding_of(variable);
    inputs.push_back(binding == nullptr ? 0 : 2 * binding->values.atoms.size() + (binding->values.unknown ? 2 : 1));
    if (binding == nullptr) continue;
    add_address(binding->message.get());
    for (const Atom& atom : binding->values.atoms) {
      inputs.push_back(static_cast<std::uint64_t>(atom.number));
      inputs.push_back(atom.text.size());
      add_address(atom.text.data());
      add_address(atom.spec);
      add_address(atom.field ? &atom.field.node() : nullptr);
    }
  }
}

}  // namespace sigverdict
