#pragma once

#include <optional>

#include "dissectors/security/key_ring.h"
#include "model/bytes.h"

// The little of TS 24.301 and TS 24.501 that is needed before a message can go to a dissector.
namespace sigverdict {

/// The security header type (TS 24.301 9.3.1, TS 24.501 9.3.1).
enum class NasHeader : std::uint8_t {
  plain = 0,
  integrity = 1,
  ciphered = 2,
  integrity_new_context = 3,
  ciphered_new_context = 4,
  partly_ciphered = 5,
  service_request = 12,
};

/// A key set identifier, with the flag of a mapped context in bit 4.
using Ksi = std::uint8_t;
constexpr Ksi mapped_context_flag = 0x08;

/// A protected PDU, taken apart.
struct NasEnvelope {
  NasHeader header = NasHeader::plain;
  std::uint32_t mac = 0;
  std::uint8_t sequence = 0;
  ByteView covered;  ///< What the MAC is computed over.
  ByteView body;

  bool is_ciphered() const { return header == NasHeader::ciphered || header == NasHeader::ciphered_new_context; }
};

enum class NasKind : std::uint8_t {
  other,
  registration,  ///< REGISTRATION REQUEST or ATTACH REQUEST.
  other_initial,
  identity_response,
  authentication_request,
  authentication_response,
  authentication_refusal,  ///< FAILURE or REJECT.
  security_mode_command,
  security_mode_complete,
  security_mode_reject,
};

struct AuthenticationRequest {
  Ksi ksi = 0;
  std::optional<Challenge> challenge;  ///< Absent with EAP.
  Bytes abba;
};

struct SecurityModeCommand {
  Ksi ksi = 0;
  Algorithm cipher = Algorithm::null;
  Algorithm integrity = Algorithm::null;
  bool horizontal_derivation = false;
};

NasHeader nas_header(System system, ByteView pdu);

/// Nothing if the PDU is too short for its header, or the header type is reserved.
std::optional<NasEnvelope> read_envelope(System system, ByteView pdu);

NasKind nas_kind(System system, ByteView message);

/// Whether the bytes begin as a message of the test mode does (TS 36.509 6, TS 38.509 6).
inline bool is_test_control(ByteView message) {
  return message.size() >= 2 && message[0] == 0x0f && message[1] >= 0x80 && message[1] <= 0xbf;
}

/// Whether the bytes begin as a plain message does. Ciphertext seldom does.
bool looks_like_nas(System system, ByteView message);

/// Whether the message may show or assign an identity, or begin or end a registration.
bool may_change_identity(System system, ByteView message);

/// The key set that the UE names in an initial message. Nothing for any other message.
std::optional<Ksi> initial_ksi(System system, ByteView message);

std::optional<AuthenticationRequest> read_authentication_request(System system, ByteView message);
std::optional<SecurityModeCommand> read_security_mode_command(System system, ByteView message);

/// The ciphered value within a CONTROL PLANE SERVICE REQUEST (TS 24.301 4.4.5). Empty if it has none.
ByteView partly_ciphered_value(ByteView message);

}  // namespace sigverdict
