#include "analyzer/language/source.h"

#include <fmt/core.h>

#include <numeric>

#include "model/strings.h"
#include "model/utf8.h"

namespace sigverdict {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string letters_of(std::string_view name) {
  std::string letters = lower_case(name.substr(0, 80));
  std::erase_if(letters, [](char c) { return c == '_' || c == '-' || c == ' '; });
  return letters;
}

}  // namespace

std::string plain_punctuation(std::string_view text) {
  constexpr std::pair<std::string_view, std::string_view> replacements[] = {
      {"\u2018", "'"}, {"\u2019", "'"}, {"\u2032", "'"},  {"\u201c", "\""}, {"\u201d", "\""}, {"\u201e", "\""},
      {"\u2010", "-"}, {"\u2011", "-"}, {"\u2012", "-"},  {"\u2013", "-"},  {"\u2014", "-"},  {"\u2212", "-"},
      {"\u00a0", " "}, {"\u2007", " "}, {"\u2009", " "},  {"\u202f", " "},  {"\u3000", " "},  {"\u200b", ""},
      {"\ufeff", ""},  {"\u00ad", ""},  {"\u2192", "->"}, {"\u2190", "<-"}, {"\u2026", ".."}};
  std::string plain;
  bool in_straight_quotes = false;
  while (!text.empty()) {
    const auto* found =
        (text[0] & 0x80) == 0
            ? std::end(replacements)
            : std::ranges::find_if(replacements, [&](const auto& entry) { return text.starts_with(entry.first); });
    if (found == std::end(replacements)) {
      const bool escaped = plain.ends_with('\\');
      in_straight_quotes = text[0] != '\n' && in_straight_quotes != (text[0] == '"' && !escaped);
      plain += text[0];
      text.remove_prefix(1);
      continue;
    }
    // Curly quotes between straight ones are part of the text.
    const bool closes_later =
        in_straight_quotes &&
        text.substr(0, std::min<std::size_t>(text.find('\n'), 1000)).find('"') != std::string_view::npos;
    plain += found->second == "\"" && closes_later ? found->first : found->second;
    text.remove_prefix(found->first.size());
  }
  return plain;
}

std::string SourceRange::one_line() const {
  std::string line;
  for (const char c : trimmed(text())) {
    if (!is_space(c) || !line.ends_with(' ')) line += is_space(c) ? ' ' : c;
  }
  return line;
}

std::size_t SourceRange::line() const {
  // Each statement asks, and find() is several times faster than count().
  const std::string_view before = std::string_view(file->text).substr(0, begin);
  std::size_t line = 1;
  for (std::size_t at = before.find('\n'); at != std::string_view::npos; at = before.find('\n', at + 1)) ++line;
  return line;
}

std::string SourceRange::place() const { return fmt::format("{}:{}", file->path, line()); }

std::string Diagnostic::text() const {
  constexpr std::size_t widest = 160;
  const std::string_view all = range.file->text;
  const std::size_t start = range.begin == 0 ? 0 : all.rfind('\n', range.begin - 1) + 1;
  const std::string_view before = all.substr(start, range.begin - start);
  const std::size_t shown_from =
      before.size() > widest / 2 && all.find('\n', start) - start > widest ? range.begin - widest / 2 : start;
  std::string line(all.substr(shown_from, std::min(all.find('\n', shown_from) - shown_from, widest)));
  std::ranges::replace_if(
      line, [](char c) { return (c >= 0 && c < ' ') || c == 0x7f; }, ' ');
  const std::string_view marked =
      std::string_view(line).substr(std::min(range.begin - shown_from, line.size()), range.end - range.begin);
  return fmt::format("{}:{}: {}: {}\n    {}\n    {}^{}\n", range.place(), character_count(before) + 1,
                     severity == Severity::error ? "error" : "warning", message, line,
                     std::string(character_count(all.substr(shown_from, range.begin - shown_from)), ' '),
                     std::string(std::max<std::size_t>(character_count(marked), 1) - 1, '~'));
}

void Diagnostics::add(Diagnostic diagnostic) {
  const auto same = [&](const Diagnostic& known) {
    return known.range.file == diagnostic.range.file && known.range.begin == diagnostic.range.begin &&
           known.message == diagnostic.message;
  };
  const bool is_error = diagnostic.severity == Diagnostic::Severity::error;
  errors_ += is_error ? 1 : 0;
  if ((!is_error || errors_ <= most) && all_.size() < 10 * most && std::ranges::none_of(all_, same))
    all_.push_back(std::move(diagnostic));
}

std::string Diagnostics::text() const {
  std::string text;
  for (const Diagnostic& diagnostic : all_) text += diagnostic.text();
  if (errors_ > most) text += fmt::format("and more errors; only the first {} are shown\n", most);
  return text;
}

std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates) {
  const std::string wanted = letters_of(name);
  const std::string* best = nullptr;
  const std::size_t tolerance = std::max<std::size_t>(wanted.size() / 3, 1);
  std::size_t best_distance = SIZE_MAX;
  for (const std::string& candidate : candidates) {
    const std::string letters = letters_of(candidate);
    const std::size_t distance = edit_distance(wanted, letters);
    const bool is_part = std::min(wanted.size(), letters.size()) >= 4 &&
                         (letters.find(wanted) != std::string::npos || wanted.starts_with(letters));
    if (distance > tolerance && !is_part) continue;
    if (distance < best_distance) {
      best = &candidate;
      best_distance = distance;
    }
  }
  return best != nullptr ? fmt::format("; did you mean '{}'?", *best) : "";
}

}  // namespace sigverdict
