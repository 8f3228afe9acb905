// Finds the columns of step tables and of contents tables.
#include <utility>

#include "analyzer/importer/phrases.h"
#include "analyzer/importer/test_case.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

using Columns = std::map<std::size_t, std::string>;  ///< What each holds, by its place in the grid.
using Record = std::map<std::string, std::string>;

// Merged cells shift the others, so a row of another length is placed by the grid.
Record record_of(const Cells& row, const Columns& columns) {
  Record record;
  auto in_turn = columns.begin();
  for (const Cell& cell : row) {
    auto column = row.size() == columns.size() ? in_turn++ : columns.upper_bound(cell.column);
    if (row.size() != columns.size() && column != columns.begin()) --column;
    record[column->second] += cell.text;
  }
  return record;
}

bool add_titles(const char* key, const Cells& row, Columns& columns) {
  Columns found;
  for (const Cell& cell : row) {
    const std::string column = phrase_result(key, one_line(cell.text));
    if (!column.empty()) found[cell.column] = column;
  }
  if (found.size() < 2) return false;
  for (const auto& [place, column] : found) {
    std::erase_if(columns, [&column = column](const auto& known) { return known.second == column; });
    columns[place] = column;
  }
  return true;
}

std::string without_dash(std::string_view text) {
  return text.find_first_not_of("- \n\t") == std::string_view::npos ? "" : std::string(trimmed(text));
}

Row row_of(Record record) {
  Row row{.prose = one_line(without_dash(record["prose"])),
          .arrow = phrase_result("arrow", one_line(record["arrow"])),
          .message = without_dash(record["message"]),
          .verdict = one_line(without_dash(record["verdict"]))};
  if (has_phrase("message_remark", row.message)) row.message.clear();
  const std::string label = replaced(one_line(without_dash(record["label"])), " ", "");
  row.label = phrase_result("label", label);
  if (row.label.ends_with('-')) row.label.pop_back();
  // A remark that spans the table, or a label of no known shape.
  if (row.label.empty() && !label.empty()) row.prose = one_line(record["label"] + ' ' + row.prose);
  for (const Match& purpose : all_phrases("purpose_number", record["purposes"]))
    row.purposes.push_back(static_cast<int>(parse_integer(purpose[0]).value_or(0)));
  return row;
}

// `all` has the notes of a table: "Note 1: ... Note 2: ...".
std::string notes_named_in(const std::string& text, const std::string& all) {
  std::string named;
  if (all.empty()) return named;
  const std::vector<Match> references = all_phrases("note_reference", text);
  for (const Match& note : all_phrases("note", all)) {
    const auto names_it = [&](const Match& reference) {
      return note[1].empty() || std::ranges::count(all_phrases("purpose_number", reference[0]), note[1],
                                                   [](const Match& number) { return number[0]; }) > 0;
    };
    if (std::ranges::any_of(references, names_it)) named += note[2] + ' ';
  }
  return one_line(named);
}

std::vector<Row> read_rows(const char* titles, const std::vector<Cells>& rows) {
  Columns columns;
  std::size_t at = 0;
  while (at < rows.size() && at < 3 && add_titles(titles, rows[at], columns)) ++at;
  const auto has = [&](const char* name) {
    return std::ranges::any_of(columns, [&](const auto& column) { return column.second == name; });
  };
  std::vector<Row> steps;
  if (!has("prose") || !has("arrow") || !has("message")) return steps;
  std::string notes;
  for (; at < rows.size(); ++at) {
    Row row = row_of(record_of(rows[at], columns));
    row.place = at;
    const bool has_only_prose = row.message.empty() && row.purposes.empty() && row.verdict.empty();
    if (has_only_prose && row.label.empty() && has_phrase("table_note", row.prose)) {
      if (notes.size() < max_cell_size) notes += row.prose + ' ';
    } else if (!has_only_prose || !row.prose.empty()) {
      steps.push_back(std::move(row));
    }
  }
  for (Row& row : steps) row.notes = notes_named_in(row.prose, notes);
  return steps;
}

}  // namespace

std::vector<Row> read_steps(const std::vector<Cells>& rows) { return read_rows("step_column", rows); }

std::vector<Row> read_annex_steps(const std::vector<Cells>& rows) {
  std::vector<Row> steps = read_rows("annex_column", rows);
  for (Row& row : steps) {
    if (row.arrow.empty() || has_phrase("sentence", row.message))
      row.prose = one_line(std::exchange(row.message, {}) + ' ' + row.prose);
  }
  return steps;
}

ContentsTable read_contents(const std::string& caption, const std::vector<Cells>& rows) {
  ContentsTable table;
  if (const std::optional<Match> parts = find_phrase("contents_caption", caption))
    table = {(*parts)[1], one_line((*parts)[2]), (*parts)[3], {}, {}};
  Columns columns;
  std::string notes;
  for (const Cells& row : rows) {
    if (row.empty()) continue;
    const std::string first = one_line(row.front().text);
    if (columns.empty() && has_phrase("derivation", first)) {
      table.derivation = first;
    } else if (columns.empty()) {
      if (!add_titles("contents_column", row, columns) && !first.empty())
        table.elements.push_back({first, 0, "?", {}, {}});
    } else if (row.size() == 1 && has_phrase("table_note", first)) {
      if (notes.size() < max_cell_size) notes += first + ' ';
    } else {
      Record record = record_of(row, columns);
      const std::string& name = record["name"];
      Element element{one_line(name),
                      std::min(name.find_first_not_of(" \t"), name.size()),
                      one_line(without_dash(record["value"])),
                      one_line(record["comment"]),
                      one_line(without_dash(record["condition"])),
                      record["value"]};
      if (!element.name.empty() || !element.value.empty()) table.elements.push_back(std::move(element));
    }
  }
  for (Element& element : table.elements)
    element.notes = notes_named_in(element.name + ' ' + element.value + ' ' + element.comment, notes);
  return table;
}

}  // namespace sigverdict::importer
