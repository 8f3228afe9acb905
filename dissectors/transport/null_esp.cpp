#include "dissectors/transport/null_esp.h"

#include "dissectors/transport/ip_header.h"
#include "dissectors/transport/sip_framing.h"

namespace sigverdict {
namespace {

constexpr std::size_t esp_header_size = 8;
constexpr std::size_t gmac_iv_size = 8;

// Strict enough that an IV followed by the real header does not pass for one.
bool is_tcp_header(ByteView segment) {
  constexpr std::uint8_t syn_reset_or_ack = 0x16;
  constexpr std::uint8_t urgent = 0x20;
  return segment.size() >= 20 && segment[12] >= 0x50 && (segment[12] & 0x0e) == 0 &&
         segment[12] / 16U * 4 <= segment.size() && (segment[13] & syn_reset_or_ack) != 0 &&
         (segment[13] & urgent) == 0 && segment[18] == 0 && segment[19] == 0;
}

bool is_plausible(std::uint8_t protocol, ByteView payload) {
  switch (protocol) {
    case udp_protocol: return payload.size() >= 8 && ByteReader(payload.subspan(4)).u16() == payload.size();
    case tcp_protocol: return is_tcp_header(payload);
    case ip_in_ip:
    case ipv6_in_ip: return stated_ip_size(payload).value_or(SIZE_MAX) <= payload.size();
    default: return false;
  }
}

}  // namespace

// Null encryption shows in the trailer: padding that counts from 1, and a payload that fits the protocol (RFC 5879).
std::optional<NullEspPayload> open_null_esp(ByteView packet) {
  constexpr std::pair<std::size_t, std::size_t> iv_and_check_value[] = {{0, 12}, {0, 16}, {gmac_iv_size, 16},
                                                                        {0, 24}, {0, 32}, {0, 0}};
  for (const auto& [iv, check_value] : iv_and_check_value) {
    const std::size_t overhead = esp_header_size + iv + 2 + check_value;
    if (packet.size() < overhead) continue;
    const ByteView padded = packet.subspan(esp_header_size + iv, packet.size() - overhead);
    const ByteView trailer = packet.last(2 + check_value);
    const std::size_t padding = trailer[0];
    if (padding > padded.size()) continue;
    std::uint8_t expected = 0;
    const bool counts =
        std::ranges::all_of(padded.last(padding), [&](std::uint8_t byte) { return byte == ++expected; });
    const ByteView payload = padded.first(padded.size() - padding);
    if (counts && is_plausible(trailer[1], payload)) return NullEspPayload{trailer[1], payload};
  }
  return std::nullopt;
}

std::optional<NullEspPayload> open_start_of_null_esp(ByteView packet) {
  constexpr std::size_t udp_header_size = 8;
  for (const std::size_t start : {esp_header_size, esp_header_size + gmac_iv_size}) {
    if (packet.size() > start + udp_header_size && starts_as_sip(packet.subspan(start + udp_header_size)))
      return NullEspPayload{udp_protocol, packet.subspan(start)};
  }
  return std::nullopt;
}

}  // namespace sigverdict
