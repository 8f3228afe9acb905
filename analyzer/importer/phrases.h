#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// 3GPP's stock phrases and names, as the rows of the tables in phrases/. Of the rows with one key, the first that fits
// is taken.
namespace sigverdict::importer {

struct Match {
  std::vector<std::string> groups;  ///< The whole match, then each bracket's.
  std::string result;               ///< What the row gives, with $1 to $9 filled in.
  std::size_t begin = 0;
  std::size_t end = 0;

  const std::string& operator[](std::size_t group) const { return groups.at(group); }
};

std::optional<Match> find_phrase(std::string_view key, std::string_view text);
inline bool has_phrase(std::string_view key, std::string_view text) { return find_phrase(key, text).has_value(); }
/// The result of the phrase, or an empty text.
std::string phrase_result(std::string_view key, std::string_view text);
/// The first match of each row that fits.
std::vector<Match> fitting_rows(std::string_view key, std::string_view text);
/// Also cuts the phrase out of the text, which is then what remains to be understood.
std::optional<Match> take_phrase(std::string_view key, std::string& text);
/// Every match of every row, row by row.
std::vector<Match> take_phrases(std::string_view key, std::string& text);
inline std::vector<Match> all_phrases(std::string_view key, std::string text) { return take_phrases(key, text); }

/// For a regular expression that is a part of a result.
bool is_whole_match(const std::string& pattern, std::string_view text);

/// A result may hold several, with " ; " between them.
std::vector<std::string> split_result(std::string_view result);

std::string replaced(std::string text, std::string_view from, std::string_view to);
/// With each run of white space made one space, and none at its ends.
std::string one_line(std::string_view text);

}  // namespace sigverdict::importer
