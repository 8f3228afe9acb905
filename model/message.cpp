#include "model/message.h"

#include <fmt/core.h>

namespace sigverdict {
namespace {

std::string cause_words(const Layer& layer) {
  std::string text;
  for (const Field field : layer.fields.root().children()) {
    if (!field.spec().cause) continue;
    const std::optional<std::int64_t> number = field.number();
    if (!number) return fmt::format(" {}", field.text());
    const NamedValue* named = field.spec().value_of(*number);
    text = fmt::format(", cause #{}", *number);
    if (named != nullptr) text += ", " + named->words;
    break;
  }
  return text;
}

}  // namespace

const Layer* Message::layer(const Protocol& protocol) const {
  for (const Layer& candidate : layers) {
    if (candidate.kind->protocol == &protocol) return &candidate;
  }
  return nullptr;
}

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
    const std::string cause = cause_words(layer);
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
