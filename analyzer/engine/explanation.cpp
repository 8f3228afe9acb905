// The part of Evaluator that puts a failed condition into words.
#include <fmt/core.h>

#include <cmath>

#include "analyzer/engine/evaluator.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Operation = Expression::Operation;
using Type = Expression::Type;

std::string values_text(const Values& values) {
  constexpr std::size_t most_shown = 8;
  if (values.atoms.empty()) return values.unknown ? "unknown" : "absent";
  std::vector<std::string> texts;
  for (const Atom& atom : values.atoms) {
    if (texts.size() <= most_shown) texts.push_back(texts.size() < most_shown ? atom_text(atom) : "...");
  }
  return joined(texts, ", ");
}

bool is_fixed(const Expression& expression) {
  return expression.operation == Operation::constant ||
         ((expression.operation == Operation::set || expression.operation == Operation::range) &&
          std::ranges::all_of(expression.operands, is_fixed));
}

// A value as a tester would name it: "5GMM dnn" for 5gmm.dnn, "the request's pti", "the UE's session.id".
std::string tester_s_name(const Expression& expression) {
  const Path& path = expression.path;
  if (expression.operation == Operation::first) return tester_s_name(expression.operands[0]);
  if (expression.operation == Operation::count) return "the number of " + tester_s_name(expression.operands[0]);
  std::string written = expression.source.one_line();
  if (expression.operation != Operation::path || path.root == Path::Root::member || written.starts_with("wireshark"))
    return written;
  std::vector<std::string> fields;
  for (const Path::Hop& hop : path.hops) {
    if (!hop.field->wrapper || &hop == &path.hops.back()) fields.push_back(hop.field->name);
  }
  const bool is_filtered = std::ranges::any_of(path.hops, [](const Path::Hop& hop) { return !hop.filters.empty(); });
  if (is_filtered || (fields.empty() && path.root != Path::Root::variable)) return written;
  if (path.root == Path::Root::message) {
    // A layer that the rule names tells the field from one of the same name in another.
    std::string layer = written.starts_with(path.protocol->name + '.') ? path.protocol->name + ' ' : "";
    std::ranges::transform(layer, layer.begin(), to_upper);
    return layer + joined(fields, ".");
  }
  if (path.root == Path::Root::facts) return "the UE's " + joined(fields, ".");
  // Of the variables of calls that lead to it, the last one names it.
  std::string_view rest = written;
  std::string name;
  for (std::size_t i = 0; i < path.slots.size() && !rest.empty(); ++i) name = take_until(rest, '.');
  if (path.time) fields.emplace_back("time");
  if (fields.empty() && std::ranges::any_of(name, is_upper)) return name;
  std::ranges::replace(name, '_', ' ');
  return "the " + name + (fields.empty() ? "" : "'s " + joined(fields, "."));
}

const std::string& plain_name(const Expression& expression) {
  if (!expression.plain_name) expression.plain_name = tester_s_name(expression);
  return *expression.plain_name;
}

const char* relation_words(Operation operation, bool negated) {
  switch (operation) {
    case Operation::not_equal: return negated ? "" : "anything but ";
    case Operation::less: return negated ? "at least " : "less than ";
    case Operation::less_or_equal: return negated ? "more than " : "at most ";
    case Operation::greater: return negated ? "at most " : "more than ";
    case Operation::greater_or_equal: return negated ? "less than " : "at least ";
    case Operation::in: return negated ? "none of " : "one of ";
    case Operation::starts: return negated ? "not to start with " : "to start with ";
    case Operation::ends: return negated ? "not to end with " : "to end with ";
    case Operation::contains: return negated ? "not to contain " : "to contain ";
    case Operation::bit: return negated ? "0 in bit " : "1 in bit ";
    default: return negated ? "anything but " : "";
  }
}

}  // namespace

std::string duration_text(Duration duration) {
  return fmt::format("{:.6g} s", std::round(to_seconds(duration) * 1000) / 1000);
}

std::string atom_text(const Atom& atom) {
  constexpr std::size_t longest = 120;
  switch (atom.type) {
    case Type::duration:
      if (atom.spec != nullptr && atom.spec->value_of(atom.number) != nullptr) break;
      return duration_text(Duration(atom.number));
    case Type::group: return "present";
    case Type::bytes: return to_hex(as_bytes(atom.text.substr(0, longest)));
    case Type::text:
      return atom.text.empty() ? "empty"
                               : std::string(atom.text.substr(0, longest)) + (atom.text.size() > longest ? "..." : "");
    default: break;
  }
  const NamedValue* named = atom.spec != nullptr ? atom.spec->value_of(atom.number) : nullptr;
  if (atom.spec != nullptr && atom.spec->cause)
    return fmt::format("#{}{}", atom.number, named != nullptr ? " (" + named->words + ")" : "");
  return named != nullptr ? named->name : std::to_string(atom.number);
}

std::string Evaluator::shown(const Expression& expression) const {
  if (expression.operation == Operation::range)
    return shown(expression.operands[0]) + ".." + shown(expression.operands[1]);
  const std::string text = values_text(values(expression));
  return is_fixed(expression) ? text : fmt::format("{} ({})", text, plain_name(expression));
}

std::string Evaluator::expectation(const Expression& condition, bool negated) const {
  const Operation operation = condition.operation;
  const bool asks_presence = operation == Operation::present || operation == Operation::absent;
  if (operation == Operation::not_) return expectation(condition.operands[0], !negated);
  if (!asks_presence && (operation < Operation::equal || operation > Operation::same_order)) {
    return fmt::format("'{}' {}", condition.source.one_line(), negated ? "holds, but must not" : "does not hold");
  }
  const bool looks_in_list = !asks_presence && is_fixed(condition.operands[0]);
  const Expression& subject = condition.operands[looks_in_list ? 1 : 0];
  const std::string observed = fmt::format("{} is {}", plain_name(subject), values_text(values(subject)));
  if (asks_presence)
    return observed + ((operation == Operation::present) != negated ? ", expected present" : ", expected absent");
  const Expression& wanted = condition.operands[looks_in_list ? 0 : 1];
  if (!looks_in_list)
    return fmt::format("{}, expected {}{}", observed, relation_words(operation, negated), shown(wanted));
  if (operation != Operation::in && operation != Operation::equal)
    return fmt::format("{}, against '{}'", observed, condition.source.one_line());
  return fmt::format("{}, expected {}to include {}", observed, negated ? "not " : "", shown(wanted));
}

void Evaluator::note_failure(const Check& check, Findings& findings) const {
  if (check.severity == Check::Severity::by_hand) return findings.by_hand.push_back("to check by hand: " + check.text);
  std::string text = explain(check.condition);
  if (!check.because.empty()) text += " (" + check.because + ")";
  if (check.severity == Check::Severity::fault)
    findings.faults.push_back(std::move(text));
  else if (check.severity == Check::Severity::doubt)
    findings.doubts.push_back(std::move(text));
  else
    findings.notes.push_back("warning: " + text);
}

std::string Evaluator::explain(const Expression& condition) const {
  const std::vector<Expression>& operands = condition.operands;
  switch (condition.operation) {
    case Operation::and_: return explain(operands[truth(operands[0]) == Truth::no ? 0 : 1]);
    case Operation::or_: return explain(operands[0]) + ", and " + explain(operands[1]);
    case Operation::implies: return explain(operands[1]);
    case Operation::every:
    case Operation::any: {
      const Values list = values(operands[0]);
      const std::string name = operands[0].source.one_line();
      for (std::size_t i = 0; i < list.atoms.size(); ++i) {
        const Evaluator inner = of_member(list.atoms[i].field);
        if (inner.truth(operands[1]) != Truth::no) continue;
        if (list.atoms.size() == 1) return fmt::format("in {}, {}", name, inner.explain(operands[1]));
        return fmt::format("in {} {} of {}, {}{}", name, i + 1, list.atoms.size(), inner.explain(operands[1]),
                           condition.operation == Operation::any ? ", and no other fits" : "");
      }
      return name + " is absent";
    }
    default: return expectation(condition, false);
  }
}

}  // namespace sigverdict
