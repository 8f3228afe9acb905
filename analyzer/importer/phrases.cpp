#include "analyzer/importer/phrases.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <map>
#include <memory>
#include <span>
#include <stdexcept>

#include "model/embedded_file.h"
#include "model/strings.h"

namespace sigverdict {

std::span<const EmbeddedFile> embedded_phrases();

namespace importer {
namespace {

constexpr std::uint32_t most_groups = 10;

struct Phrase {
  std::shared_ptr<pcre2_code> pattern;
  std::string result;
};
using PhraseTable = std::map<std::string, std::vector<Phrase>, std::less<>>;

PCRE2_SPTR units(std::string_view text) { return reinterpret_cast<PCRE2_SPTR>(text.empty() ? "" : text.data()); }

Phrase compile(const std::string& pattern, std::string_view result) {
  int error = 0;
  PCRE2_SIZE offset = 0;
  pcre2_code* code =
      pcre2_compile(units(pattern), pattern.size(), PCRE2_CASELESS | PCRE2_DOTALL, &error, &offset, nullptr);
  if (code == nullptr) throw std::logic_error("The table of phrases has no such regular expression: " + pattern);
  pcre2_jit_compile(code, PCRE2_JIT_COMPLETE);  // Where it fails, the pattern is interpreted.
  return {{code, pcre2_code_free}, std::string(result)};
}

PhraseTable read_rows(std::string_view table) {
  constexpr std::string_view arrow = "  => ";
  PhraseTable rows;
  std::vector<std::pair<std::string, std::string>> parts;
  while (!table.empty()) {
    std::string_view line = trimmed(take_until(table, '\n'));
    if (line.empty() || line.front() == '#') continue;
    const std::string key(take_until(line, ' '));
    const std::size_t split = line.find(arrow);
    std::string pattern(trimmed(line.substr(0, split)));
    for (const auto& [name, part] : parts) pattern = replaced(std::move(pattern), name, part);
    if (key.front() == '<') {
      parts.emplace_back(key, "(?:" + pattern + ")");
    } else {
      rows[key].push_back(compile(pattern, split == std::string_view::npos ? "" : line.substr(split + arrow.size())));
    }
  }
  return rows;
}

const std::vector<Phrase>& rows_of(std::string_view key) {
  static const PhraseTable rows = [] {
    std::string tables;
    for (const EmbeddedFile& file : embedded_phrases()) tables += file.text;
    return read_rows(tables);
  }();
  const auto found = rows.find(key);
  if (found == rows.end()) throw std::logic_error("The table of phrases has no " + std::string(key));
  return found->second;
}

std::optional<Match> match(const Phrase& row, std::string_view text, std::size_t from) {
  thread_local const std::unique_ptr<pcre2_match_data, void (*)(pcre2_match_data*)> data(
      pcre2_match_data_create(most_groups, nullptr), pcre2_match_data_free);
  const int count = pcre2_match(row.pattern.get(), units(text), text.size(), from, 0, data.get(), nullptr);
  if (count <= 0) return std::nullopt;
  const PCRE2_SIZE* bounds = pcre2_get_ovector_pointer(data.get());
  Match found{std::vector<std::string>(most_groups), {}, bounds[0], bounds[1]};
  for (std::size_t i = 0; i < static_cast<std::size_t>(count); ++i) {
    if (bounds[2 * i] != PCRE2_UNSET) found.groups[i] = text.substr(bounds[2 * i], bounds[2 * i + 1] - bounds[2 * i]);
  }
  for (std::size_t i = 0; i < row.result.size(); ++i) {
    if (row.result[i] == '$' && is_digit(row.result[i + 1])) {
      found.result += found.groups[static_cast<std::size_t>(row.result[++i] - '0')];
    } else if (row.result[i] == '~' && is_digit(row.result[i + 1])) {
      found.result += lower_case(found.groups[static_cast<std::size_t>(row.result[++i] - '0')]);
    } else {
      found.result += row.result[i];
    }
  }
  return found;
}

}  // namespace

std::optional<Match> find_phrase(std::string_view key, std::string_view text) {
  for (const Phrase& row : rows_of(key)) {
    if (std::optional<Match> found = match(row, text, 0)) return found;
  }
  return std::nullopt;
}

std::string phrase_result(std::string_view key, std::string_view text) {
  const std::optional<Match> found = find_phrase(key, text);
  return found ? found->result : "";
}

std::vector<Match> fitting_rows(std::string_view key, std::string_view text) {
  std::vector<Match> matches;
  for (const Phrase& row : rows_of(key)) {
    if (std::optional<Match> found = match(row, text, 0)) matches.push_back(std::move(*found));
  }
  return matches;
}

bool is_whole_match(const std::string& pattern, std::string_view text) {
  thread_local std::map<std::string, Phrase> rows;
  auto row = rows.find(pattern);
  if (row == rows.end()) row = rows.emplace(pattern, compile("^(?:" + pattern + ")$", "")).first;
  return match(row->second, text, 0).has_value();
}

std::vector<std::string> split_result(std::string_view result) {
  std::vector<std::string> parts;
  const std::string lines = replaced(std::string(result), " ; ", "\n");
  for (std::string_view rest = lines; !rest.empty();) parts.push_back(one_line(take_until(rest, '\n')));
  return parts;
}

std::optional<Match> take_phrase(std::string_view key, std::string& text) {
  std::optional<Match> found = find_phrase(key, text);
  if (found) text = one_line(text.replace(found->begin, found->end - found->begin, " "));
  return found;
}

std::vector<Match> take_phrases(std::string_view key, std::string& text) {
  std::vector<Match> matches;
  for (const Phrase& row : rows_of(key)) {
    for (std::size_t from = 0; from < text.size();) {
      std::optional<Match> found = match(row, text, from);
      if (!found) break;
      text.replace(found->begin, found->end - found->begin, 1, ' ');
      from = found->begin + (found->end > found->begin ? 1 : 2);
      matches.push_back(std::move(*found));
    }
  }
  text = one_line(text);
  return matches;
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

std::string one_line(std::string_view text) {
  std::string line;
  for (const char c : trimmed(text)) {
    if (!is_space(c)) {
      line += c;
    } else if (!line.ends_with(' ')) {
      line += ' ';
    }
  }
  return line;
}

}  // namespace importer
}  // namespace sigverdict
