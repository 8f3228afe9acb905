#include "reports/reject_cause.h"

#include "model/strings.h"

namespace sigverdict::reports {
namespace {

using Words = std::vector<std::string_view>;

bool is_number(std::string_view word) { return !word.empty() && std::ranges::all_of(word, is_digit); }

bool is_capitals(std::string_view word) {
  return std::ranges::any_of(word, is_upper) && std::ranges::none_of(word, is_lower);
}

/// A colon is a word, and each other sign that ends a clause is the word ",".
Words split_words(std::string_view text) {
  Words words{","};
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of(" ,;:()"), text.size());
    if (end > 0) words.push_back(text.substr(0, end));
    if (end == text.size() || text[end] != ' ') words.emplace_back(text.substr(end).starts_with(':') ? ":" : ",");
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  words.emplace_back(",");
  return words;
}

// A message opens a clause, or follows "then", "with" or "sent". Elsewhere a number is a frame, a time or a count.
bool opens_message(std::string_view before) {
  return before == "," || before == "then" || before == "with" || before == "sent";
}

std::string cause_value(const Words& words, std::size_t at) {
  const std::string_view before = words[at - 1];
  const std::string_view word = words[at];
  const std::string_view after = words[at + 1];
  if (word.starts_with('#') && is_number(word.substr(1))) return std::string(word);
  if (word.size() == 3 && is_number(word) && word >= "300" && word < "700") {
    const bool counts_something = after == "s" || after == "ms" || after == "packets" || after == "bytes";
    if (opens_message(before) && !counts_something) return std::string(word);
  }
  // ASN.1 names its causes. One that has no name is its group and a number.
  if (before != "cause" || word == "," || word == ":") return {};
  if (is_number(after)) return std::string(word).append(" ").append(after);
  return after == "," || after == ":" ? std::string(word) : "";
}

std::string refusing_message(const Words& words, std::size_t at) {
  const std::string word = lower_case(words[at]);
  const bool refuses = word.ends_with("reject") || word.ends_with("failure") || word == "status";
  if (!refuses || std::ranges::none_of(words[at], is_upper)) return {};
  std::string name(words[at]);
  for (; is_capitals(name) && is_capitals(words[at - 1]); --at) name.insert(0, std::string(words[at - 1]) + ' ');
  return opens_message(words[at - 1]) ? name : "";
}

}  // namespace

std::string reject_cause(std::string_view reason) {
  const Words words = split_words(reason.substr(0, reason.find("; asked for: ")));
  for (const auto read : {cause_value, refusing_message}) {
    std::vector<std::string> found;
    for (std::size_t at = 1; at + 1 < words.size(); ++at) {
      std::string item = read(words, at);
      if (!item.empty() && std::ranges::count(found, item) == 0) found.push_back(std::move(item));
    }
    if (!found.empty()) return joined(found, ", ");
  }
  return {};
}

}  // namespace sigverdict::reports
