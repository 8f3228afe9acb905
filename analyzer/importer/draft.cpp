#include "analyzer/importer/draft.h"

#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {

std::optional<std::string> Draft::pics_condition(std::string text) {
  std::map<std::string, std::string> named;
  std::string condition;
  int open = 0;
  bool wants_operand = true;
  take_phrases("pics_noise", text);
  while (!text.empty()) {
    const std::optional<Match> number = take_phrase("pics_number", text);
    const std::optional<Match> truth = number ? std::nullopt : take_phrase("pics_truth", text);
    const std::optional<Match> token = number ? number : truth ? truth : take_phrase("pics_operator", text);
    if (!token) return std::nullopt;
    const std::string& word = token->result;
    if (wants_operand == (word == "and" || word == "or" || word == ")")) return std::nullopt;
    wants_operand = !number && !truth && word != ")";
    open += word == "(" ? 1 : word == ")" ? -1 : 0;
    if (open < 0) return std::nullopt;
    if (number || truth) named[(*token)[1]] = number ? "number" : "true | false";
    condition += word + ' ';
  }
  const auto differs = [&](const auto& entry) {
    return parameters.contains(entry.first) && parameters[entry.first] != entry.second;
  };
  if (wants_operand || open != 0 || std::ranges::any_of(named, differs)) return std::nullopt;
  parameters.merge(named);
  return replaced(replaced(one_line(condition), "( ", "("), " )", ")");
}

std::optional<std::string> Draft::with_names(std::string check) const {
  while (const std::optional<Match> wanted = find_phrase("earlier_message", check)) {
    const auto earlier = std::find_if(bound.rbegin(), bound.rend(), [&](const Bound& message) {
      return std::ranges::count(message.stack, (*wanted)[1], &MessageKind::full_name) > 0;
    });
    if (earlier == bound.rend()) return std::nullopt;
    check.replace(wanted->begin, wanted->end - wanted->begin, earlier->name);
  }
  return check;
}

std::string quoted(std::string_view text) {
  constexpr std::size_t longest = 300;
  const std::string line = replaced(one_line(text), "\"", "'");
  return '"' + line.substr(0, longest) + (line.size() > longest ? "...\"" : "\"");
}

Line not_understood(Direction sender, std::string_view source) {
  return {sender == Direction::uplink ? by_hand(source) : std::string(unchecked_mark) + one_line(source)};
}

Line check_line(std::string check, Direction sender, std::string_view source) {
  return {std::move(check), not_understood(sender, source).text};
}

}  // namespace sigverdict::importer
