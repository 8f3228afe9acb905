#include "analyzer/language/expression_compiler.h"

#include <fmt/core.h>

#include <cmath>

#include "model/bytes.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Kind = Node::Kind;
using Operation = Expression::Operation;
using Type = Expression::Type;

const char* words_for(Type type) {
  constexpr const char* words[] = {"a value", "a condition", "a number",         "a duration",
                                   "text",    "bytes",       "a group of fields"};
  return words[static_cast<std::size_t>(type)];
}

Expression make(Operation operation, Type type, const Node& node, std::vector<Expression> operands = {}) {
  return {.operation = operation, .type = type, .operands = std::move(operands), .source = node.range};
}

std::optional<std::int64_t> nanoseconds_of(std::string_view text) {
  double amount = 0;
  const char* unit = std::from_chars(text.data(), text.data() + text.size(), amount).ptr;
  const std::string_view name = trimmed(text.substr(static_cast<std::size_t>(unit - text.data())));
  const double seconds = amount * (name == "ms" ? 0.001 : name == "min" ? 60 : 1);
  return seconds <= 1e6 ? std::optional(std::llround(seconds * 1e9)) : std::nullopt;
}

std::optional<Operation> operation_named(std::string_view name) {
  static const std::map<std::string_view, Operation> operations = {
      {"==", Operation::equal},  {"!=", Operation::not_equal},
      {"<", Operation::less},    {"<=", Operation::less_or_equal},
      {">", Operation::greater}, {">=", Operation::greater_or_equal},
      {"in", Operation::in},     {"starts", Operation::starts},
      {"ends", Operation::ends}, {"contains", Operation::contains},
      {"bit", Operation::bit},   {"and", Operation::and_},
      {"or", Operation::or_},    {"implies", Operation::implies},
      {"+", Operation::add},     {"-", Operation::subtract}};
  const auto found = operations.find(name);
  return found != operations.end() ? std::optional(found->second) : std::nullopt;
}

bool is_literal(const Node& node) {
  return node.kind == Kind::text || node.kind == Kind::number || node.kind == Kind::bit_string;
}

void soften(std::vector<Check>& checks, const std::string& because) {
  for (Check& check : checks) {
    check.severity = Check::Severity::warning;
    check.because = because;
    soften(check.then, because);
    soften(check.otherwise, because);
  }
}

}  // namespace

Expression ExpressionCompiler::condition(const Node& node) {
  Expression expression = value(node);
  if (expression.type != Type::truth && expression.type != Type::any) {
    diagnostics_.error(node.range, fmt::format("'{0}' is {1}, not a condition; compare it, or write '{0} present'",
                                               node.range.one_line(), words_for(expression.type)));
  }
  return expression;
}

Expression ExpressionCompiler::value_of_type(const Node& node, Type type) {
  Expression expression = value(node);
  if (expression.type != type && expression.type != Type::any) {
    diagnostics_.error(node.range, fmt::format("expected {}, found {}{}", words_for(type), words_for(expression.type),
                                               type == Type::duration ? "; write its unit, as in '5 s'" : ""));
  }
  return expression;
}

Expression ExpressionCompiler::parameter_value(const Node& node, const RuleParameter& parameter) {
  const bool is_word = node.kind == Kind::name || (node.kind == Kind::path && node.children.size() == 1);
  if (parameter.choices.empty())
    return node.kind == Kind::name ? literal(node, nullptr) : value_of_type(node, Type::number);
  if (std::ranges::count(parameter.choices, node.text()) > 0) {
    return {.type = Type::text, .text = std::string(node.text()), .source = node.range};
  }
  if (is_word && !find_variable(procedure_, node.text())) {
    diagnostics_.error(node.range,
                       fmt::format("'{}' is no value of {}, which is one of {}{}", node.text(), parameter.name,
                                   joined(parameter.choices, ", "), did_you_mean(node.text(), parameter.choices)));
    return {};
  }
  return value_of_type(node, Type::text);
}

Expression ExpressionCompiler::literal(const Node& node, const Expression* like) {
  Expression out = make(Operation::constant, Type::number, node);
  std::optional<std::int64_t> number;
  std::string text(node.text());
  if (node.kind == Kind::duration) {
    out.type = Type::duration;
    number = nanoseconds_of(text);
  } else if (node.kind == Kind::text || text.ends_with('\'')) {
    out.text = unquoted(node);
    // Specifications put named values in quotes.
    if (std::optional<Expression> named = named_value(out.text, like)) out = *named;
    if (out.type == Type::number && out.field == nullptr) out.type = Type::text;
    out.source = node.range;
    return out;
  } else if (node.kind == Kind::bit_string) {
    const int base = to_upper(text.back()) == 'B' ? 2 : 16;
    text = text.substr(1, text.size() - 3);
    std::erase_if(text, is_space);
    number = text.starts_with('-') ? std::nullopt : parse_integer(text, base);
    if (const std::optional<Bytes> bytes = from_hex(text);
        bytes && base == 16 && like != nullptr && like->type == Type::bytes) {
      return {.type = Type::bytes, .text = std::string(as_text(*bytes)), .source = node.range};
    }
  } else {
    number = text.starts_with("0x") ? parse_integer(text.substr(2), 16) : parse_integer(text);
  }
  if (!number) diagnostics_.error(node.range, fmt::format("'{}' is not a valid number, or is too large", node.text()));
  out.number = number.value_or(0);
  if (like != nullptr && out.type == Type::number) out.field = like->field;
  return out;
}

Expression ExpressionCompiler::value(const Node& node, const Expression* like) {
  switch (node.kind) {
    case Kind::path: return path(node, like);
    case Kind::function: return function(node);
    case Kind::binary: return binary(node);
    case Kind::not_: return make(Operation::not_, Type::truth, node, {condition(node[0])});
    case Kind::postfix:
      return make(node[1].text() == "present" ? Operation::present : Operation::absent, Type::truth, node,
                  {value(node[0])});
    case Kind::set:
    case Kind::range: {
      if (node.children.size() == 1) return value(node[0], like);
      Expression out = make(node.kind == Kind::set ? Operation::set : Operation::range, Type::any, node);
      for (const Node& member : node.children) {
        const Expression& added = out.operands.emplace_back(value(member, like));
        require_comparable(member, out.operands.front(), added);
      }
      out.type = out.operands.front().type;
      if (node.kind == Kind::range && out.type != Type::number && out.type != Type::duration && out.type != Type::any) {
        diagnostics_.error(node.range, "a range needs numbers or durations");
      }
      return out;
    }
    default: return literal(node, like);
  }
}

void ExpressionCompiler::require_comparable(const Node& node, const Expression& left, const Expression& right) {
  for (const Expression* side : {&left, &right}) {
    if (side->type == Type::group || side->type == Type::truth) {
      return diagnostics_.error(side->source, fmt::format("'{}' is {}, and has no value to compare",
                                                          side->source.one_line(), words_for(side->type)));
    }
  }
  if (left.type == right.type || left.type == Type::any || right.type == Type::any) return;
  diagnostics_.error(node.range, fmt::format("cannot compare {} with {}", words_for(left.type), words_for(right.type)));
}

Expression ExpressionCompiler::comparison(const Node& node, Operation operation) {
  // A literal takes its meaning from the other side.
  const bool right_first = is_literal(node[0]);
  Expression first = value(node[right_first ? 2 : 0]);
  Expression second = value(node[right_first ? 0 : 2], operation == Operation::bit ? nullptr : &first);
  if (right_first) std::swap(first, second);
  if (operation == Operation::bit && first.type == Type::bytes && second.type == Type::number &&
      second.operation != Operation::range)
    return make(operation, Type::truth, node, {std::move(first), std::move(second)});
  require_comparable(node, first, second);
  const bool orders = operation >= Operation::less && operation <= Operation::greater_or_equal;
  const bool searches = operation >= Operation::starts && operation <= Operation::contains;
  const bool is_numeric = first.type == Type::number || first.type == Type::duration;
  if (first.type != Type::any &&
      (((orders || operation == Operation::bit) && !is_numeric) || (searches && is_numeric))) {
    diagnostics_.error(node[1].range, fmt::format("'{}' does not apply to {}", node[1].text(), words_for(first.type)));
  }
  if (first.operation == Operation::range || (second.operation == Operation::range && operation != Operation::in)) {
    diagnostics_.error(node.range, "a range belongs after 'in'");
  }
  return make(operation, Type::truth, node, {std::move(first), std::move(second)});
}

Expression ExpressionCompiler::binary(const Node& node) {
  const std::optional<Operation> operation = operation_named(node[1].text());
  if (!operation) return make(Operation::not_, Type::truth, node, {comparison(node, Operation::in)});
  if (*operation >= Operation::and_)
    return make(*operation, Type::truth, node, {condition(node[0]), condition(node[2])});
  if (*operation != Operation::add && *operation != Operation::subtract) return comparison(node, *operation);
  Expression left = value(node[0]);
  const Type type = left.type == Type::duration ? Type::duration : Type::number;
  if (left.type != type && left.type != Type::any) diagnostics_.error(node[0].range, "expected a number or a duration");
  return make(*operation, type, node, {std::move(left), value_of_type(node[2], type)});
}

Expression ExpressionCompiler::function(const Node& node) {
  struct Signature {
    Operation operation;
    std::size_t arguments;
  };
  static const std::map<std::string, Signature, std::less<>> functions = {
      {"count", {Operation::count, 1}},       {"first", {Operation::first, 2}},
      {"reversed", {Operation::reversed, 1}}, {"max", {Operation::maximum, 2}},
      {"same", {Operation::same, 2}},         {"same_order", {Operation::same_order, 2}},
      {"ignored", {Operation::ignored, 1}},   {"known", {Operation::known, 1}},
      {"length", {Operation::length, 1}},     {"every", {Operation::every, 2}},
      {"any", {Operation::any, 2}},           {"wireshark", {Operation::path, 1}}};
  const auto found = functions.find(node[0].text());
  if (found == functions.end()) {
    std::vector<std::string> names;
    for (const auto& entry : functions) names.push_back(entry.first);
    diagnostics_.error(node[0].range,
                       fmt::format("unknown function '{}'{}", node[0].text(), did_you_mean(node[0].text(), names)));
    return {};
  }
  const auto [operation, arguments] = found->second;
  if (node.children.size() != arguments + 1) {
    diagnostics_.error(node.range,
                       fmt::format("'{}' takes {} argument{}", found->first, arguments, arguments == 1 ? "" : "s"));
    return {};
  }
  if (operation == Operation::every || operation == Operation::any) return quantifier(node, operation);
  Expression out = make(operation, Type::truth, node);
  if (operation == Operation::path) return enter_direct_field(node, protocols_, out) ? out : Expression();
  if (operation == Operation::ignored) {
    const Stratum* stratum = vocabulary_.find_stratum(node[1].text());
    if (stratum == nullptr) diagnostics_.error(node[1].range, fmt::format("unknown layer '{}'", node[1].text()));
    out.strata = stratum != nullptr ? stratum->bit : Strata();
    return out;
  }
  out.operands.push_back(value(node[1]));
  if (arguments == 2) {
    Expression second = value(node[2], &out.operands[0]);
    require_comparable(node, out.operands[0], second);
    out.operands.push_back(std::move(second));
  }
  const Type given = out.operands[0].type;
  if (operation == Operation::length && given != Type::text && given != Type::bytes && given != Type::any)
    diagnostics_.error(node.range, fmt::format("'length' does not apply to {}", words_for(given)));
  if (operation == Operation::count || operation == Operation::length) {
    out.type = Type::number;
  } else if (operation < Operation::equal) {
    out.type = out.operands[0].type;
    out.field = out.operands[0].field;
  }
  return out;
}

Expression ExpressionCompiler::quantifier(const Node& node, Operation operation) {
  Expression list = value(node[1]);
  if (list.type == Type::any) return {};
  if (list.operation != Operation::path || list.path.hops.empty()) {
    diagnostics_.error(node[1].range, fmt::format("'{}' goes through a field that is a list", node[0].text()));
    return {};
  }
  Expression test = member_condition(node[2], list);
  return make(operation, Type::truth, node, {std::move(list), std::move(test)});
}

// A capture does not tell what a UE supports, so without the PICS its checks can only warn.
Check ExpressionCompiler::under_pics(const Node& node) {
  // Each level would double the checks.
  if (std::exchange(is_under_pics_, true)) {
    diagnostics_.error(node[0].range, "'with' cannot stand inside another");
    return {};
  }
  Expression pics = make(Operation::pics, Type::truth, node[0]);
  pics.text = node[0].text();
  if (std::ranges::count(used_pics, pics.text) == 0) used_pics.push_back(pics.text);
  Check given{.condition = pics, .text = "with " + pics.text, .is_branch = true, .then = checks(node[1])};
  is_under_pics_ = false;
  std::vector<Check> warnings = given.then;
  soften(warnings, "due under " + pics.text + ", which --param can give");
  return {.condition = make(Operation::known, Type::truth, node[0], {pics}),
          .text = "if " + pics.text + " is given",
          .is_branch = true,
          .then = {std::move(given)},
          .otherwise = std::move(warnings)};
}

std::vector<Check> ExpressionCompiler::checks(const Node& node) {
  std::vector<Check> out;
  for (const Node& item : node.children) {
    ++expanded_checks_;
    if (item.kind == Kind::use) {
      use_template(item, out);
    } else if (item.kind == Kind::check_with) {
      out.push_back(under_pics(item));
    } else if (item.kind == Kind::by_hand) {
      out.push_back({.condition = make(Operation::constant, Type::truth, item),
                     .severity = Check::Severity::by_hand,
                     .text = joined_texts(item)});
    } else if (item.kind == Kind::check_if) {
      out.push_back({.condition = condition(item[0]),
                     .text = "if " + item[0].range.one_line(),
                     .is_branch = true,
                     .then = checks(item[1]),
                     .otherwise = item.children.size() > 2 ? checks(item[2]) : std::vector<Check>()});
    } else {
      const bool is_softened = item[0].kind == Kind::keyword;
      Check& check = out.emplace_back(Check{condition(item[is_softened ? 1 : 0])});
      check.text = item[is_softened ? 1 : 0].range.one_line();
      if (is_softened) check.severity = item[0].text() == "warn" ? Check::Severity::warning : Check::Severity::doubt;
      if (const Node* because = item.find(Kind::because)) check.because = unquoted((*because)[0]);
    }
  }
  return out;
}

void ExpressionCompiler::use_template(const Node& node, std::vector<Check>& out) {
  constexpr int deepest = 8;
  constexpr std::size_t most_checks = 20'000;
  const auto found = templates_.find(node[0].text());
  if (found == templates_.end()) {
    std::vector<std::string> names;
    for (const auto& entry : templates_) names.push_back(entry.first);
    return diagnostics_.error(
        node[0].range, fmt::format("unknown checks '{}'{}", node[0].text(), did_you_mean(node[0].text(), names)));
  }
  const Node& definition = *found->second;
  const std::size_t arguments = definition.children.size() - 2;
  if (node.children.size() != arguments + 1) {
    return diagnostics_.error(
        node.range, fmt::format("'{}' takes {} argument{}", found->first, arguments, arguments == 1 ? "" : "s"));
  }
  Bindings bindings{{}, bindings_, bindings_ != nullptr ? bindings_->depth + 1 : 1};
  if (bindings.depth > deepest || expanded_checks_ > most_checks) {
    return diagnostics_.error(
        node.range,
        fmt::format("checks use each other more than {} deep, or add up to more than {}", deepest, most_checks));
  }
  for (std::size_t i = 1; i <= arguments; ++i) bindings.arguments[definition[i].text()] = &node[i];
  used_templates += definition.text();
  bindings_ = &bindings;
  for (Check& check : checks(definition.children.back())) out.push_back(std::move(check));
  bindings_ = bindings.outer;
}

}  // namespace sigverdict
