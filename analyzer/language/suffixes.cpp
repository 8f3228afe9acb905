#include "analyzer/language/suffixes.h"

#include <fmt/core.h>

#include "model/strings.h"

namespace sigverdict {

using Kind = Node::Kind;

std::string layer_words(const Pattern::Layer& layer) {
  constexpr std::size_t most_named = 6;
  const std::vector<const MessageKind*>& kinds = layer.kinds;
  if (kinds.size() > most_named) {
    const bool is_range = is_digit(kinds.front()->name[0]) && is_digit(kinds.back()->name[0]) &&
                          kinds.back()->index - kinds.front()->index + 1 == kinds.size();
    if (is_range) return fmt::format("response {} to {}", kinds.front()->name, kinds.back()->name);
  }
  std::vector<std::string> words;
  for (const MessageKind* kind : kinds) {
    if (words.size() < most_named && std::ranges::count(words, kind->words) == 0) words.push_back(kind->words);
  }
  return joined(words, " or ") + (kinds.size() > most_named ? " or the like" : "");
}

void allow_only(const Node& node, std::initializer_list<Kind> allowed, Diagnostics& diagnostics) {
  std::vector<Kind> seen;
  for (const Node& child : node.children) {
    const bool is_suffix = (child.kind >= Kind::as && child.kind <= Kind::unconfirmed) || child.kind == Kind::checks;
    std::string_view text = child.text();
    const std::string word = child.kind == Kind::checks ? "checks" : fmt::format("'{}'", take_until(text, ' '));
    if (is_suffix && std::ranges::count(allowed, child.kind) == 0)
      diagnostics.error(child.range, word + " cannot stand here");
    if (is_suffix && std::ranges::count(seen, child.kind) > 0) diagnostics.error(child.range, word + " stands twice");
    seen.push_back(child.kind);
  }
}

Pattern compile_pattern(const Node& node, ExpressionCompiler& expressions) {
  Pattern pattern = expressions.enter_message(*node.find(Kind::pattern));
  pattern.words = layer_words(pattern.layers.back());
  if (const Node* where = node.find(Kind::where)) pattern.where = expressions.condition((*where)[0]);
  return pattern;
}

std::string pattern_words(const Pattern& pattern) {
  std::vector<std::string> layers;
  for (std::size_t i = 0; i + 1 < pattern.layers.size(); ++i) layers.push_back(layer_words(pattern.layers[i]));
  layers.push_back(pattern.words);
  return joined(layers, " / ");
}

Phrase compile_phrase(const Node& says, ExpressionCompiler& expressions, Diagnostics& diagnostics) {
  Phrase phrase;
  for (const Node& written : says.children) {
    Phrase::Piece& piece = phrase.pieces.emplace_back();
    for (const Node& part : written.children) {
      if (part.kind == Kind::words) {
        piece.texts.push_back(unquoted(part));
      } else if (part.kind == Kind::when) {
        piece.when = expressions.condition(part[0]);
      } else {
        const Expression& value = piece.values.emplace_back(expressions.value(part));
        if (value.type == Expression::Type::truth || value.operation == Expression::Operation::range)
          diagnostics.error(part.range, "a text can show a value, but not a condition or a range");
      }
    }
  }
  return phrase;
}

Duration fixed_duration(const Node& node, ExpressionCompiler& expressions, Diagnostics& diagnostics) {
  const Expression length = expressions.value_of_type(node, Expression::Type::duration);
  if (length.operation != Expression::Operation::constant)
    diagnostics.error(node.range, "this time must be written out, as in '5 s'");
  return Duration(length.number);
}

std::optional<Side> side_named(std::string_view name) {
  if (name == "network") return Side::network;
  if (name == "capture") return Side::capture;
  return name == "ue" ? std::optional(Side::ue) : std::nullopt;
}

void check_variable_name(const Node& name, Diagnostics& diagnostics) {
  for (const char* taken : {"ue", "it", "time", "guard", "true", "false"}) {
    if (name.text() == taken)
      diagnostics.error(name.range, fmt::format("'{}' has a meaning of its own, and cannot name a variable", taken));
  }
}

}  // namespace sigverdict
