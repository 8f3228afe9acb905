#include "dissectors/wireshark/asn1_values.h"

#include <cmath>

#include "dissectors/byte_reader.h"
#include "dissectors/wireshark/registry.h"
#include "dissectors/wireshark/sip_equality.h"
#include "dissectors/wireshark/tree_values.h"
#include "model/ip_address.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Coding = Asn1Field::Coding;

bool is_identifier(std::string_view text) {
  return !text.empty() && is_lower(text[0]) &&
         std::ranges::all_of(text, [](char c) { return is_digit(c) || is_lower(to_lower(c)) || c == '-'; });
}

// Wireshark also describes the values of some integers, in words that are no names.
std::vector<NamedValue> enumerated_values(const header_field_info& field) {
  std::vector<NamedValue> values;
  for (auto& [number, text] : described_values(field)) {
    if (!is_identifier(text)) return {};
    values.push_back({number, std::move(text)});
  }
  return values;
}

// "ms100", "min5", "ms0dot5", "v10s". A bare "s" may also count symbols or slots.
std::optional<std::int64_t> nanoseconds_named(std::string_view name, bool s_is_seconds) {
  constexpr std::pair<std::string_view, double> units[] = {{"ms", 1e6}, {"sec", 1e9},   {"min", 60e9},
                                                           {"s", 1e9},  {"hr", 3600e9}, {"h", 3600e9}};
  std::string text(take_until(name, '-'));
  if (const std::size_t dot = text.find("dot"); dot != std::string::npos) text.replace(dot, 3, ".");
  if (text.starts_with('v') && text.ends_with('s')) text = 's' + text.substr(1, text.size() - 2);
  for (const auto& [unit, nanoseconds] : units) {
    if (!text.starts_with(unit) || (unit.size() == 1 && !s_is_seconds)) continue;
    double amount = 0;
    const auto [end, error] = std::from_chars(text.data() + unit.size(), text.data() + text.size(), amount);
    if (error == std::errc() && end == text.data() + text.size()) return std::llround(amount * nanoseconds);
  }
  return std::nullopt;
}

// The values as durations, in their order, if they all are.
std::vector<NamedValue> as_durations(const FieldSpec& field) {
  const std::string name = lower_case(field.name);
  const auto is_surely_time = [](const NamedValue& value) { return nanoseconds_named(value.name, false).has_value(); };
  const bool s_is_seconds = (name[0] == 't' && (is_digit(name[1]) || name[1] == '-')) || contains(name, "time") ||
                            contains(name, "period") || std::ranges::any_of(field.values, is_surely_time);
  std::vector<NamedValue> durations;
  bool has_time = false;
  for (const NamedValue& value : field.values) {
    std::optional<std::int64_t> length = nanoseconds_named(value.name, s_is_seconds);
    has_time |= length.has_value();
    if (value.name.starts_with("infinity")) length = endless;
    if (value.name.starts_with("spare")) length = -1 - value.number;
    if (!length || value.number != std::ssize(durations)) return {};
    durations.push_back({*length, value.name});
  }
  return has_time ? durations : std::vector<NamedValue>();
}

void add_digits(const proto_node& node, std::string& out) {
  for (const proto_node* child = node.first_child; child != nullptr; child = child->next) {
    if (std::string_view(child->finfo->hfinfo->name) == "MCC-MNC-Digit")
      out += std::to_string(number_of(*child->finfo).value_or(0));
    add_digits(*child, out);
  }
}

std::string plmn_of_digits(const proto_node& node, std::string& country) {
  std::string network;
  for (const proto_node* part = node.first_child; part != nullptr; part = part->next) {
    std::string& digits = std::string_view(part->finfo->hfinfo->name).starts_with("mcc") ? country : network;
    digits.clear();
    add_digits(*part, digits);
  }
  return country + '-' + network;
}

// One of 160 bits holds both kinds (TS 38.414 5.3).
std::string address_text(ByteView bytes) {
  if (bytes.size() == 20) return address_text(bytes.first(4)) + ' ' + address_text(bytes.subspan(4));
  const IpAddress address(bytes);
  return address ? address.text() : to_hex(bytes);
}

}  // namespace

std::string type_name(const header_field_info& field) {
  return plain_spelling(field.blurb != nullptr ? field.blurb : field.name);
}

bool is_key(const header_field_info& field) {
  const std::string names = plain_spelling(field.name) + ' ' + type_name(field);
  return field.type == FT_BYTES && (contains(names, "key") || contains(names, "nexthop"));
}

Asn1Field::Asn1Field(const header_field_info& field, int fixed_bits, bool is_constructed)
    : ContentField(field.name, type_of(natural_shape(field))), id(field.id), bits(fixed_bits) {
  constexpr int widest_number = 63;
  std::ranges::replace(name, ' ', '-');  // Wireshark calls the items of a list without a type name "list item".
  const std::string asn1_type = type_name(field);
  const auto code_as = [&](Coding new_coding, FieldType new_type) {
    coding = new_coding;
    type = new_type;
  };
  if (asn1_type == "plmnidentity") {
    code_as(is_constructed ? Coding::plmn_digits : Coding::plmn_octets, FieldType::text);
  } else if (asn1_type == "transportlayeraddress" || natural_shape(field) == Shape::address) {
    code_as(Coding::address, FieldType::text);
    equal = same_host;
  } else if (type == FieldType::bytes && bits > 0 && bits <= widest_number) {
    code_as(Coding::bits, FieldType::number);
  } else if (field.type == FT_BOOLEAN) {
    values = {{0, "false"}, {1, "true"}};
  } else if (type == FieldType::number) {
    values = enumerated_values(field);
    std::vector<NamedValue> durations = is_constructed ? std::vector<NamedValue>() : as_durations(*this);
    if (durations.empty()) return;
    code_as(Coding::timer, FieldType::duration);
    values = std::move(durations);
  }
}

Fields::Open add_asn1_value(Fields& out, const Asn1Field& field, proto_node& node, std::string& country) {
  field_info& source = *node.finfo;
  const std::int64_t number = number_of(source).value_or(0);
  switch (field.coding) {
    case Coding::bits: {
      const auto octets = static_cast<std::size_t>((field.bits + 7) / 8);
      return out.add(field,
                     static_cast<std::int64_t>(ByteReader(bytes_of(source)).number(octets) >> (-field.bits & 7)));
    }
    case Coding::timer:
      return out.add(field, number < std::ssize(field.values) ? field.values[static_cast<std::size_t>(number)].number
                                                              : -1 - number);
    case Coding::address: return out.add(field, address_text(bytes_of(source)));
    case Coding::plmn_octets: return out.add(field, plmn_of_octets(bytes_of(source)));
    case Coding::plmn_digits: return out.add(field, plmn_of_digits(node, country));
    case Coding::as_it_is: break;
  }
  if (field.type == FieldType::text || field.type == FieldType::bytes) return out.add(field, text_of(source));
  return out.add(field, field.type == FieldType::number ? number : 0);
}

}  // namespace sigverdict
