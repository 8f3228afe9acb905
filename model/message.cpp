#include "model/message.h"

#include <fmt/core.h>

namespace sigverdict {
namespace {

std::string one_cause(Field field) {
  constexpr std::size_t longest = 200;
  const FieldSpec& spec = field.spec();
  const std::string label = spec.label.empty() ? "cause" : spec.label;
  if (spec.type == FieldType::group) {
    const Field::Range members = field.children();
    if (members == members.end()) return {};
    const Field chosen = *members;
    const bool is_named = chosen.spec().value_of(chosen.number().value_or(0)) != nullptr;
    return fmt::format(", {} {}{}", label, is_named ? "" : chosen.spec().name + ' ', value_text(chosen));
  }
  const std::optional<std::int64_t> number = field.number();
  if (!number)
    return fmt::format("{} {}", spec.label.empty() ? "" : ", " + label + ':', field.text().substr(0, longest));
  const NamedValue* named = spec.value_of(*number);
  // ASN.1 names its values, where NAS numbers them.
  const auto is_only_named = [](const NamedValue& value) { return value.name == value.words; };
  if (named != nullptr && std::ranges::all_of(spec.values, is_only_named))
    return fmt::format(", {} {}", label, named->name);
  return fmt::format(", {} #{}{}", label, *number, named != nullptr ? ", " + named->words : "");
}

// Each cause once, also those of the items in a list.
void add_causes(Field parent, std::string& text) {
  constexpr std::size_t longest = 600;
  for (const Field field : parent.children()) {
    if (!field.spec().cause) {
      add_causes(field, text);
    } else if (const std::string cause = one_cause(field);
               text.size() < longest && text.find(cause) == std::string::npos) {
      text += cause;
    }
  }
}

}  // namespace

const Layer* Message::layer(std::string_view protocol) const {
  for (const Layer& candidate : layers) {
    if (candidate.kind->protocol->name == protocol) return &candidate;
  }
  return nullptr;
}

std::string stack_name(const Message& message) {
  std::string name;
  for (const Layer& layer : message.layers) {
    if (!name.empty()) name += " / ";
    name.append(layer.kind->protocol->name).append(1, '.').append(layer.kind->name);
  }
  if (message.unreadable) name += name.empty() ? "(unreadable)" : " / (unreadable)";
  return name;
}

std::string message_words(const Message& message) {
  return message.layers.empty() ? "a message" : message.layers.back().kind->words;
}

std::string describe(const Message& message) {
  std::string text;
  for (const Layer& layer : message.layers) {
    std::string cause;
    add_causes(layer.fields.root(), cause);
    if (cause.empty() && &layer != &message.layers.back()) continue;
    text += (text.empty() ? "" : ", with ") + layer.kind->words + cause;
  }
  return text.empty() ? message_words(message) : text;
}

std::string field_lines(const Message& message) {
  std::string lines;
  for (const Layer& layer : message.layers) {
    lines += layer.kind->full_name();
    lines += layer.malformed ? " (malformed)\n" : message.relayed ? " (relayed)\n" : "\n";
    append_field_lines(lines, layer.fields.root(), 2);
  }
  if (message.unreadable) lines += "unreadable: " + message.unreadable->reason + '\n';
  return lines;
}

}  // namespace sigverdict
