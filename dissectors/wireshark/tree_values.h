#pragma once

#include <epan/proto.h>

#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/tree_node.h"
#include "model/fields.h"

namespace sigverdict {

/// The shape that keeps a Wireshark field's value as it is.
Shape natural_shape(const header_field_info& field);

std::optional<std::int64_t> number_of(field_info& field);
ByteView bytes_of(field_info& field);
/// Its bytes, if it is no text.
std::string_view text_of(field_info& field);

/// Adds the value of a Wireshark field to `out`, in the row's shape.
void add_value(Fields& out, const FieldRow& row, field_info& field);
void add_value(Fields& out, const FieldRow& row, const PlainValue& value);

/// The same for a field of SIP, whose value is `text`.
void add_text_value(Fields& out, const FieldRow& row, std::string_view text);

/// "310-410", from the octets of TS 38.413 9.3.3.5.
std::string plmn_of_octets(ByteView octets);

}  // namespace sigverdict
