#include "dissectors/nas_framing.h"

#include "dissectors/byte_reader.h"
#include "dissectors/security/nas_messages.h"

namespace sigverdict {
namespace {

constexpr std::uint8_t mobility_5gs = 0x7e;
constexpr std::uint8_t session_5gs = 0x2e;
constexpr std::uint8_t mobility_eps = 0x7;
constexpr std::uint8_t session_eps = 0x2;

bool keeps_replayed_requests = false;

bool is_short_service_request(ByteView pdu) { return pdu.size() == 4 && pdu[0] == (0xc0 | mobility_eps); }

// Some cores repeat the security header type inside the plain message. A message type must follow then.
bool is_plain_5gmm(ByteView body) {
  return body.size() > 2 && body[0] == mobility_5gs &&
         (body[1] == 0 || (body[1] <= 4 && body[2] >= 0x41 && body[2] <= 0x68));
}

// Moves past the mandatory elements of the messages that may have a container.
bool skip_to_optional_elements(ByteReader& reader) {
  constexpr std::uint8_t registration_request = 0x41;
  constexpr std::uint8_t service_request = 0x4c;
  constexpr std::uint8_t control_plane_service_request = 0x4f;
  constexpr std::uint8_t security_mode_complete = 0x5e;
  reader.skip(2);
  const std::uint8_t type = reader.u8();
  if (type == security_mode_complete) return !keeps_replayed_requests;
  reader.skip(1);
  if (type == registration_request || type == service_request) {
    reader.skip(reader.u16());
    return true;
  }
  return type == control_plane_service_request;
}

}  // namespace

ByteView nas_body(Syntax syntax, ByteView pdu) {
  if (syntax == Syntax::nas_5gs && pdu.size() > 7 && pdu[0] == mobility_5gs && (pdu[1] & 15) != 0) {
    return pdu.subspan(7);
  }
  if (syntax == Syntax::nas_eps && pdu.size() > 6 && (pdu[0] & 15) == mobility_eps && pdu[0] >> 4 != 0) {
    return pdu.subspan(6);
  }
  return pdu;
}

bool starts_as_plain_nas(Syntax syntax, ByteView body) {
  if (body.size() < 2) return false;
  if (is_test_control(body)) return true;
  if (syntax == Syntax::nas_5gs) return is_plain_5gmm(body) || body[0] == session_5gs;
  if (syntax != Syntax::nas_eps) return true;
  return body[0] == mobility_eps || is_short_service_request(body) ||
         ((body[0] & 15) == session_eps && body.size() > 2 && body[2] >= 0xc1);
}

void keep_replayed_requests() { keeps_replayed_requests = true; }

SplitNas split_nas_container(Syntax syntax, ByteView message) {
  constexpr std::uint8_t container_element = 0x71;
  constexpr std::uint8_t last_visited_area_element = 0x52;
  ByteReader reader(message);
  SplitNas split{to_bytes(message)};
  if (syntax != Syntax::nas_5gs || !is_plain_5gmm(message)) return split;
  split.outer[1] = 0;
  if (!skip_to_optional_elements(reader)) return split;
  while (reader.ok() && !reader.empty()) {
    const std::size_t start = reader.position();
    const std::uint8_t element = reader.u8();
    // The identifier tells the format (TS 24.007 11.2.4).
    if (element >= 0x80) continue;
    const std::size_t length = element == last_visited_area_element ? 6U : element >= 0x70 ? reader.u16() : reader.u8();
    const ByteView value = reader.take(length);
    if (element != container_element || !reader.ok()) continue;
    split.container = value;
    split.outer.erase(split.outer.begin() + static_cast<std::ptrdiff_t>(start),
                      split.outer.end() - std::ssize(reader.rest()));
    break;
  }
  return split;
}

}  // namespace sigverdict
