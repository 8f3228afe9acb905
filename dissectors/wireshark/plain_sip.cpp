#include "dissectors/wireshark/plain_sip.h"

#include "dissectors/wireshark/plain_lines.h"
#include "dissectors/wireshark/tree_values.h"
#include "model/bytes.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::string_view sip_version = "SIP/2.0";

bool is_short_number(std::string_view text) {
  return !text.empty() && text.size() < 10 && std::ranges::all_of(text, is_digit);
}

bool is_method_name(std::string_view text) {
  return !text.empty() && text.size() < 10 && std::ranges::all_of(text, is_upper);
}

// Wireshark reads these values itself, and may stop at one that it cannot read.
bool is_plain_value(std::string_view name, Shape shape, std::string_view value) {
  if (value.empty() || value.back() == ' ') return false;
  if (name == "RAck" && !is_short_number(take_until(value, ' '))) return false;
  if (name == "RAck" || name == "CSeq") return is_short_number(take_until(value, ' ')) && is_method_name(value);
  if (name == "Content-Type") return value == "application/sdp";
  if (shape == Shape::credentials) return contains(value, " ");
  return shape != Shape::number || is_short_number(value);
}

void add_to_rows(const std::vector<const FieldRow*>& rows, std::string_view text, Fields& out) {
  for (const FieldRow* row : rows) add_text_value(out, *row, text);
}

}  // namespace

PlainSipReader::PlainSipReader(const FieldTable& table) : sip_(*table.vocabulary.find_protocol("sip")) {
  constexpr std::string_view prefix = "sip.";
  for (const FieldRow& row : table.rows) {
    for (const FieldSource& source : row.sources) {
      if (source.name.starts_with(prefix)) rows_of(std::string_view(source.name).substr(prefix.size())).push_back(&row);
    }
  }
  // It changes how the body is read.
  rows_of("Content-Encoding");
}

PlainSipReader::Rows& PlainSipReader::rows_of(std::string_view wireshark_name) {
  if (wireshark_name == "Method") return method_;
  if (wireshark_name == "r-uri") return uri_;
  if (wireshark_name == "Status-Code") return status_;
  if (wireshark_name == "Status-Line") return status_line_;
  if (headers_.size() <= wireshark_name.size()) headers_.resize(wireshark_name.size() + 1);
  std::vector<Header>& alike = headers_[wireshark_name.size()];
  const auto known = std::ranges::find(alike, wireshark_name, &Header::name);
  return known != alike.end() ? known->rows : alike.emplace_back(Header{std::string(wireshark_name)}).rows;
}

const PlainSipReader::Header* PlainSipReader::find(std::string_view name) const {
  if (name.size() >= headers_.size()) return nullptr;
  for (const Header& header : headers_[name.size()]) {
    if (equal_ignoring_case(header.name, name)) return &header;
  }
  return nullptr;
}

bool PlainSipReader::read_first_line(std::string_view line, Fields& out) const {
  std::string_view rest = line;
  const std::string_view first = take_until(rest, ' ');
  const std::string_view second = take_until(rest, ' ');
  if (first == sip_version) {
    if (second.size() != 3 || !is_short_number(second) || rest.empty()) return false;
    add_to_rows(status_line_, line, out);
    add_to_rows(status_, second, out);
    return true;
  }
  const bool has_scheme = second.starts_with("sip:") || second.starts_with("tel:") || second.starts_with("urn:");
  if (rest != sip_version || !has_scheme || !is_method_name(first) || sip_.find(first) == nullptr) return false;
  add_to_rows(method_, first, out);
  add_to_rows(uri_, second, out);
  return true;
}

std::optional<std::string_view> PlainSipReader::read(std::string_view message, Fields& out) const {
  const auto is_in_name = [](char c) { return is_lower(to_lower(c)) || is_digit(c) || c == '-'; };
  std::optional<std::string_view> line = take_plain_line(message);
  if (!line || !read_first_line(*line, out)) return std::nullopt;
  std::optional<std::string_view> length;
  std::optional<std::string_view> type;
  while ((line = take_plain_line(message)) && !line->empty()) {
    std::string_view value = *line;
    const std::string_view name = take_until(value, ':');
    if (name.size() < 2 || name.size() == line->size() || !std::ranges::all_of(name, is_in_name)) return std::nullopt;
    const Header* header = find(name);
    if (header == nullptr) continue;
    while (value.starts_with(' ')) value.remove_prefix(1);
    if (header->rows.empty() || !is_plain_value(header->name, header->rows.front()->shape, value)) return std::nullopt;
    const std::string_view known = header->name;
    if (known == "Content-Length" && std::exchange(length, value)) return std::nullopt;
    if (known == "Content-Type" && std::exchange(type, value)) return std::nullopt;
    add_to_rows(header->rows, value, out);
  }
  if (!line || !length || parse_integer(*length) != std::ssize(message)) return std::nullopt;
  return message.empty() || type ? std::optional(message) : std::nullopt;
}

}  // namespace sigverdict
