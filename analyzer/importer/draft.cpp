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
    if (number || truth) named[(*token)[1]] = number ? "number" : phrase_result("parameter_values", (*token)[1]);
    condition += word + ' ';
  }
  const auto differs = [&](const auto& entry) {
    return parameters.contains(entry.first) && parameters[entry.first] != entry.second;
  };
  if (wants_operand || open != 0 || std::ranges::any_of(named, differs)) return std::nullopt;
  parameters.merge(named);
  return replaced(replaced(one_line(condition), "( ", "("), " )", ")");
}

const Bound* Draft::earlier(const std::string& description) const {
  const std::size_t split = description.find(" in ");
  const std::string step = split == std::string::npos ? "" : description.substr(split + 4);
  const auto fits = [&](const Bound& message) {
    const auto is_named = [&](const MessageKind* kind) {
      return is_whole_match("[<>]?(?:" + description.substr(0, split) + ")(?: for .*)?",
                            (message.sender == Direction::uplink ? '>' : '<') + kind->full_name() +
                                (message.answers.empty() ? "" : " for " + message.answers));
    };
    return (step.empty() || message.steps.holds(step)) && std::ranges::any_of(message.stack, is_named);
  };
  const auto found = std::find_if(bound.rbegin(), bound.rend(), fits);
  return found != bound.rend() ? &*found : nullptr;
}

std::optional<std::string> Draft::with_names(std::string check) const {
  while (const std::optional<Match> wanted = find_phrase("earlier_message", check)) {
    const Bound* message = earlier((*wanted)[1]);
    if (message == nullptr) return std::nullopt;
    check.replace(wanted->begin, wanted->end - wanted->begin, message->name);
  }
  return check;
}

std::string are_known(const std::string& condition) {
  std::set<std::string> known;
  for (const Match& name : all_phrases("pics_name", condition)) known.insert("known(" + name[0] + ")");
  return joined(std::vector(known.begin(), known.end()), " and ");
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 300;
  const std::string line = replaced(one_line(text), "\"", "'");
  return '"' + line.substr(0, longest) + (line.size() > longest ? "...\"" : "\"");
}

std::optional<std::pair<std::string, std::int64_t>> number_check(std::string_view check) {
  const std::optional<Match> parts = find_phrase("number_check", check);
  if (!parts) return std::nullopt;
  const auto number =
      (*parts)[2].empty() ? parse_integer((*parts)[3]) : parse_integer(replaced((*parts)[2], " ", ""), 2);
  return number ? std::optional(std::pair((*parts)[1], *number)) : std::nullopt;
}

Line not_understood(Direction sender, std::string_view source) {
  return {sender == Direction::uplink ? by_hand(source) : std::string(unchecked_mark) + one_line(source)};
}

Line check_line(std::string check, Direction sender, std::string_view source) {
  return {std::move(check), not_understood(sender, source).text};
}

Lines check_lines(const Draft& draft, const std::string& result, Direction sender, std::string_view source) {
  Lines lines;
  for (const std::string& part : split_result(result)) {
    // A check that begins with "?" applies only if the rule has the messages that it names.
    const bool is_optional = part.starts_with('?');
    const std::optional<std::string> check =
        part == "by hand" ? std::nullopt : draft.with_names(part.substr(is_optional ? 1 : 0));
    if (check) lines.push_back(check_line(*check, sender, source));
    if (!check && !is_optional) lines.push_back(not_understood(sender, source));
  }
  return lines;
}

}  // namespace sigverdict::importer
