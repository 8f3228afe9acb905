#pragma once

#include "dissectors/dissection.h"

// Changes to a PDU that keep its length, and so its coding.
namespace sigverdict {

/// Overwrites each place where `old_bytes` lie, also between octets as in unaligned PER, with as many new ones.
/// False if there is none.
bool overwrite(Bytes& pdu, ByteView old_bytes, ByteView new_bytes);

/// Overwrites the RRC message that is the whole of a container in F1AP, bare or in PDCP. False if there is none, as
/// when it was ciphered there.
bool overwrite_rrc(Bytes& f1ap, ByteView old_rrc, ByteView new_rrc);

/// The protected NAS PDU `sent` with `plain` behind its security header. Nothing if that does not fit.
std::optional<Bytes> with_plain_body(const Pdu& sent, ByteView plain);

/// Turns the security header type of a ciphered NAS PDU into the one that is only integrity protected. False if it
/// was not ciphered.
bool declare_unciphered(Syntax syntax, Bytes& nas);

/// Overwrites CK and IK in a challenge, the media keys in SDP, and a compressed body that may hold them. False if there
/// are none.
bool blank_sip_keys(Bytes& sip);

}  // namespace sigverdict
