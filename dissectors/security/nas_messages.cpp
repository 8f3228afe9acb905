#include "dissectors/security/nas_messages.h"

#include "dissectors/security/primitives.h"

namespace sigverdict {
namespace {

constexpr std::uint8_t esm_discriminator = 0x02;
constexpr std::uint8_t emm_discriminator = 0x07;
constexpr std::uint8_t fivegmm_discriminator = 0x7E;

/// A plain mobility management message. Its type is 0 if it is anything else.
struct Message {
  std::uint8_t type = 0;
  ByteView content;
};

Message read_message(System system, ByteView bytes) {
  if (system == System::eps) {
    if (bytes.size() >= 2 && bytes[0] == emm_discriminator) return {bytes[1], bytes.subspan(2)};
  } else if (bytes.size() >= 3 && bytes[0] == fivegmm_discriminator && (bytes[1] & 0x0F) == 0) {
    return {bytes[2], bytes.subspan(3)};
  }
  return {};
}

/// What follows a length-and-value element, or nothing if it overruns.
ByteView after_lv(ByteView bytes) {
  return bytes.empty() || bytes[0] >= bytes.size() ? ByteView{} : bytes.subspan(1U + bytes[0]);
}

/// The value of an optional element (TS 24.007 11.2.4). `fixed_iei` is the one of the message, if any, that has no
/// length, and `fixed_length` the length of its value.
ByteView find_element(ByteView elements, std::uint8_t wanted, std::uint8_t fixed_iei = 0,
                      std::size_t fixed_length = 0) {
  while (!elements.empty()) {
    const std::uint8_t iei = elements[0];
    const bool is_fixed = iei == fixed_iei;
    const std::size_t length_bytes = is_fixed || iei >= 0x80 ? 0 : (iei & 0xF0) == 0x70 ? 2 : 1;
    if (elements.size() < 1 + length_bytes) break;
    const std::size_t length = is_fixed ? fixed_length : read_big_endian(elements.subspan(1, length_bytes));
    elements = elements.subspan(1 + length_bytes);
    if (elements.size() < length) break;
    if (iei == wanted) return elements.first(length);
    elements = elements.subspan(length);
  }
  return {};
}

NasKind emm_kind(std::uint8_t type) {
  switch (type) {
    case 0x41: return NasKind::registration;
    case 0x45:                                 // DETACH REQUEST
    case 0x48:                                 // TRACKING AREA UPDATE REQUEST
    case 0x4C:                                 // EXTENDED SERVICE REQUEST
    case 0x4D: return NasKind::other_initial;  // CONTROL PLANE SERVICE REQUEST
    case 0x52: return NasKind::authentication_request;
    case 0x53: return NasKind::authentication_response;
    case 0x56: return NasKind::identity_response;
    case 0x54:
    case 0x5C: return NasKind::authentication_refusal;
    case 0x5D: return NasKind::security_mode_command;
    case 0x5E: return NasKind::security_mode_complete;
    case 0x5F: return NasKind::security_mode_reject;
    default: return NasKind::other;
  }
}

constexpr std::uint8_t fivegmm_service_request = 0x4C;

NasKind fivegmm_kind(std::uint8_t type) {
  switch (type) {
    case 0x41: return NasKind::registration;
    case 0x45:  // DEREGISTRATION REQUEST
    case fivegmm_service_request:
    case 0x4F: return NasKind::other_initial;  // CONTROL PLANE SERVICE REQUEST
    case 0x56: return NasKind::authentication_request;
    case 0x57: return NasKind::authentication_response;
    case 0x58:
    case 0x59: return NasKind::authentication_refusal;
    case 0x5C: return NasKind::identity_response;
    case 0x5D: return NasKind::security_mode_command;
    case 0x5E: return NasKind::security_mode_complete;
    case 0x5F: return NasKind::security_mode_reject;
    default: return NasKind::other;
  }
}

bool is_short_service_request(System system, ByteView pdu) {
  return nas_header(system, pdu) == NasHeader::service_request;
}

}  // namespace

NasHeader nas_header(System system, ByteView pdu) {
  if (system == System::fivegs) {
    if (pdu.size() < 2 || pdu[0] != fivegmm_discriminator) return NasHeader::plain;
    return static_cast<NasHeader>(std::min(pdu[1] & 0x0F, 11));  // All from 5 on are reserved.
  }
  if (pdu.empty() || (pdu[0] & 0x0F) != emm_discriminator) return NasHeader::plain;
  return static_cast<NasHeader>(std::min(pdu[0] >> 4, 12));  // Those above 12 count as 12.
}

std::optional<NasEnvelope> read_envelope(System system, ByteView pdu) {
  const NasHeader header = nas_header(system, pdu);
  if (header == NasHeader::service_request) {
    if (pdu.size() < 4) return std::nullopt;
    return NasEnvelope{header, read_big_endian(pdu.subspan(2, 2)), static_cast<std::uint8_t>(pdu[1] & 0x1F),
                       pdu.first(2), pdu};
  }
  const NasHeader highest = system == System::eps ? NasHeader::partly_ciphered : NasHeader::ciphered_new_context;
  const std::size_t mac_offset = system == System::eps ? 1 : 2;
  const std::size_t sequence_offset = mac_offset + 4;
  if (header == NasHeader::plain || header > highest || pdu.size() <= sequence_offset + 1) return std::nullopt;
  return NasEnvelope{header, read_big_endian(pdu.subspan(mac_offset)), pdu[sequence_offset],
                     pdu.subspan(sequence_offset), pdu.subspan(sequence_offset + 1)};
}

NasKind nas_kind(System system, ByteView message) {
  if (is_short_service_request(system, message)) return NasKind::other_initial;
  const std::uint8_t type = read_message(system, message).type;
  return system == System::eps ? emm_kind(type) : fivegmm_kind(type);
}

bool looks_like_nas(System system, ByteView message) {
  if (is_test_control(message)) return true;
  if (system == System::eps && message.size() >= 3 && (message[0] & 0x0F) == esm_discriminator) {
    return message[2] >= 0xC1 && message[2] <= 0xEB;
  }
  const std::uint8_t type = read_message(system, message).type;
  return type >= 0x41 && type <= 0x6F;
}

bool may_change_identity(System system, ByteView message) {
  const std::uint8_t type = read_message(system, message).type;
  const std::uint8_t reallocation = system == System::eps ? 0x50 : 0x54;
  // Registration, attach, tracking area update, service request and their ends lie below 0x50 in both systems.
  return (type >= 0x41 && type < 0x50 && type != 0x43) || type == reallocation || type == 0x5E;
}

std::optional<Ksi> initial_ksi(System system, ByteView message) {
  if (is_short_service_request(system, message) && message.size() >= 2) return static_cast<Ksi>(message[1] >> 5);
  const NasKind kind = nas_kind(system, message);
  const auto [type, content] = read_message(system, message);
  if ((kind != NasKind::registration && kind != NasKind::other_initial) || content.empty()) return std::nullopt;
  const bool comes_first = system == System::fivegs && type == fivegmm_service_request;
  return static_cast<Ksi>(comes_first ? content[0] & 0x0F : content[0] >> 4);
}

std::optional<AuthenticationRequest> read_authentication_request(System system, ByteView message) {
  const ByteView content = read_message(system, message).content;
  if (nas_kind(system, message) != NasKind::authentication_request || content.size() < 2) return std::nullopt;
  AuthenticationRequest request{.ksi = static_cast<Ksi>(content[0] & 0x0F)};
  if (system == System::eps) {  // TS 24.301 8.2.7
    if (content.size() < 34 || content[17] != 16) return std::nullopt;
    request.challenge = Challenge{to_block(content.subspan(1)), to_block(content.subspan(18))};
    return request;
  }
  // TS 24.501 8.2.1
  constexpr std::uint8_t autn_iei = 0x20;
  constexpr std::uint8_t rand_iei = 0x21;
  constexpr std::uint8_t eap_iei = 0x78;
  const ByteView elements = after_lv(content.subspan(1));
  const ByteView rand = find_element(elements, rand_iei, rand_iei, 16);
  const ByteView autn = find_element(elements, autn_iei, rand_iei, 16);
  if (!rand.empty() && autn.size() == 16) {
    request.challenge = Challenge{to_block(rand), to_block(autn)};
  } else if (find_element(elements, eap_iei, rand_iei, 16).empty()) {
    return std::nullopt;
  }
  request.abba = to_bytes(content.subspan(2, content[1]));
  return request;
}

std::optional<SecurityModeCommand> read_security_mode_command(System system, ByteView message) {
  const ByteView content = read_message(system, message).content;
  if (nas_kind(system, message) != NasKind::security_mode_command || content.size() < 2) return std::nullopt;
  const int mask = system == System::eps ? 0x07 : 0x0F;
  SecurityModeCommand command{.ksi = static_cast<Ksi>(content[1] & 0x0F),
                              .cipher = static_cast<Algorithm>(content[0] >> 4 & mask),
                              .integrity = static_cast<Algorithm>(content[0] & mask)};
  if (system == System::fivegs) {  // TS 24.501 8.2.25, 9.11.3.12
    constexpr std::uint8_t additional_information_iei = 0x36;
    constexpr std::uint8_t eps_algorithms_iei = 0x57;
    const ByteView flags =
        find_element(after_lv(content.subspan(2)), additional_information_iei, eps_algorithms_iei, 1);
    command.horizontal_derivation = !flags.empty() && (flags[0] & 0x01) != 0;
  }
  return command;
}

ByteView partly_ciphered_value(ByteView message) {
  constexpr std::uint8_t esm_container_iei = 0x78;
  constexpr std::uint8_t nas_container_iei = 0x67;
  const ByteView content = read_message(System::eps, message).content;
  if (content.empty()) return {};
  const ByteView esm = find_element(content.subspan(1), esm_container_iei);
  return esm.empty() ? find_element(content.subspan(1), nas_container_iei) : esm;
}

}  // namespace sigverdict
