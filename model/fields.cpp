#include "model/fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace sigverdict {

Fields::Fields(std::vector<Node> nodes, std::string text) : nodes_(std::move(nodes)), text_(std::move(text)) {
  for (const Node& node : nodes_) tags_.add(node.name_tag);
}

Fields Fields::with_room(std::size_t nodes, std::size_t text_size) {
  std::vector<Node> root;
  root.reserve(nodes);
  root.emplace_back();
  Fields fields(std::move(root), {}, {});
  fields.text_.reserve(text_size);
  return fields;
}

Field Field::child_named(std::string_view name, std::uint32_t tag) const {
  const FieldNode* const nodes = owner_->nodes().data();
  const FieldNode* const end = nodes + index_ + nodes[index_].size;
  for (const FieldNode* node = nodes + index_ + 1; node < end; node += node->size) {
    if (node->name_tag == tag && is_same_text(node->spec->name, name))
      return {owner_, static_cast<std::uint32_t>(node - nodes)};
  }
  return {};
}

std::uint32_t Field::next_named_like(const FieldSpec& child, std::uint32_t from) const {
  const FieldNode* const nodes = owner_->nodes().data();
  const std::uint32_t tag = FieldNode::tag_of(child.name);
  const std::uint32_t end = index_ + nodes[index_].size;
  if (!may_have(tag)) return 0;
  const bool at_any_depth = child.reach != FieldSpec::Reach::child;
  for (std::uint32_t at = from; at < end; at += at_any_depth ? 1 : nodes[at].size) {
    if (nodes[at].name_tag != tag) continue;
    const FieldSpec& candidate = *nodes[at].spec;
    if (&candidate == &child ||
        (candidate.reach != FieldSpec::Reach::own && candidate.type == child.type && candidate.name == child.name))
      return at;
  }
  return 0;
}

void Fields::drop_hidden_text() {
  for (Node& node : nodes_) {
    if (node.is_hidden == 0 || node.length == 0) continue;
    std::fill_n(text_.begin() + node.value, std::size_t{node.length}, '\0');
    node.length = 0;
  }
}

void Fields::index() {
  constexpr std::size_t too_few = 12;
  if (nodes_.size() <= too_few || nodes_.size() > UINT16_MAX) return;
  std::size_t children = 0;
  for (std::size_t at = 1; at < nodes_.size(); at += nodes_[at].size) ++children;
  if (children <= too_few) return;
  extents_.assign(std::bit_ceil(2 * children), {});
  for (std::size_t at = 1; at < nodes_.size(); at += nodes_[at].size) {
    auto& [first, end] = extents_[slot_of(*nodes_[at].spec)];
    if (first == 0) first = static_cast<std::uint16_t>(at);
    end = static_cast<std::uint16_t>(at + 1);
  }
}

void Fields::add_subtree(Field original) {
  const Fields& source = *original.owner_;
  const std::uint32_t size = original.node().size;
  extents_.clear();
  nodes_.front().size += size;
  for (std::uint32_t i = 0; i < size; ++i) {
    Node& node = nodes_.emplace_back(Node(source.nodes_[original.index_ + i]));
    tags_.add(node.name_tag);
    if (node.length == 0) continue;
    const auto start = static_cast<std::size_t>(std::exchange(node.value, std::ssize(text_)));
    text_.append(source.text_, start, node.length);
  }
}

void Fields::add_copy(const FieldSpec& spec, Field original) {
  if (!original) return;
  if (&original.spec() == &spec) return add_subtree(original);
  const std::optional<std::int64_t> number = original.number();
  const Open copy = number ? add(spec, *number) : add(spec, original.text());
  for (const Field child : original.children()) {
    if (const FieldSpec* kept = spec.find(child.spec().name)) add_copy(*kept, child);
  }
  close(copy);
}

std::string value_text(Field field) {
  if (const std::optional<std::int64_t> number = field.number()) {
    const NamedValue* named = field.spec().value_of(*number);
    if (named != nullptr) return named->name;
    if (field.spec().type == FieldType::duration) return fmt::format("{} s", to_seconds(Duration(*number)));
    return std::to_string(*number);
  }
  return field.spec().type == FieldType::bytes ? to_hex(field.bytes()) : std::string(field.text());
}

void append_field_lines(std::string& out, Field parent, std::size_t indent) {
  constexpr std::size_t longest_value = 400;
  for (const Field field : parent.children()) {
    if (field.spec().hidden) continue;
    out.append(indent, ' ').append(field.spec().name);
    std::string value = value_text(field);
    if (value.size() > longest_value) value.erase(longest_value).append("...");
    // One line a field, so that a value cannot pose as further fields.
    std::ranges::replace(value, '\n', ' ');
    std::erase(value, '\r');
    if (!value.empty()) out.append(": ").append(value);
    out += '\n';
    append_field_lines(out, field, indent + 2);
  }
}

}  // namespace sigverdict
