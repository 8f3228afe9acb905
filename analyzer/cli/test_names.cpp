#include "analyzer/cli/test_names.h"

#include <fmt/core.h>

#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

bool is_filler(std::string_view word) {
  for (const std::string_view filler : {"", "3gpp", "ts", "clause", "subclause", "section", "annex", "tc"}) {
    if (word == filler) return true;
  }
  return word.size() > 1 && word[0] == 'v' && is_digit(word[1]) && std::ranges::count(word, '.') == 2;
}

/// In lower case, without "3GPP TS", "clause" and a version.
std::vector<std::string> words_of(std::string_view typed) {
  std::string text = lower_case(typed);
  // What a copy from a document brings along.
  constexpr std::pair<std::string_view, std::string_view> signs[] = {
      {"\u00a0", " "}, {"\u00a7", " "}, {"\u2011", "-"}, {"\u2013", "-"}, {"/", " "}, {",", " "}, {"\t", " "}};
  for (const auto& [sign, plain] : signs) {
    for (std::size_t at = text.find(sign); at != std::string::npos; at = text.find(sign, at))
      text.replace(at, sign.size(), plain);
  }
  std::vector<std::string> words;
  for (std::string_view rest = text; !rest.empty();) {
    std::string_view word = take_until(rest, ' ');
    if (word.size() > 2 && word.starts_with("ts") && is_digit(word[2])) word.remove_prefix(2);
    if (!is_filler(word)) words.emplace_back(word);
  }
  return words;
}

}  // namespace

bool may_name_test(std::string_view typed, std::string_view id) {
  if (equal_ignoring_case(typed, id)) return true;
  const std::vector<std::string> words = words_of(typed);
  const std::string specification = lower_case(take_until(id, '/'));
  if (words.empty() || words.size() > 2 || !equal_ignoring_case(words.back(), id)) return false;
  return words.size() == 1 || specification == words[0] || specification.starts_with(words[0] + '-');
}

std::optional<std::string> resolve_test(const std::string& typed, const std::vector<std::string>& ids) {
  std::vector<std::string> meant;
  for (const std::string& id : ids) {
    if (id == typed) return id;
    if (may_name_test(typed, id) && std::ranges::count(meant, id) == 0) meant.push_back(id);
  }
  if (meant.size() > 1)
    throw UserError(fmt::format("the test '{}' may be {}; say which", typed, joined(meant, " or ")));
  return meant.empty() ? std::nullopt : std::optional(meant.front());
}

}  // namespace sigverdict
