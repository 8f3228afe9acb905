#include "dissectors/wireshark/table_text.h"

#include <stdexcept>

#include "model/embedded_file.h"
#include "model/strings.h"

namespace sigverdict {

std::span<const EmbeddedFile> table_files();

namespace {

Words split_words(std::string_view line) {
  Words words;
  while (!(line = trimmed(line)).empty() && line.front() != '#') {
    const bool quoted = line.front() == '"';
    if (quoted) line.remove_prefix(1);
    words.emplace_back(take_until(line, quoted ? '"' : ' '));
  }
  return words;
}

}  // namespace

void for_each_table_row(const std::function<bool(std::string_view path)>& wanted,
                        const std::function<void(const Words&)>& take) {
  for (const EmbeddedFile& file : table_files()) {
    std::string_view rest = wanted(file.path) ? file.text : std::string_view();
    for (int line = 1; !rest.empty(); ++line) {
      try {
        if (const Words words = split_words(take_until(rest, '\n')); !words.empty()) take(words);
      } catch (const std::logic_error& error) {
        throw std::logic_error(std::string(file.path) + ':' + std::to_string(line) + ": " + error.what());
      }
    }
  }
}

std::size_t position_in(std::string_view choices, std::string_view word) {
  for (std::size_t index = 0; !choices.empty(); ++index) {
    if (take_until(choices, ' ') == word) return index;
  }
  throw std::logic_error("unknown word " + std::string(word));
}

std::string snake_case(std::string_view words) {
  std::string name;
  for (const char c : lower_case(words)) {
    if (is_lower(c) || is_digit(c)) {
      name += c;
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  if (name.ends_with('_')) name.pop_back();
  return name;
}

}  // namespace sigverdict
