// Finds the columns of step tables and of contents tables.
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
  const std::string label = replaced(one_line(without_dash(record["label"])), " ", "");
  row.label = phrase_result("label", label);
  if (row.label.ends_with('-')) row.label.pop_back();
  // A remark that spans the table, or a label of no known shape.
  if (row.label.empty() && !label.empty()) row.prose = one_line(record["label"] + ' ' + row.prose);
  for (const Match& purpose : all_phrases("purpose_number", record["purposes"]))
    row.purposes.push_back(static_cast<int>(parse_integer(purpose[0]).value_or(0)));
  return row;
}

}  // namespace

std::vector<Row> read_steps(const std::vector<Cells>& rows) {
  Columns columns;
  std::size_t at = 0;
  while (at < rows.size() && at < 3 && add_titles("step_column", rows[at], columns)) ++at;
  const auto has = [&](const char* name) {
    return std::ranges::any_of(columns, [&](const auto& column) { return column.second == name; });
  };
  std::vector<Row> steps;
  if (!has("prose") || !has("arrow") || !has("message")) return steps;
  for (; at < rows.size(); ++at) {
    Row row = row_of(record_of(rows[at], columns));
    const bool says_nothing = row.message.empty() && row.purposes.empty() && row.verdict.empty() &&
                              (row.prose.empty() || (row.label.empty() && has_phrase("table_note", row.prose)));
    if (!says_nothing) steps.push_back(std::move(row));
  }
  return steps;
}

ContentsTable read_contents(const std::string& caption, const std::vector<Cells>& rows) {
  ContentsTable table;
  if (const std::optional<Match> parts = find_phrase("contents_caption", caption))
    table = {(*parts)[1], one_line((*parts)[2]), (*parts)[3], {}, {}};
  Columns columns;
  for (const Cells& row : rows) {
    if (row.empty()) continue;
    const std::string first = one_line(row.front().text);
    if (columns.empty() && has_phrase("derivation", first)) {
      table.derivation = first;
    } else if (columns.empty()) {
      if (!add_titles("contents_column", row, columns) && !first.empty())
        table.elements.push_back({first, 0, "?", {}, {}});
    } else if (row.size() > 1 || !has_phrase("table_note", first)) {
      Record record = record_of(row, columns);
      const std::string& name = record["name"];
      Element element{one_line(name), std::min(name.find_first_not_of(" \t"), name.size()),
                      one_line(without_dash(record["value"])), one_line(record["comment"]),
                      one_line(without_dash(record["condition"]))};
      if (!element.name.empty() || !element.value.empty()) table.elements.push_back(std::move(element));
    }
  }
  return table;
}

}  // namespace sigverdict::importer
