#include "model/fields.h"

#include <algorithm>

namespace sigverdict {

std::optional<std::int64_t> Field::number() const {
  if (owner_ == nullptr || index_ == 0 || spec().type != FieldType::number) return std::nullopt;
  return owner_->nodes()[index_].value;
}

std::string_view Field::text() const {
  if (owner_ == nullptr) return {};
  const Fields::Node& node = owner_->nodes()[index_];
  if (node.length == 0) return {};
  return {owner_->text().data() + node.value, node.length};
}

Field Field::operator[](std::string_view name) const {
  const Range named = all(name);
  return named == named.end() ? Field() : *named;
}

Fields::Open Fields::push(Node node) {
  nodes_.push_back(node);
  ++nodes_.front().size;
  return static_cast<Open>(nodes_.size() - 1);
}

Fields::Open Fields::add(const FieldSpec& spec, std::int64_t number) { return push({&spec, number}); }

Fields::Open Fields::add(const FieldSpec& spec, std::string_view text) {
  const auto start = static_cast<std::int64_t>(text_.size());
  text_ += text;
  return push({&spec, start, static_cast<std::uint32_t>(text.size())});
}

void Fields::close(Open field) {
  const auto index = static_cast<std::uint32_t>(field);
  nodes_[index].size = static_cast<std::uint32_t>(nodes_.size()) - index;
}

void Fields::add_copy(const FieldSpec& spec, Field original) {
  if (!original) return;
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
    return named != nullptr ? named->name : std::to_string(*number);
  }
  return field.spec().type == FieldType::bytes ? to_hex(field.bytes()) : std::string(field.text());
}

void append_field_lines(std::string& out, Field parent, std::size_t indent) {
  constexpr std::size_t longest_value = 400;
  for (const Field field : parent.children()) {
    if (field.spec().hidden) continue;
    out.append(indent, ' ').append(field.spec().name);
    std::string value = value_text(field);
    if (value.size() > longest_value) value = value.substr(0, longest_value) + "...";
    // One line a field, so that a value cannot pose as further fields.
    std::ranges::replace(value, '\n', ' ');
    std::erase(value, '\r');
    if (!value.empty()) out.append(": ").append(value);
    out += '\n';
    append_field_lines(out, field, indent + 2);
  }
}

}  // namespace sigverdict
