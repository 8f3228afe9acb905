#pragma once

#include "dissectors/wireshark/contents.h"

namespace sigverdict {

/// A field of an ASN.1 protocol, and how Wireshark's value becomes ours.
struct Asn1Field : ContentField {
  enum class Coding : std::uint8_t {
    as_it_is,
    bits,         ///< A BIT STRING of one size, as a number.
    timer,        ///< An enumeration of durations.
    address,      ///< A transport layer address.
    plmn_octets,  ///< TS 38.413 9.3.3.5.
    plmn_digits,  ///< TS 38.331 PLMN-Identity.
  };

  Asn1Field(const header_field_info& field, int fixed_bits, bool is_constructed);

  int id = -1;
  Coding coding = Coding::as_it_is;
  int bits = 0;
};

/// The name of the field's ASN.1 type, as plain_spelling gives it.
std::string type_name(const header_field_info& field);

bool is_key(const header_field_info& field);

/// Adds the value of a node of Wireshark's tree. `country` is the MCC of the PLMN before, which RRC need not repeat.
Fields::Open add_asn1_value(Fields& out, const Asn1Field& field, proto_node& node, std::string& country);

}  // namespace sigverdict
