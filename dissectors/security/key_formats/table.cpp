#include <algorithm>
#include <initializer_list>

#include "dissectors/security/key_formats/formats.h"
#include "dissectors/security/key_formats/record.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict::key_formats {
namespace {

constexpr std::size_t rows_before_header_at_most = 200;
constexpr std::string_view separators = ",;\t| ";

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::find(choices.begin(), choices.end(), text) != choices.end();
}

struct Row {
  std::size_t line = 0;
  bool is_comment = false;
  std::vector<std::string> cells;  ///< Normalised.

  std::string_view cell(std::size_t column) const { return column < cells.size() ? cells[column] : std::string_view{}; }
};

/// Reads RFC 4180 records. A quote that does not enclose a whole cell is an ordinary character.
class RowReader {
 public:
  RowReader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  std::optional<Row> next() {
    if (rest_.empty()) return std::nullopt;
    Row row{.line = line_};
    for (bool more = true; more;) {
      rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
      const std::array<char, 2> ends{separator_, '\n'};
      const std::size_t end = std::min(rest_.find_first_of(ends.data(), quoted_length(), ends.size()), rest_.size());
      row.cells.push_back(normalise(rest_.substr(0, end)));
      more = end < rest_.size() && rest_[end] == separator_;
      const std::string_view taken = rest_.substr(0, end + 1);
      line_ += static_cast<std::size_t>(std::count(taken.begin(), taken.end(), '\n'));
      rest_.remove_prefix(taken.size());
    }
    row.is_comment = row.cell(0).starts_with('#');
    return row;
  }

 private:
  std::size_t quoted_length() const {
    if (!rest_.starts_with('"')) return 0;
    std::size_t close = rest_.find('"', 1);
    while (close != absent && rest_.substr(close + 1).starts_with('"')) close = rest_.find('"', close + 2);
    if (close == absent) return 0;
    const std::string_view after = rest_.substr(close + 1);
    return after.empty() || after[0] == separator_ || after[0] == '\n' || after[0] == ' ' ? close + 1 : 0;
  }

  std::string_view rest_;
  char separator_;
  std::size_t line_ = 1;
};

struct Layout {
  /// Of second choices there may be several, as in an export of two versions of free5GC. A row fills one.
  ByField<std::vector<std::size_t>> columns;
  std::size_t security = absent;  ///< Open5GS: mongoexport puts this whole object into one cell.
  bool has_repeated_column = false;

  bool is_usable() const {
    return !columns[KeyField::imsi].empty() && (!columns[KeyField::k].empty() || security != absent);
  }

  std::string_view cell(const Row& row, KeyField field) const {
    for (const std::size_t column : columns[field]) {
      if (!row.cell(column).empty()) return row.cell(column);
    }
    return {};
  }
};

Layout read_header(const Row& row) {
  Layout layout;
  ByField<std::vector<std::size_t>> second_choices;
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    if (const std::optional<FieldName> name = field_named(row.cells[column]))
      (name->is_second_choice ? second_choices : layout.columns)[name->field].push_back(column);
    if (row.cells[column] == "security" && !row.is_comment) layout.security = column;
  }
  for (const KeyField field : key_fields) {
    layout.has_repeated_column |= layout.columns[field].size() > 1;
    if (layout.columns[field].empty()) layout.columns[field] = second_choices[field];
  }
  if (!layout.columns[KeyField::k].empty()) layout.security = absent;
  return layout;
}

/// srsRAN's user_db.csv has no header. Its rows are Name,Auth,IMSI,Key,OP_Type,OP/OPc,..., once without Auth.
Layout srsran_layout(const Row& row) {
  Layout layout;
  std::size_t column = 1;
  if (is_one_of(row.cell(1), {"xor", "mil"}) && is_one_of(row.cell(4), {"op", "opc"})) {
    layout.columns[KeyField::algorithm] = {column++};
  } else if (!is_one_of(row.cell(3), {"op", "opc"}) || !std::ranges::all_of(row.cell(1), is_digit) ||
             row.cell(2).size() != 32) {
    return layout;
  }
  for (const KeyField field : {KeyField::imsi, KeyField::k, KeyField::op_type, KeyField::op_or_opc})
    layout.columns[field] = {column++};
  return layout;
}

struct Table {
  Layout layout;
  RowReader rows;  ///< At the first row of data.
};

/// The separator is the one that yields a header, so title lines and `sep=` lines need no treatment of their own.
std::optional<Table> find_table(std::string_view text) {
  std::optional<Table> under_comment;
  for (const char separator : separators) {
    RowReader reader(text, separator);
    for (std::size_t i = 0; i < rows_before_header_at_most; ++i) {
      const RowReader before = reader;
      const auto row = reader.next();
      if (!row) break;
      if (const Layout layout = read_header(*row); layout.is_usable()) {
        if (!row->is_comment) return Table{layout, reader};
        if (!under_comment) under_comment = Table{layout, reader};
      }
      if (const Layout layout = srsran_layout(*row); layout.is_usable() && !row->is_comment)
        return Table{layout, before};
    }
  }
  return under_comment;
}

/// Not an empty row, a comment, a repeated header or a note below the table.
bool is_data(const Row& row, const Layout& layout) {
  const auto looks_like_value = [](std::string_view cell) {
    return cell == "*" || (!cell.empty() && is_digit(cell[0]) && cell.size() > 4) || cell.starts_with("imsi-") ||
           (cell.size() >= 24 && cell.find_first_not_of("0123456789abcdef") == absent);
  };
  if (row.is_comment || read_header(row).is_usable()) return false;
  if (!layout.cell(row, KeyField::imsi).empty() && !layout.cell(row, KeyField::k).empty()) return true;
  return std::any_of(row.cells.begin(), row.cells.end(), looks_like_value);
}

Record record_of(const Row& row, const Layout& layout, const std::string& file) {
  Record record{.place = file + ", row " + std::to_string(row.line), .is_from_table = true};
  for (const KeyField field : key_fields) {
    if (!layout.columns[field].empty()) record.values[field] = layout.cell(row, field);
  }
  // Normalised, the object is {k:...,op:null,opc:...}.
  for (std::string_view members = row.cell(layout.security); !members.empty();) {
    std::string_view member = take_until(members, ',');
    if (const std::optional<FieldName> name = field_named(take_until(member, ':')))
      record.values[name->field] = take_until(member, '}');
  }
  return record;
}

}  // namespace

bool has_table(std::string_view text) { return find_table(text).has_value(); }

Subscribers read_table(std::string_view text, const std::string& file) {
  auto table = find_table(text);
  if (!table) {
    throw UserError(file +
                    ": no header names the columns imsi and k, and it has no subscriber of Open5GS, free5GC, UERANSIM, "
                    "srsRAN or OAI. The first row should be: imsi,k,opc,algorithm");
  }
  if (table->layout.has_repeated_column) throw UserError(file + ": the header names a column twice");
  Subscribers subscribers;
  while (const auto row = table->rows.next()) {
    if (is_data(*row, table->layout)) subscribers.push_back(checked(record_of(*row, table->layout, file)));
  }
  if (subscribers.empty()) throw UserError(file + ": there is no subscriber below the header");
  return subscribers;
}

}  // namespace sigverdict::key_formats
