#include "dissectors/security/key_formats/record.h"

#include <algorithm>

#include "dissectors/security/primitives.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict::key_formats {
namespace {

constexpr std::pair<std::string_view, FieldName> field_names[] = {{"imsi", {KeyField::imsi}},
                                                                  {"k", {KeyField::k}},
                                                                  {"ki", {KeyField::k}},
                                                                  {"opc", {KeyField::opc}},
                                                                  {"op", {KeyField::op}},
                                                                  {"algorithm", {KeyField::algorithm}},
                                                                  {"algo", {KeyField::algorithm}},
                                                                  {"auth", {KeyField::algorithm}},
                                                                  // srsRAN and UERANSIM
                                                                  {"optype", {KeyField::op_type}},
                                                                  {"opopc", {KeyField::op_or_opc}},
                                                                  {"key", {KeyField::k, true}},
                                                                  {"supi", {KeyField::imsi, true}},
                                                                  // free5GC, in its own words and in those of TS 29.505
                                                                  {"ueid", {KeyField::imsi, true}},
                                                                  {"permanentkey", {KeyField::k, true}},
                                                                  {"permanentkeyvalue", {KeyField::k, true}},
                                                                  {"encpermanentkey", {KeyField::k, true}},
                                                                  {"opcvalue", {KeyField::opc, true}},
                                                                  {"encopckey", {KeyField::opc, true}},
                                                                  {"opvalue", {KeyField::op, true}},
                                                                  // OAI's LTE UE
                                                                  {"usimapik", {KeyField::k, true}},
                                                                  {"hplmn", {KeyField::home_network, true}},
                                                                  {"msin", {KeyField::msin, true}}};

std::optional<FieldName> field_spelled(std::string_view name) {
  std::string letters = lower_case(name);
  std::erase_if(letters, [](char c) { return !is_lower(c) && !is_digit(c); });
  for (const auto& [spelling, field] : field_names) {
    if (spelling == letters) return field;
  }
  return std::nullopt;
}

bool is_number(std::string_view text) { return std::all_of(text.begin(), text.end(), is_digit); }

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

class RecordChecker {
 public:
  explicit RecordChecker(const Record& record) : record_(record) {}

  Subscriber subscriber() const {
    Subscriber subscriber{.imsi = imsi()};
    subscriber.credentials.k = key(KeyField::k, "k");
    subscriber.credentials.algorithm = algorithm();
    if (subscriber.credentials.algorithm == AkaAlgorithm::milenage) add_operator_code(subscriber);
    return subscriber;
  }

 private:
  std::string value(KeyField field) const {
    const std::string text = record_.values[field].value_or("");
    return text == "null" || text == "~" ? "" : text;
  }

  [[noreturn]] void fail(const std::string& problem) const { throw UserError(record_.place + ": " + problem); }

  [[noreturn]] void fail_as_damaged(const std::string& problem) const {
    fail(problem + (record_.is_from_table
                        ? ", as when a spreadsheet takes it for a number. Format the column as text and enter it again"
                        : ", as when it is taken for a number. Write it whole, in quotes"));
  }

  std::string imsi() const {
    std::string digits = value(KeyField::imsi);
    if (digits.empty() && !value(KeyField::msin).empty() && !value(KeyField::home_network).empty())
      digits = value(KeyField::home_network) + value(KeyField::msin);
    if (digits == "*") return {};
    if (digits.empty()) fail("imsi is empty. Write * for any IMSI");
    if (is_scientific(digits)) fail_as_damaged("imsi is in scientific notation");
    if (digits.starts_with("imsi")) digits.erase(0, 4);
    std::erase(digits, '-');
    if (digits.find_first_not_of("0123456789.,") == absent && !is_number(digits)) {
      fail_as_damaged("imsi has a decimal point or thousands separators");
    }
    if (!is_number(digits) || digits.size() > 15) fail("imsi is neither 15 digits nor *");
    // A few networks have 14 digits, and OAI's sample UE has 13. No MCC begins with 1, and 001 loses two zeros.
    if (digits.size() < (record_.is_from_table ? 14 : 13) || (digits.size() < 15 && digits[0] == '1')) {
      fail_as_damaged("imsi has " + std::to_string(digits.size()) + " digits, not 15: it may have lost leading zeros");
    }
    return digits;
  }

  Key128 key(KeyField field, const std::string& name) const {
    std::string digits = value(field);
    if (digits.empty()) fail(name + " is empty");
    if (is_scientific(digits)) fail_as_damaged(name + " is in scientific notation");
    if (record_.is_from_table && digits.size() == 32 && is_rounded(digits)) {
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
    const std::string name = value(KeyField::algorithm);
    if (name == "milenage" || name == "mil") return AkaAlgorithm::milenage;
    if (name == "xor") return AkaAlgorithm::test_xor;
    if (!name.empty()) fail("algorithm is neither milenage nor xor");
    const auto& values = record_.values;
    const bool has_only_k =
        !values[KeyField::algorithm] && !values[KeyField::opc] && !values[KeyField::op] && !values[KeyField::op_or_opc];
    return has_only_k ? AkaAlgorithm::test_xor : AkaAlgorithm::milenage;
  }

  void add_operator_code(Subscriber& subscriber) const {
    const auto has = [&](KeyField field) { return !value(field).empty(); };
    const KeyField field = has(KeyField::op_or_opc) ? KeyField::op_or_opc
                           : has(KeyField::opc)     ? KeyField::opc
                                                    : KeyField::op;
    if (!has(field)) fail("milenage needs opc or op. For the test USIM, write xor as the algorithm");
    const bool has_both = field == KeyField::opc && has(KeyField::op);
    std::string type = field == KeyField::opc ? "opc" : "op";
    if (field == KeyField::op_or_opc || (has(KeyField::op_type) && !has_both)) type = value(KeyField::op_type);
    if (type != "op" && type != "opc") fail("op_type is neither op nor opc");
    const Key128 code = key(field, type);
    if (type == "op") subscriber.op = code;
    subscriber.credentials.opc = subscriber.op ? derive_opc(subscriber.credentials.k, code) : code;
  }

  const Record& record_;
};

}  // namespace

std::optional<FieldName> field_named(std::string_view name) {
  name = name.substr(0, name.find_first_of("(["));
  if (const std::optional<FieldName> whole = field_spelled(name)) return whole;
  const std::size_t dot = name.rfind('.');
  std::optional<FieldName> last = dot == absent ? std::nullopt : field_spelled(name.substr(dot));
  if (last) last->is_second_choice = true;
  return last;
}

std::string normalise(std::string_view value) {
  std::string text;
  for (std::size_t i = 0; i < value.size(); ++i) {
    const std::string_view rest = value.substr(i);
    const char c = value[i];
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

Subscriber checked(const Record& record) { return RecordChecker(record).subscriber(); }

}  // namespace sigverdict::key_formats
