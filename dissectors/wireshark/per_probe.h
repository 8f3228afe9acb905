#pragma once

#include <epan/packet.h>

#include <vector>

// Wireshark's registry lists the fields of an ASN.1 protocol, but not how they nest. A probe calls a type's function,
// takes the table of members that it hands to the PER decoder (per_calls.h), and decodes nothing.
namespace sigverdict {

struct PerStructure;

/// What decodes one ASN.1 type: a member's function, or a registered dissector.
struct PerDecoder {
  int field = -1;  ///< Wireshark's id. A dissector's is found by the probe.
  void (*function)() = nullptr;
  dissector_handle_t dissector = nullptr;
  std::vector<PerStructure> contained;  ///< What an OCTET STRING holds in this place, and not in all others.
};

/// A SEQUENCE, CHOICE or SEQUENCE OF.
struct PerStructure {
  int field = -1;
  bool is_list = false;
  std::vector<PerDecoder> members;  ///< One with no field is a group of extensions, which is no level of its own.
};

struct PerType {
  int field = -1;
  int fixed_bits = 0;  ///< Of a BIT STRING that has one size.
  /// Its own, if it has the same field. Otherwise what an OCTET STRING may contain.
  std::vector<PerStructure> structures;
};

/// `selector`, if given, is an enumeration that tells what an OCTET STRING contains. Each of its values is tried.
PerType probe(const PerDecoder& decoder, const PerDecoder* selector = nullptr);

}  // namespace sigverdict
