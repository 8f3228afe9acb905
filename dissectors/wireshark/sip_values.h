#pragma once

#include "dissectors/wireshark/field_table.h"
#include "model/fields.h"

namespace sigverdict {

/// Adds a SIP header's value to `out`: one field for each member of a list, with the parts that the row names.
/// Wireshark gives few of these parts, and does not tie them to their list member.
void add_sip_value(Fields& out, const FieldRow& row, std::string_view value);

/// Adds one field for each format of the SDP media line with which `text` starts (RFC 4566 5.14 and 6).
void add_media_formats(Fields& out, const FieldRow& row, std::string_view text);

}  // namespace sigverdict
