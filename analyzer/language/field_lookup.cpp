// The part of ExpressionCompiler that follows a path through fields: those of the tables, and the messages' contents.
#include <fmt/core.h>

#include "analyzer/language/expression_compiler.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Kind = Node::Kind;

bool is_content(const FieldSpec& field) { return field.reach != FieldSpec::Reach::own; }

bool same_names(const FieldWay& a, const FieldWay& b) {
  return std::ranges::equal(a, b, {}, &FieldSpec::name, &FieldSpec::name);
}

// The names with which the subjects of a filter's conditions start.
void add_heads(const Node& node, std::vector<std::string_view>& heads) {
  if (node.kind == Kind::path) return heads.push_back(node[0].text());
  const bool joins =
      node.kind == Kind::binary && (node[1].text() == "and" || node[1].text() == "or" || node[1].text() == "implies");
  if (node.kind == Kind::binary && !joins) return add_heads(node[0], heads);
  for (const Node& child : node.children) add_heads(child, heads);
}

}  // namespace

const FieldSpec* visible_child(const FieldSpec& parent, std::string_view name) {
  const FieldSpec* child = parent.find(name);
  return child != nullptr && !child->hidden ? child : nullptr;
}

std::vector<FieldWay> ExpressionCompiler::ways_in(const Kinds& kinds, const Protocol& protocol,
                                                  std::string_view name) const {
  std::vector<FieldWay> found;
  std::vector<const FieldSpec*> searched;
  for (const MessageKind* kind : kinds) {
    const bool applies = kind->protocol == &protocol && vocabulary_.contents != nullptr;
    const FieldSpec* group = applies ? vocabulary_.contents->of(*kind) : nullptr;
    if (group == nullptr || std::ranges::count(searched, group) > 0) continue;
    searched.push_back(group);
    std::vector<FieldWay> ways = find_ways(*vocabulary_.contents, *group, name);
    for (FieldWay& way : ways) way.insert(way.begin(), group);
    if (ways.size() > 1) return ways;
    if (ways.empty()) continue;
    if (found.empty()) found = ways;
    // Each of these messages has it once, but not in the same place.
    if (!same_names(found[0], ways[0])) found[0] = {group, &vocabulary_.contents->at_any_depth(*found[0].back())};
  }
  return found;
}

bool ExpressionCompiler::is_known_outside_lists(std::string_view name) const {
  const auto is_or_has = [&](const Protocol* protocol) {
    return protocol->name == name || visible_child(protocol->fields, name) != nullptr;
  };
  return name == "it" || name == "ue" || find_variable(procedure_, name) ||
         (bindings_ != nullptr && bindings_->arguments.contains(name)) || std::ranges::any_of(protocols_, is_or_has);
}

// A name of the tables keeps its meaning, unless the path goes on in a way that only the contents' field can.
bool ExpressionCompiler::leaves_table(const Segments& segments, std::size_t next, const Kinds& kinds,
                                      const Protocol& protocol) const {
  const std::string_view name = segments[next]->text();
  const FieldSpec* field = visible_child(protocol.fields, name);
  std::vector<std::string_view> strangers;
  for (std::size_t i = next + 1; i < segments.size() && field != nullptr; ++i) {
    std::vector<std::string_view> heads;
    segments[i]->kind == Kind::filter ? add_heads(*segments[i], heads) : heads.push_back(segments[i]->text());
    for (const std::string_view head : heads) {
      const bool is_other = segments[i]->kind == Kind::filter && is_known_outside_lists(head);
      if (visible_child(*field, head) == nullptr && !is_other) strangers.push_back(head);
    }
    if (segments[i]->kind != Kind::filter) field = visible_child(*field, segments[i]->text());
  }
  if (strangers.empty()) return false;
  const std::vector<FieldWay> twin = ways_in(kinds, protocol, name);
  return !twin.empty() && std::ranges::any_of(strangers, [&](std::string_view stranger) {
    return !find_ways(*vocabulary_.contents, *twin[0].back(), stranger).empty();
  });
}

const Protocol* ExpressionCompiler::protocol_with_content(const Kinds& kinds, std::string_view name) const {
  std::vector<const Protocol*> protocols;
  for (const MessageKind* kind : kinds) {
    if (std::ranges::count(protocols, kind->protocol) == 0) protocols.push_back(kind->protocol);
  }
  for (const Protocol* protocol : protocols) {
    if (!ways_in(kinds, *protocol, name).empty()) return protocol;
  }
  for (const Protocol* protocol : protocols) {
    if (vocabulary_.contents != nullptr && vocabulary_.contents->anywhere(*protocol, name) != nullptr) return protocol;
  }
  return nullptr;
}

bool ExpressionCompiler::member_has(std::string_view name) const {
  if (!is_content(*member_)) return visible_child(*member_, name) != nullptr;
  const auto is_named = [&](const FieldWay& way) {
    // A variable goes before a field that lies deeper.
    return !find_variable(procedure_, name) || way_text(way) == name;
  };
  return std::ranges::any_of(find_ways(*vocabulary_.contents, *member_, name), is_named);
}

std::optional<FieldWay> ExpressionCompiler::way_to(const Node& name, const Expression& from, const Kinds& kinds) {
  MessageContents* contents = vocabulary_.contents;
  const Protocol* protocol = from.path.protocol != nullptr ? from.path.protocol : member_protocol_;
  const bool at_top = protocol != nullptr && from.field == &protocol->fields;
  if (contents == nullptr || protocol == nullptr || (!at_top && !is_content(*from.field))) return std::nullopt;
  std::vector<FieldWay> ways =
      at_top ? ways_in(kinds, *protocol, name.text()) : find_ways(*contents, *from.field, name.text());
  if (ways.size() > 1) {
    std::vector<std::string> texts;
    for (const FieldWay& way : ways) texts.push_back(way_text({way.begin() + (at_top ? 1 : 0), way.end()}));
    diagnostics_.error(name.range,
                       fmt::format("'{}' stands in several places; write enough of the path to tell which: {}",
                                   name.text(), joined(texts, ", ")));
  }
  if (!ways.empty()) return ways[0];
  const FieldSpec* field = contents->anywhere(*protocol, name.text());
  if (field == nullptr) return std::nullopt;
  const auto has_contents = [&](const MessageKind& kind) { return contents->of(kind) != nullptr; };
  const MessageKind& any_kind = *std::ranges::find_if(protocol->kinds, has_contents);
  const auto own = std::ranges::find(kinds, protocol, &MessageKind::protocol);
  // An outer layer that the pattern leaves out may be any message.
  if (!at_top || own != kinds.end()) {
    diagnostics_.warning(name.range, fmt::format("{} cannot hold '{}'; 'sigverdict rules fields {}' lists what it can",
                                                 at_top ? (*own)->full_name() : from.field->name, name.text(),
                                                 own != kinds.end() ? (*own)->full_name() : "MESSAGE"));
  }
  return at_top ? FieldWay{contents->of(any_kind), field} : FieldWay{field};
}

bool ExpressionCompiler::enter_field(const Segments& segments, std::size_t next, const Kinds& kinds, Expression& out) {
  const Node& name = *segments[next];
  const bool at_top = out.path.protocol != nullptr && out.field == &out.path.protocol->fields;
  const FieldSpec* child = visible_child(*out.field, name.text());
  if (child != nullptr && at_top && leaves_table(segments, next, kinds, *out.path.protocol)) child = nullptr;
  // A list's name has led to its items, which may be named too.
  const bool names_item = is_content(*out.field) && out.field->name == name.text() && out.path.hops.size() > 1 &&
                          out.path.hops.end()[-2].field->list && segments[next - 1]->text() != name.text();
  std::optional<FieldWay> way = child != nullptr ? FieldWay{child} : names_item ? FieldWay() : way_to(name, out, kinds);
  if (!way) return false;
  const FieldSpec& last = way->empty() ? *out.field : *way->back();
  if (last.list) way->push_back(vocabulary_.contents->members(last).front());
  for (const FieldSpec* field : *way) {
    out.path.hops.push_back({field});
    out.field = field;
    out.type = type_of(*field);
  }
  const Protocol* protocol = out.path.protocol != nullptr ? out.path.protocol : member_protocol_;
  for (auto field = way->begin() + (at_top ? 1 : 0); field < way->end() && is_content(**field); ++field)
    vocabulary_.contents->extract(*protocol, **field);
  return true;
}

std::vector<std::string> ExpressionCompiler::names_in(const FieldSpec& field, const Kinds& kinds) const {
  if (is_content(field)) return names_below(*vocabulary_.contents, field);
  std::vector<std::string> names;
  for (const FieldSpec& child : field.children) {
    if (!child.hidden) names.push_back(child.name);
  }
  std::vector<const FieldSpec*> groups;
  for (const MessageKind* kind : kinds) {
    const bool applies = &kind->protocol->fields == &field && vocabulary_.contents != nullptr;
    const FieldSpec* group = applies ? vocabulary_.contents->of(*kind) : nullptr;
    if (group == nullptr || std::ranges::count(groups, group) > 0) continue;
    groups.push_back(group);
    std::ranges::move(names_below(*vocabulary_.contents, *group), std::back_inserter(names));
  }
  return names;
}

}  // namespace sigverdict
