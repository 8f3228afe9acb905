#include "dissectors/wireshark/tree_values.h"

#include <epan/ftypes/ftypes.h>
#include <ws_version.h>

#include "dissectors/byte_reader.h"
#include "dissectors/wireshark/sip_values.h"
#include "model/ip_address.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

#if WIRESHARK_VERSION_MAJOR == 4 && WIRESHARK_VERSION_MINOR < 2
fvalue_t* value_of(field_info& field) { return &field.value; }
ByteView byte_value(fvalue_t* value) { return {value->value.bytes->data, value->value.bytes->len}; }
#else
fvalue_t* value_of(field_info& field) { return field.value; }
ByteView byte_value(fvalue_t* value) {
  return {static_cast<const std::uint8_t*>(fvalue_get_bytes_data(value)), fvalue_get_bytes_size(value)};
}
#endif

// The PDU from the field's first byte on.
ByteView bytes_from(const field_info& field) {
  if (field.ds_tvb == nullptr || field.start < 0) return {};
  const int length = tvb_captured_length_remaining(field.ds_tvb, field.start);
  if (length <= 0) return {};
  return {tvb_get_ptr(field.ds_tvb, field.start, length), static_cast<std::size_t>(length)};
}

ByteView bytes_from(const PlainValue& value) { return value.bytes; }

template <typename Source>
ByteView first_bytes(const Source& field, std::size_t count) {
  return ByteReader(bytes_from(field)).take(count);
}

using sigverdict::bytes_of;
using sigverdict::number_of;
using sigverdict::text_of;
std::optional<std::int64_t> number_of(const PlainValue& value) { return value.number; }
ByteView bytes_of(const PlainValue& value) { return value.bytes; }
std::string_view text_of(const PlainValue& value) { return as_text(value.bytes); }

// ASN.1 bit strings come left-aligned in whole bytes. Their widths are those of TS 38.331, 36.331 and 38.473.
template <typename Source>
std::int64_t bit_string(Source& field, const FieldRow& row) {
  if (const std::optional<std::int64_t> number = number_of(field)) return *number;
  const ByteView bytes = bytes_of(field);
  const std::string& name = row.spec->name;
  const int padding = name == "s-TMSI-Part1" ? 1 : name == "cell" || name == "cellIdentity" ? 4 : 0;
  return static_cast<std::int64_t>(ByteReader(bytes).number(std::min<std::size_t>(bytes.size(), 7)) >> padding);
}

std::string_view part_body(std::string_view part) {
  part = part.substr(0, part.find("\r\n--"));
  const std::size_t blank_line = part.find("\r\n\r\n");
  return blank_line == std::string_view::npos ? std::string_view() : part.substr(blank_line + 4);
}

// SDP may carry the keys for SRTP (RFC 4568), and no report may show them.
std::string_view without_media_keys(std::string_view text) {
  return text.find("crypto:") == std::string_view::npos ? text : text.substr(0, text.find("inline:"));
}

void add_addresses(Fields& out, const FieldSpec& spec, ByteView bytes) {
  // A transport layer address of 160 bits holds both kinds (TS 38.414 5.3).
  if (bytes.size() == 20) {
    add_addresses(out, spec, bytes.first(4));
    bytes = bytes.subspan(4);
  }
  if (const IpAddress address(bytes); address) out.add(spec, address.text());
}

template <typename Source>
void add_in_shape(Fields& out, const FieldRow& row, Source& field) {
  const FieldSpec& spec = *row.spec;
  switch (row.shape) {
    case Shape::number:
      if (const std::optional<std::int64_t> number = number_of(field)) out.add(spec, *number);
      break;
    case Shape::bytes: out.add(spec, as_text(bytes_of(field))); break;
    case Shape::bits: out.add(spec, bit_string(field, row)); break;
    case Shape::address: add_addresses(out, spec, bytes_of(field)); break;
    case Shape::plmn: out.add(spec, as_text(first_bytes(field, 3))); break;
    case Shape::plmn_digits: out.add(spec, plmn_of_octets(first_bytes(field, 3))); break;
    case Shape::octet: out.add(spec, ByteReader(bytes_from(field)).u8()); break;
    case Shape::octet_pair: out.add(spec, ByteReader(bytes_from(field)).u16()); break;
    case Shape::part_body: out.add(spec, without_media_keys(part_body(as_text(bytes_from(field))))); break;
    case Shape::formats: add_media_formats(out, row, as_text(bytes_from(field))); break;
    // Wireshark has replaced the bytes that are not UTF-8, and reports show them as they are.
    case Shape::reason_phrase: add_sip_value(out, row, as_text(bytes_of(field))); break;
    // Wireshark gives 0 unless the number stands alone. Its field spans the header's whole line.
    case Shape::leading_number: {
      std::string_view line = as_text(bytes_of(field));
      take_until(line, ':');
      add_sip_value(out, row, line);
      break;
    }
    default: add_text_value(out, row, text_of(field));
  }
}

}  // namespace

// NGAP and its kin send the digits in their order, unlike NAS. Of a two-digit MNC, the filler comes first.
std::string plmn_of_octets(ByteView octets) {
  std::string text;
  for (const std::uint8_t octet : octets) text += {"0123456789abcdef"[octet & 15], "0123456789abcdef"[octet >> 4]};
  if (text.size() != 6) return text;
  return text.substr(0, 3) + '-' + text.substr(text[3] == 'f' ? 4 : 3);
}

ByteView bytes_of(field_info& field) {
  if (field.hfinfo->type == FT_BYTES) return byte_value(value_of(field));
  return first_bytes(field, static_cast<std::size_t>(std::max(field.length, 0)));
}

std::string_view text_of(field_info& field) {
  if (natural_shape(*field.hfinfo) != Shape::text) return as_text(bytes_of(field));
  const char* text = fvalue_get_string(value_of(field));
  return text != nullptr ? text : "";
}

Shape natural_shape(const header_field_info& field) {
  switch (field.type) {
    case FT_NONE:
    case FT_PROTOCOL: return Shape::group;
    case FT_STRING:
    case FT_STRINGZ:
    case FT_STRINGZPAD:
    case FT_STRINGZTRUNC:
    case FT_UINT_STRING: return Shape::text;
    case FT_IPv4:
    case FT_IPv6: return Shape::address;
    default: return field.type >= FT_BOOLEAN && field.type <= FT_INT64 ? Shape::number : Shape::bytes;
  }
}

std::optional<std::int64_t> number_of(field_info& field) {
  const ftenum type = field.hfinfo->type;
  if (type >= FT_CHAR && type <= FT_UINT32) return fvalue_get_uinteger(value_of(field));
  if (type >= FT_INT8 && type <= FT_INT32) return fvalue_get_sinteger(value_of(field));
  if (type >= FT_INT40 && type <= FT_INT64) return fvalue_get_sinteger64(value_of(field));
  if (type == FT_BOOLEAN) return fvalue_get_uinteger64(value_of(field)) != 0 ? 1 : 0;
  if (type >= FT_UINT40 && type <= FT_UINT64) return static_cast<std::int64_t>(fvalue_get_uinteger64(value_of(field)));
  if (type == FT_STRING) return parse_integer(text_of(field));
  return std::nullopt;
}

void add_text_value(Fields& out, const FieldRow& row, std::string_view text) {
  if (row.shape == Shape::text) {
    out.add(*row.spec, without_media_keys(text));
  } else if (row.shape != Shape::number) {
    add_sip_value(out, row, text);
  } else if (const std::optional<std::int64_t> number = parse_integer(text)) {
    out.add(*row.spec, *number);
  }
}

void add_value(Fields& out, const FieldRow& row, field_info& field) { add_in_shape(out, row, field); }

void add_value(Fields& out, const FieldRow& row, const PlainValue& value) { add_in_shape(out, row, value); }

}  // namespace sigverdict
