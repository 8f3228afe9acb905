#include "dissectors/security/key_file.h"

#include <algorithm>
#include <initializer_list>

#include "dissectors/security/primitives.h"
#include "model/error.h"
#include "model/strings.h"
#include "model/text_file.h"

// No message here quotes a cell: any cell may hold a key.
namespace sigverdict {
namespace {

constexpr std::size_t max_file_bytes = 64 << 20;
constexpr std::size_t rows_before_header_at_most = 200;
constexpr std::string_view separators = ",;\t| ";
constexpr auto absent = std::string_view::npos;

bool is_number(std::string_view text) { return std::all_of(text.begin(), text.end(), is_digit); }

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::find(choices.begin(), choices.end(), text) != choices.end();
}

/// Lower case, without the spaces of any kind, quotes and `="..."` that people and spreadsheets add.
std::string normalise(std::string_view cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    const std::string_view rest = cell.substr(i);
    const char c = cell[i];
    if (rest.starts_with("\u00A0")) {
      i += 1;
    } else if (rest.size() >= 3 && (rest.starts_with("\xE2\x80") || rest.starts_with("\uFEFF"))) {
      i += 2;  // U+2000 to U+203F are spaces, dashes and curly quotes.
    } else if (std::string_view(" \t\n\"'=").find(c) == absent) {
      text += to_lower(c);
    }
  }
  return text;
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

/// The column of each value.
struct Layout {
  std::size_t imsi = absent;
  std::size_t k = absent;
  std::size_t opc = absent;
  std::size_t op = absent;
  std::size_t algorithm = absent;
  std::size_t op_type = absent;  ///< srsRAN: says which of the two `op_or_opc` is.
  std::size_t op_or_opc = absent;
  bool has_repeated_column = false;

  bool is_usable() const { return imsi != absent && k != absent; }
};

Layout read_header(const Row& row) {
  Layout layout;
  std::size_t generic_key = absent;  // Where there is a `k` too, "key" is something else.
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    std::string name = row.cells[column].substr(0, row.cells[column].find_first_of("(["));
    std::erase_if(name, [](char c) { return !is_lower(c) && !is_digit(c); });
    const auto claim = [&](std::size_t& slot, std::initializer_list<std::string_view> names) {
      if (!is_one_of(name, names)) return;
      layout.has_repeated_column |= slot != absent;
      slot = column;
    };
    claim(layout.imsi, {"imsi"});
    claim(layout.k, {"k", "ki"});
    claim(layout.opc, {"opc"});
    claim(layout.op, {"op"});
    claim(layout.algorithm, {"algorithm", "algo", "auth"});
    claim(layout.op_type, {"optype"});
    claim(layout.op_or_opc, {"opopc"});
    if (name == "key") generic_key = column;
  }
  if (layout.k == absent) layout.k = generic_key;
  if (layout.op_type != absent && layout.op_or_opc == absent) layout.op_or_opc = std::min(layout.op, layout.opc);
  return layout;
}

/// srsRAN's user_db.csv has no header. Its rows are Name,Auth,IMSI,Key,OP_Type,OP/OPc,..., once without Auth.
Layout srsran_layout(const Row& row) {
  if (is_one_of(row.cell(1), {"xor", "mil"}) && is_one_of(row.cell(4), {"op", "opc"})) {
    return {.imsi = 2, .k = 3, .algorithm = 1, .op_type = 4, .op_or_opc = 5};
  }
  if (is_one_of(row.cell(3), {"op", "opc"}) && is_number(row.cell(1)) && row.cell(2).size() == 32) {
    return {.imsi = 1, .k = 2, .op_type = 3, .op_or_opc = 4};
  }
  return {};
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

/// "1.01e+12" or "1,01e+12".
bool is_scientific(std::string_view text) {
  return text.find_first_not_of("0123456789.,e+") == absent && text.find('e') != absent &&
         text.find_first_of(".,+") != absent;
}

/// A spreadsheet keeps 15 digits of a number, and writes zeros for the rest.
bool is_rounded(std::string_view digits) {
  const std::size_t last_significant = digits.find_last_not_of('0');
  return is_number(digits) && !digits.starts_with('0') && last_significant >= 11 && last_significant < 15;
}

class RowParser {
 public:
  RowParser(std::string_view file, const Layout& layout, const Row& row) : file_(file), layout_(layout), row_(row) {}

  Subscriber parse() const {
    Subscriber subscriber{.imsi = imsi()};
    Credentials& credentials = subscriber.credentials;
    credentials.k = key(layout_.k, "k");
    credentials.algorithm = algorithm();
    if (credentials.algorithm == AkaAlgorithm::milenage) credentials.opc = opc(credentials.k);
    return subscriber;
  }

 private:
  [[noreturn]] void fail(const std::string& problem) const {
    throw UserError(std::string(file_) + ", row " + std::to_string(row_.line) + ": " + problem);
  }

  [[noreturn]] void fail_as_damaged(const std::string& problem) const {
    fail(problem + ", as when a spreadsheet takes it for a number. Format the column as text and enter it again");
  }

  std::string imsi() const {
    std::string digits(row_.cell(layout_.imsi));
    if (digits == "*") return {};
    if (digits.empty()) fail("imsi is empty. Write * for any IMSI");
    if (is_scientific(digits)) fail_as_damaged("imsi is in scientific notation");
    if (digits.starts_with("imsi")) digits.erase(0, 4);
    std::erase(digits, '-');
    if (digits.find_first_not_of("0123456789.,") == absent && !is_number(digits)) {
      fail_as_damaged("imsi has a decimal point or thousands separators");
    }
    if (!is_number(digits) || digits.size() > 15) fail("imsi is neither 15 digits nor *");
    // A few networks have 14 digits. No MCC begins with 1, and the test MCC 001 loses two zeros.
    if (digits.size() < 14 || (digits.size() == 14 && digits[0] == '1')) {
      fail_as_damaged("imsi has " + std::to_string(digits.size()) + " digits, not 15: it may have lost leading zeros");
    }
    return digits;
  }

  Key128 key(std::size_t column, const std::string& name) const {
    std::string digits(row_.cell(column));
    if (digits.empty()) fail(name + " is empty");
    if (is_scientific(digits)) fail_as_damaged(name + " is in scientific notation");
    if (digits.size() == 32 && is_rounded(digits)) {
      fail_as_damaged(name + " looks rounded to 15 digits (if it is right, write 0x before it)");
    }
    for (std::size_t at = digits.find("0x"); at != absent; at = digits.find("0x", at)) digits.erase(at, 2);
    std::erase_if(digits, [](char c) { return c == ':' || c == '-'; });
    if (digits.find_first_not_of("0123456789abcdef") != absent) fail(name + " is not hexadecimal");
    if (digits.size() == 32) return to_block(*from_hex(digits));
    const std::string problem = name + " has " + std::to_string(digits.size()) + " hexadecimal digits, not 32";
    if (digits.size() < 32 && is_number(digits)) fail_as_damaged(problem + ": it may have lost leading zeros");
    fail(problem);
  }

  AkaAlgorithm algorithm() const {
    const std::string_view name = row_.cell(layout_.algorithm);
    if (is_one_of(name, {"milenage", "mil"})) return AkaAlgorithm::milenage;
    if (name == "xor") return AkaAlgorithm::test_xor;
    if (!name.empty()) fail("algorithm is neither milenage nor xor");
    const bool has_only_k = std::min({layout_.algorithm, layout_.opc, layout_.op, layout_.op_or_opc}) == absent;
    return has_only_k ? AkaAlgorithm::test_xor : AkaAlgorithm::milenage;
  }

  Key128 opc(const Key128& k) const {
    if (!row_.cell(layout_.op_or_opc).empty()) {
      const std::string_view type = row_.cell(layout_.op_type);
      if (!is_one_of(type, {"op", "opc"})) fail("op_type is neither op nor opc");
      return type == "opc" ? key(layout_.op_or_opc, "opc") : derive_opc(k, key(layout_.op_or_opc, "op"));
    }
    if (!row_.cell(layout_.opc).empty()) return key(layout_.opc, "opc");
    if (!row_.cell(layout_.op).empty()) return derive_opc(k, key(layout_.op, "op"));
    fail("milenage needs opc or op. For the test USIM, write xor as the algorithm");
  }

  std::string_view file_;
  const Layout& layout_;
  const Row& row_;
};

/// Not an empty row, a comment, a repeated header or a note below the table.
bool is_data(const Row& row, const Layout& layout) {
  const auto looks_like_value = [](std::string_view cell) {
    return cell == "*" || (!cell.empty() && is_digit(cell[0]) && cell.size() > 4) || cell.starts_with("imsi-") ||
           (cell.size() >= 24 && cell.find_first_not_of("0123456789abcdef") == absent);
  };
  if (row.is_comment || read_header(row).is_usable()) return false;
  if (!row.cell(layout.imsi).empty() && !row.cell(layout.k).empty()) return true;
  return std::any_of(row.cells.begin(), row.cells.end(), looks_like_value);
}

}  // namespace

KeyRing parse_key_file(std::string_view text, std::string_view name) {
  const std::string file(name);
  auto table = find_table(text);
  if (!table) {
    throw UserError(file + ": no header names the columns imsi and k. The first row should be: imsi,k,opc,algorithm");
  }
  if (table->layout.has_repeated_column) throw UserError(file + ": the header names a column twice");
  std::vector<Subscriber> subscribers;
  while (const auto row = table->rows.next()) {
    if (is_data(*row, table->layout)) subscribers.push_back(RowParser(name, table->layout, *row).parse());
  }
  if (subscribers.empty()) throw UserError(file + ": there is no subscriber below the header");
  return {file, std::move(subscribers)};
}

KeyRing read_key_file(const std::filesystem::path& path) {
  return parse_key_file(read_text_file(path, max_file_bytes), path.string());
}

}  // namespace sigverdict
