// Pasted text: its tables have lost their lines, and are found again by their tabs and bars.
#include <fmt/core.h>

#include "analyzer/importer/document.h"
#include "analyzer/importer/phrases.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

using TextLines = std::vector<std::string>;

// A title that spans two columns may have become one cell.
void add_cell(Cells& row, std::string text) {
  const bool skips = !row.empty() && !trimmed(text).empty() && has_phrase("spanning_title", one_line(row.back().text));
  row.push_back({std::move(text), row.empty() ? 0 : row.back().column + (skips ? 2 : 1)});
}

bool ends_table(std::string_view line) {
  return has_phrase("caption", line) || has_phrase("lone_clause", line) || has_phrase("clause", one_line(line));
}

// A tab begins a cell, and one behind an empty line a row.
Part read_cell_lines(const TextLines& lines, std::size_t& at) {
  Part table;
  for (bool after_gap = true; at < lines.size(); ++at) {
    const std::string& line = lines[at];
    if (line.starts_with('\t')) {
      if (after_gap) table.rows.emplace_back();
      add_cell(table.rows.back(), line.substr(1));
    } else if (ends_table(line)) {
      break;
    } else if (!line.empty()) {
      std::string& cell = table.rows.back().back().text;
      cell = plain_text(cell + '\n' + line);
    }
    after_gap = line.empty();
  }
  return table;
}

// A line is a row.
Part read_row_lines(const TextLines& lines, std::size_t& at) {
  Part table;
  for (; at < lines.size() && !lines[at].empty() && !ends_table(lines[at]); ++at) {
    Cells& row = table.rows.emplace_back();
    for (std::string_view rest = lines[at]; !rest.empty();) add_cell(row, std::string(take_until(rest, '\t')));
  }
  return table;
}

// Nothing marks the end of a row. A step table has six cells in each; any other becomes one column, which is not
// understood.
Part read_barred_cells(const TextLines& lines, std::size_t& at) {
  constexpr std::size_t step_columns = 6;
  std::vector<std::string> cells(1);
  for (; at < lines.size() && !ends_table(lines[at]); ++at) {
    if (lines[at].find_first_not_of("| ") == std::string::npos && lines[at] != "|") continue;
    const bool ends = lines[at].ends_with('|');
    cells.back() = plain_text(cells.back() + lines[at].substr(0, lines[at].size() - (ends ? 1 : 0)) + '\n');
    if (ends) cells.emplace_back();
  }
  Part table;
  const auto arrow_title =
      std::ranges::find_if(cells, [](const std::string& cell) { return has_phrase("arrow_title", one_line(cell)); });
  if (cells.end() - arrow_title < 2) {
    for (std::string& cell : cells) add_cell(table.rows.emplace_back(), std::move(cell));
    return table;
  }
  table.rows.emplace_back();
  for (const char* title : {"St", "Procedure", "U - S", "Message", "TP", "Verdict"}) add_cell(table.rows.back(), title);
  for (auto cell = arrow_title + 2; cell != cells.end(); ++cell) {
    if (table.rows.back().size() == step_columns) table.rows.emplace_back();
    add_cell(table.rows.back(), std::move(*cell));
  }
  return table;
}

}  // namespace

Document read_text(const std::string& name, std::string_view text) {
  TextLines lines;
  while (!text.empty()) {
    if (lines.size() == max_cells) throw UserError(fmt::format("{}: it has more than {} lines", name, max_cells));
    lines.push_back(plain_text(take_until(text, '\n')));
    if (const std::optional<Match> mark = find_phrase("bookmarks", lines.back())) lines.back().erase(0, mark->end);
  }
  Document document{name, {}};
  for (std::size_t at = 0; at < lines.size();) {
    const std::string& line = lines[at];
    const bool is_text = ends_table(line);
    if (!is_text && line.starts_with('\t')) {
      document.parts.push_back(read_cell_lines(lines, at));
    } else if (!is_text && line.ends_with('|')) {
      document.parts.push_back(read_barred_cells(lines, at));
    } else if (!is_text && has_phrase("table_start", line)) {
      document.parts.push_back(read_row_lines(lines, at));
    } else {
      std::string paragraph = lines[at++];
      if (has_phrase("lone_clause", paragraph) && at < lines.size()) paragraph += ' ' + lines[at++];
      if (!trimmed(paragraph).empty()) document.parts.push_back({one_line(paragraph), false, {}});
    }
  }
  return document;
}

}  // namespace sigverdict::importer
