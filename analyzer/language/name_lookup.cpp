// The part of ExpressionCompiler that finds what names stand for: messages, fields, variables and values.
#include <fmt/core.h>

#include "analyzer/language/expression_compiler.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Kind = Node::Kind;
using Type = Expression::Type;

std::vector<std::string> message_names(const Protocol& protocol, const std::string& prefix) {
  std::vector<std::string> names;
  for (const MessageKind& kind : protocol.kinds) names.push_back(prefix + kind.name);
  for (const auto& group : protocol.groups) names.push_back(prefix + group.first);
  return names;
}

// A near name in the protocol that was written goes before one in any other.
std::string message_hint(const Vocabulary& vocabulary, std::string_view full_name) {
  std::string_view name = full_name;
  if (const Protocol* protocol = vocabulary.find_protocol(take_until(name, '.'))) {
    std::string hint = did_you_mean(name, message_names(*protocol, ""));
    if (!hint.empty()) return hint.insert(hint.find('\'') + 1, protocol->name + '.');
  }
  std::vector<std::string> everywhere;
  for (const Protocol& other : vocabulary.protocols)
    std::ranges::move(message_names(other, other.name + '.'), std::back_inserter(everywhere));
  return did_you_mean(full_name, everywhere);
}

const Protocol* protocol_with_field(const std::vector<const Protocol*>& protocols, std::string_view name) {
  const auto found = std::ranges::find_if(
      protocols, [&](const Protocol* protocol) { return visible_child(protocol->fields, name) != nullptr; });
  return found != protocols.end() ? *found : nullptr;
}

// "001-01"
bool is_plmn(std::string_view word) {
  return (word.size() == 6 || word.size() == 7) && word[3] == '-' &&
         std::ranges::count_if(word, is_digit) + 1 == std::ssize(word);
}

const Variable& variable_at(const Procedure& procedure, Slot slot) {
  return procedure.variables[static_cast<std::size_t>(slot)];
}

// The values of a parameter that an expression stands for.
const std::vector<std::string>* choices_of(const Procedure& procedure, const Expression* expression) {
  if (expression == nullptr || expression->operation != Expression::Operation::path ||
      expression->path.slots.size() != 1)
    return nullptr;
  const RuleParameter* parameter = procedure.find_parameter(variable_at(procedure, expression->path.slots[0]).name);
  return parameter != nullptr ? &parameter->choices : nullptr;
}

}  // namespace

std::optional<Slot> find_variable(const Procedure& procedure, std::string_view name) {
  const auto found = std::ranges::find(procedure.variables, name, &Variable::name);
  if (found == procedure.variables.end()) return std::nullopt;
  return static_cast<Slot>(found - procedure.variables.begin());
}

void ExpressionCompiler::add_kinds(const Node& node, std::vector<const MessageKind*>& kinds) {
  std::string_view name = node.text();
  const Protocol* protocol = vocabulary_.find_protocol(take_until(name, '.'));
  if (protocol != nullptr && name == "*") {
    for (const MessageKind& kind : protocol->kinds) kinds.push_back(&kind);
  } else if (protocol != nullptr && protocol->groups.contains(name)) {
    const std::vector<const MessageKind*>& members = protocol->groups.find(name)->second;
    kinds.insert(kinds.end(), members.begin(), members.end());
  } else if (const MessageKind* kind = protocol != nullptr ? protocol->find(name) : nullptr) {
    kinds.push_back(kind);
  } else {
    const std::string hint = message_hint(vocabulary_, node.text());
    in_broken_message_ = true;
    diagnostics_.error(node.range, fmt::format("unknown message '{}'{}", node.text(),
                                               hint.empty() ? "; 'sigverdict rules fields' lists them" : hint));
  }
}

Pattern::Layer ExpressionCompiler::pattern_layer(const Node& node) {
  Pattern::Layer layer{.text = node.range.one_line()};
  for (const Node& name : node.children) add_kinds(name, layer.kinds);
  std::vector<const Protocol*> protocols;
  for (const MessageKind* kind : layer.kinds) {
    if (std::ranges::count(protocols, kind->protocol) == 0) protocols.push_back(kind->protocol);
  }
  protocols_.insert(protocols_.begin(), protocols.begin(), protocols.end());
  kinds_.insert(kinds_.begin(), layer.kinds.begin(), layer.kinds.end());
  std::ranges::sort(layer.kinds, {}, &MessageKind::index);
  return layer;
}

Pattern ExpressionCompiler::enter_message(const Node& node) {
  Pattern pattern;
  protocols_.clear();
  kinds_.clear();
  std::vector<std::string> texts;
  for (const Node& child : node.children) {
    if (child.kind == Kind::layer) {
      texts.push_back(pattern.layers.emplace_back(pattern_layer(child)).text);
    } else if (child.text() != "<->") {
      pattern.direction = child.text().ends_with('>') ? Direction::uplink : Direction::downlink;
    }
  }
  pattern.text = joined(texts, " / ");
  const Pattern::Layer& last = pattern.layers.back();
  std::vector<std::string> words;
  if (last.kinds.size() == 1) pattern.only_kind = last.kinds.front();
  if (!last.kinds.empty()) pattern.last_kinds.resize(last.kinds.back()->index + 1);
  for (const MessageKind* kind : last.kinds) {
    pattern.last_kinds[kind->index] = true;
    pattern.sieve.add(*kind);
    pattern.strata |= kind->protocol->stratum->bit;
    pattern.relayed_by |= kind->relayed_by;
    pattern.role = kind->protocol->stratum->role;
    words.push_back(kind->words);
  }
  pattern.words = words.size() > 3 ? last.text : joined(words, " or ");
  for (const Pattern::Layer& layer : pattern.layers) {
    const auto goes_the_other_way = [&](const MessageKind* kind) {
      return kind->direction && pattern.direction && kind->direction != pattern.direction;
    };
    if (!layer.kinds.empty() && std::ranges::all_of(layer.kinds, goes_the_other_way)) {
      const bool up = pattern.direction == Direction::downlink;
      diagnostics_.error(node.range, fmt::format("{} is sent by the {}; write '{}'", layer.text, up ? "UE" : "network",
                                                 up ? "-->" : "<--"));
    }
  }
  return pattern;
}

bool ExpressionCompiler::enter_direct_field(const Node& node, const std::vector<const Protocol*>& protocols,
                                            Expression& out) {
  if (node.children.size() != 2 || node[1].kind != Kind::text || protocols.empty()) {
    diagnostics_.error(node.range,
                       "wireshark(\"field.name\") belongs in a message's checks, or behind the name of an earlier "
                       "message, with the name in quotes");
    return false;
  }
  for (const Protocol* protocol : protocols) {
    if (const FieldSpec* field =
            vocabulary_.add_direct_field ? vocabulary_.add_direct_field(*protocol, unquoted(node[1])) : nullptr) {
      out.type = type_of(*field);
      out.field = field;
      out.path.protocol = protocol;
      out.path.hops = {{field}};
      return true;
    }
  }
  diagnostics_.error(
      node[1].range,
      fmt::format("Wireshark has no field {} in the protocols of this message, or it holds keys", node[1].text()));
  return false;
}

Expression ExpressionCompiler::member_condition(const Node& node, const Expression& list) {
  const FieldSpec* outer = std::exchange(member_, list.field);
  const Protocol* outer_protocol = member_protocol_;
  if (list.path.protocol != nullptr) member_protocol_ = list.path.protocol;
  Expression out = condition(node);
  member_ = outer;
  member_protocol_ = outer_protocol;
  return out;
}

std::optional<Expression> ExpressionCompiler::named_value(std::string_view word, const Expression* like) const {
  if (const NamedValue* named = like != nullptr && like->field != nullptr ? like->field->value_named(word) : nullptr) {
    return Expression{.type = type_of(*like->field), .number = named->number, .field = like->field};
  }
  const std::vector<std::string>* choices = choices_of(procedure_, like);
  if (choices != nullptr && std::ranges::count(*choices, word) > 0)
    return Expression{.type = Type::text, .text = std::string(word)};
  return std::nullopt;
}

void ExpressionCompiler::unknown_name(const Node& node, const Expression* like) {
  const std::string_view name = node.text();
  // What follows from an earlier error would only hide it.
  if (diagnostics_.has_errors() && ((like != nullptr && like->type == Type::any) || in_broken_message_)) return;
  if (std::ranges::count(later_names, name) > 0) {
    return diagnostics_.error(node.range, fmt::format("'{}' is used before it is bound", name));
  }
  std::vector<std::string> values;
  if (const std::vector<std::string>* choices = choices_of(procedure_, like)) values = *choices;
  if (like != nullptr && like->field != nullptr) {
    for (const NamedValue& value : like->field->values) values.push_back(value.name);
  }
  std::vector<std::string> names = values;
  for (const Variable& variable : procedure_.variables) names.push_back(variable.name);
  // What a value is compared with is seldom a field that has no short name.
  const Kinds kinds = like == nullptr ? kinds_ : Kinds();
  if (member_ != nullptr) std::ranges::move(names_in(*member_, {}), std::back_inserter(names));
  for (const Protocol* protocol : protocols_)
    std::ranges::move(names_in(protocol->fields, kinds), std::back_inserter(names));
  std::string hint = did_you_mean(name, names);
  if (hint.empty() && !values.empty() && values.size() <= 12) hint = "; its values are " + joined(values, ", ");
  if (hint.empty() && like != nullptr && like->type == Type::text) hint = "; text needs double quotes";
  if (hint.empty() && !protocols_.empty())
    hint = fmt::format("; 'sigverdict rules fields {}' lists the names", kinds_.front()->full_name());
  diagnostics_.error(node.range, values.empty()
                                     ? fmt::format("unknown name '{}'{}", name, hint)
                                     : fmt::format("'{}' is no value of {}{}", name, like->source.one_line(), hint));
}

bool ExpressionCompiler::enter_layer(const Segments& segments, std::size_t& next,
                                     const std::vector<const Protocol*>& protocols, const Kinds& kinds,
                                     Expression& out) {
  const std::string_view name = segments[next]->text();
  if (name == "time") {
    ++next;
    out.path.time = true;
    out.type = Type::duration;
    return true;
  }
  out.path.protocol = protocol_with_field(protocols, name);
  if (out.path.protocol == nullptr && (out.path.protocol = vocabulary_.find_protocol(name)) != nullptr) ++next;
  if (out.path.protocol == nullptr) out.path.protocol = protocol_with_content(kinds, name);
  if (out.path.protocol != nullptr) out.field = &out.path.protocol->fields;
  return out.path.protocol != nullptr;
}

bool ExpressionCompiler::enter_variable(const Segments& segments, std::size_t& next, const Procedure& owner,
                                        Expression& out, Kinds& kinds) {
  const Node& name = *segments[next++];
  const Slot slot = *find_variable(owner, name.text());
  const Variable& variable = variable_at(owner, slot);
  out.path.root = Path::Root::variable;
  out.path.slots.push_back(slot);
  out.type = variable.type;
  out.field = variable.field;
  if (variable.kind == Variable::Kind::timer) {
    diagnostics_.error(name.range,
                       fmt::format("'{0}' is a timer; use it as 'expires {0}' or 'before {0}'", name.text()));
    return false;
  }
  if (variable.kind != Variable::Kind::message && variable.kind != Variable::Kind::call) return true;
  out.type = Type::group;
  if (next == segments.size()) return true;

  const Node& inner = *segments[next];
  std::vector<std::string> names;
  if (variable.kind == Variable::Kind::call) {
    if (variable.callee == nullptr) return false;
    if (find_variable(*variable.callee, inner.text()))
      return enter_variable(segments, next, *variable.callee, out, kinds);
    for (const Variable& known : variable.callee->variables) names.push_back(known.name);
  } else {
    kinds = variable.kinds;
    if (inner.kind == Kind::function) return enter_direct_field(*segments[next++], variable.protocols, out);
    if (enter_layer(segments, next, variable.protocols, kinds, out)) return true;
    if (variable.protocols.empty()) return false;
    for (const Protocol* protocol : variable.protocols)
      std::ranges::move(names_in(protocol->fields, kinds), std::back_inserter(names));
  }
  diagnostics_.error(inner.range,
                     fmt::format("'{}' has no '{}'{}", name.text(), inner.text(), did_you_mean(inner.text(), names)));
  return false;
}

bool ExpressionCompiler::find_root(const Segments& segments, std::size_t& next, Expression& out, const Expression* like,
                                   Kinds& kinds) {
  const Node& head = *segments[0];
  const std::string_view name = head.text();
  const std::optional<Slot> slot = find_variable(procedure_, name);
  if (member_ != nullptr && (name == "it" || member_has(name))) {
    out.path.root = Path::Root::member;
    out.field = member_;
    out.type = type_of(*member_);
    next = name == "it" ? 1 : 0;
    return true;
  }
  if (name == "ue") {
    out.path.root = Path::Root::facts;
    out.field = &vocabulary_.facts;
    next = 1;
    return true;
  }
  const Protocol* holder = protocol_with_field(protocols_, name);
  if (slot && (holder == nullptr || holder->fields[name].yields))
    return enter_variable(segments, next, procedure_, out, kinds);
  if (slot && variable_at(procedure_, *slot).kind != Variable::Kind::parameter) {
    diagnostics_.error(head.range,
                       fmt::format("'{}' is both a field of this message and a variable; rename the variable", name));
    return false;
  }
  if (!protocols_.empty() && enter_layer(segments, next, protocols_, kinds, out)) return true;
  unknown_name(head, like);
  return false;
}

Expression ExpressionCompiler::path(const Node& node, const Expression* like) {
  Segments segments;
  for (const Node& child : node.children) segments.push_back(&child);
  for (const Bindings* bindings = bindings_; bindings != nullptr; bindings = bindings->outer) {
    const auto argument = bindings->arguments.find(segments[0]->text());
    if (argument == bindings->arguments.end()) break;
    if (argument->second->kind != Kind::path) {
      const Bindings* inner = std::exchange(bindings_, bindings->outer);
      Expression given = value(*argument->second, like);
      bindings_ = inner;
      return given;
    }
    Segments replaced;
    for (const Node& child : argument->second->children) replaced.push_back(&child);
    replaced.insert(replaced.end(), segments.begin() + 1, segments.end());
    segments = std::move(replaced);
  }

  const std::string_view head = segments[0]->text();
  std::optional<Expression> word = segments.size() == 1 ? named_value(head, like) : std::nullopt;
  if (!word && (head == "true" || head == "false")) word = {.type = Type::truth, .number = head == "true" ? 1 : 0};
  if (!word && is_plmn(head) && !find_variable(procedure_, head))
    word = {.type = Type::text, .text = std::string(head)};
  if (!word && head == "guard") word = {.operation = Expression::Operation::guard, .type = Type::duration};
  Expression out = word.value_or(Expression{.operation = Expression::Operation::path, .type = Type::group});
  out.source = node.range;
  std::size_t next = word ? 1 : 0;
  Kinds kinds = kinds_;
  if (!word && !find_root(segments, next, out, like, kinds)) return {.source = node.range};

  const bool has_fields =
      !word && !out.path.time && (out.path.root != Path::Root::variable || out.path.protocol != nullptr);
  for (; next < segments.size(); ++next) {
    const Node& segment = *segments[next];
    if (segment.kind == Kind::filter && !out.path.hops.empty()) {
      Expression filter = segment[0].kind == Kind::number ? value(segment[0]) : member_condition(segment[0], out);
      if (filter.type == Type::number && filter.number == 0) diagnostics_.error(segment.range, "a list starts at 1");
      out.path.hops.back().filters.push_back(std::move(filter));
    } else if (!has_fields || !enter_field(segments, next, kinds, out)) {
      const std::vector<std::string> names = has_fields ? names_in(*out.field, kinds) : std::vector<std::string>();
      diagnostics_.error(segment.range, fmt::format("'{}' has no '{}'{}", segments[next - 1]->text(), segment.text(),
                                                    did_you_mean(segment.text(), names)));
      return {.source = node.range};
    }
  }
  return out;
}

}  // namespace sigverdict
