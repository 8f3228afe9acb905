#pragma once

#include <epan/packet.h>

#include <cstdint>

extern "C" {
#include <epan/asn1.h>
// It needs asn1.h.
#include <epan/dissectors/packet-per.h>
}

// Wireshark's generated dissectors know the ASN.1 of their protocols: each of their functions hands one type's
// constraints or members to the PER decoder. The decoder's functions are overridden, so that a probe can listen in.
namespace sigverdict {

struct PerCall {
  enum class Kind : std::uint8_t {
    null,
    boolean,
    integer,
    enumerated,
    bit_string,
    octet_string,
    sequence,
    extension_group,  ///< Members in [[ ]].
    choice,
    list,
    open_type,
  };

  Kind kind = Kind::null;
  int field = -1;  ///< Wireshark's id. It is -1 where the caller adds the field by itself.
  bool aligned = false;
  bool extensible = false;
  std::int64_t least = NO_BOUND;  ///< Of a value or a size.
  std::int64_t most = NO_BOUND;
  bool is_inspected = false;  ///< The caller asks for the string, to decode more from it.
  const per_sequence_t* members = nullptr;
  const per_choice_t* alternatives = nullptr;
  dissector_t contained = nullptr;
  const guint32* numbers = nullptr;  ///< Of an enumeration that does not count up from 0.
};

/// Null outside a probe. It may end the call with one of Wireshark's exceptions, which is a longjmp.
extern void (*per_listener)(const PerCall& call);

/// Sets up what the functions of NGAP and its kin expect of their main dissector. `bytes` may be any.
void prepare_packet_for(int protocol, tvbuff_t* bytes, packet_info* packet);

}  // namespace sigverdict
