#include "dissectors/transport/ip_stack.h"

#include "dissectors/transport/radio_framing.h"

namespace sigverdict {
namespace {

enum IpProtocol : std::uint8_t {
  hop_by_hop = 0,
  ip_in_ip = 4,
  tcp_protocol = 6,
  udp_protocol = 17,
  ipv6_in_ip = 41,
  routing = 43,
  ipv6_fragment = 44,
  gre_protocol = 47,
  esp_protocol = 50,
  authentication = 51,
  destination_options = 60,
  sctp_protocol = 132,
};

enum Port : std::uint16_t {
  gtp_port = 2152,
  ipsec_nat_port = 4500,
  gsmtap_port = 4729,
  vxlan_port = 4789,
  rls_port = 4997,
  geneve_port = 6081,
  linux_vxlan_port = 8472,
  sctp_tunnel_port = 9899,
  scat_ip_port = 47290,
};

constexpr std::uint8_t deepest_nesting = 12;

bool in_user_plane(const Origin& origin) { return origin.tunnel || origin.radio; }

bool is_plausible(std::uint8_t protocol, ByteView payload) {
  if (protocol == udp_protocol) return payload.size() >= 8 && ByteReader(payload.subspan(4)).u16() == payload.size();
  if (protocol == tcp_protocol)
    return payload.size() >= 20 && payload[12] >= 0x50 && (payload[12] & 15) == 0 && payload[12] / 4U <= payload.size();
  if (protocol == ip_in_ip) return payload.size() >= 20 && payload[0] == 0x45;
  return protocol == ipv6_in_ip && payload.size() >= 40 && payload[0] >> 4 == 6;
}

// Null encryption shows in the trailer: padding that counts from 1, and a payload that fits the protocol (RFC 5879).
std::optional<std::pair<std::uint8_t, ByteView>> null_encrypted_payload(ByteView body) {
  for (const std::size_t check_value : {12U, 16U, 24U, 32U, 0U}) {
    if (body.size() < check_value + 2) continue;
    const ByteView padded = body.first(body.size() - check_value - 2);
    const std::size_t padding = body[padded.size()];
    const std::uint8_t protocol = body[padded.size() + 1];
    if (padding > padded.size()) continue;
    std::uint8_t expected = 0;
    const bool counts =
        std::ranges::all_of(padded.last(padding), [&](std::uint8_t byte) { return byte == ++expected; });
    const ByteView payload = padded.first(padded.size() - padding);
    if (counts && is_plausible(protocol, payload)) return std::pair(protocol, payload);
  }
  return std::nullopt;
}

}  // namespace

void IpStack::ethernet(ByteView frame, Origin& origin) {
  ByteReader reader(frame);
  reader.skip(12);
  const std::uint16_t type = reader.u16();
  ether_payload(type, reader.rest(), origin);
}

void IpStack::ether_payload(std::uint16_t type, ByteView payload, Origin& origin) {
  if (++origin.depth > deepest_nesting) return;
  ByteReader reader(payload);
  switch (type) {
    case 0x0800:
    case 0x86dd: return ip(payload, origin);
    case 0x8100:  // VLAN
    case 0x88a8:
    case 0x9100:
      reader.skip(2);
      type = reader.u16();
      return ether_payload(type, reader.rest(), origin);
    case 0x8847:  // MPLS
      while (reader.ok() && (reader.u32() & 0x100) == 0) {
      }
      return ip(reader.rest(), origin);
    case 0x8864:  // PPPoE
      reader.skip(8);
      return ip(reader.rest(), origin);
    case 0x6558: return ethernet(payload, origin);
    default: return;
  }
}

void IpStack::ip(ByteView packet, Origin& origin) {
  if (packet.size() < 20 || ++origin.depth > deepest_nesting) return;
  origin.source.port = origin.destination.port = 0;
  if (packet[0] >> 4 == 4) ipv4(packet, origin);
  if (packet[0] >> 4 == 6 && packet.size() >= 40) ipv6(packet, origin);
}

void IpStack::ipv4(ByteView packet, Origin& origin) {
  ByteReader reader(packet.subspan(2));
  const std::size_t header_length = (packet[0] & 15U) * 4;
  std::size_t length = reader.u16();
  const std::uint16_t id = reader.u16();
  const std::uint16_t fragmentation = reader.u16();
  if (length == 0) length = packet.size();  // Segmentation offload leaves it unset.
  if (header_length < 20 || header_length > std::min(length, packet.size())) return;
  origin.source.address = IpAddress(packet.subspan(12, 4));
  origin.destination.address = IpAddress(packet.subspan(16, 4));
  origin.cut_short = length > packet.size();
  const ByteView payload = packet.subspan(header_length, std::min(length, packet.size()) - header_length);
  if ((fragmentation & 0x3fff) != 0) {
    return fragment({id, packet[9], (fragmentation & 0x1fffU) * 8, (fragmentation & 0x2000) != 0, payload}, origin);
  }
  ip_payload(packet[9], payload, length - header_length - payload.size(), origin);
}

void IpStack::ipv6(ByteView packet, Origin& origin) {
  origin.source.address = IpAddress(packet.subspan(8, 16));
  origin.destination.address = IpAddress(packet.subspan(24, 16));
  std::size_t length = ByteReader(packet.subspan(4)).u16();
  if (length == 0) length = packet.size() - 40;
  const ByteView payload = ByteReader(packet.subspan(40)).take(length);
  origin.cut_short = payload.size() < length;
  ip_payload(packet[6], payload, length - payload.size(), origin);
}

void IpStack::ipv6_headers(std::uint8_t next, ByteView payload, std::size_t missing, Origin& origin) {
  ByteReader reader(payload);
  const std::uint8_t following = reader.u8();
  const std::size_t length = reader.u8();
  if (next == ipv6_fragment) {
    const std::uint16_t position = reader.u16();
    const std::uint32_t id = reader.u32();
    if (reader.ok()) fragment({id, following, position & 0xfff8U, (position & 1) != 0, reader.rest()}, origin);
    return;
  }
  reader.skip(next == authentication ? length * 4 + 6 : length * 8 + 6);
  if (reader.ok()) ip_payload(following, reader.rest(), missing, origin);
}

void IpStack::fragment(const Fragments::Fragment& fragment, Origin& origin) {
  if (std::optional<Fragments::Datagram> whole = fragments_.add(fragment, origin)) {
    ip_payload(whole->protocol, whole->data, whole->origin.cut_short ? 1 : 0, whole->origin);
  }
}

void IpStack::ip_payload(std::uint8_t protocol, ByteView payload, std::size_t missing, Origin& origin) {
  if (++origin.depth > deepest_nesting) return;
  switch (protocol) {
    case udp_protocol: return udp(payload, origin);
    case tcp_protocol: {
      ByteReader ports(payload);
      origin.source.port = ports.u16();
      origin.destination.port = ports.u16();
      origin.transport = Transport::tcp;
      if (!streams_.add(payload, missing, origin)) user_data(origin);
      return;
    }
    case sctp_protocol: return in_user_plane(origin) ? user_data(origin) : sctp_.add(payload, origin);
    case esp_protocol: return esp(payload, missing, origin);
    case ip_in_ip:
    case ipv6_in_ip: return ip(payload, origin);
    case gre_protocol: return in_user_plane(origin) ? user_data(origin) : gre(payload, origin);
    case hop_by_hop:
    case routing:
    case ipv6_fragment:
    case authentication:
    case destination_options: return ipv6_headers(protocol, payload, missing, origin);
    default: return user_data(origin);  // ICMP too: the SIP that an error quotes was not sent again.
  }
}

void IpStack::udp(ByteView datagram, Origin& origin) {
  ByteReader reader(datagram);
  origin.source.port = reader.u16();
  origin.destination.port = reader.u16();
  origin.transport = Transport::udp;
  const std::size_t length = reader.u16();
  reader.skip(2);
  const ByteView payload = length >= 8 ? reader.take(length - 8) : reader.rest();
  origin.cut_short |= !reader.ok();
  if (starts_as_sip(payload)) return sink_.emit(Syntax::sip, origin, payload);
  if (!in_user_plane(origin) && network_side_udp(payload, origin)) return;
  const bool is_ipsec = origin.source.port == ipsec_nat_port || origin.destination.port == ipsec_nat_port;
  if (is_ipsec && ByteReader(payload).u32() != 0) return esp(payload, origin.cut_short ? 1 : 0, origin);
  user_data(origin);
}

bool IpStack::network_side_udp(ByteView payload, Origin& origin) {
  const auto uses = [&](Port port) { return origin.destination.port == port || origin.source.port == port; };
  if (uses(gtp_port) && gtp(payload, origin)) return true;
  if (read_mac_over_udp(payload, origin, sink_)) return true;
  if (uses(gsmtap_port) && gsmtap_.add(payload, origin)) return true;
  if (uses(rls_port) && read_rls(payload, origin, sink_)) return true;
  if (payload.size() < 20) return false;
  switch (origin.destination.port) {
    case scat_ip_port:
      if (payload[0] >> 4 != 4 && payload[0] >> 4 != 6) return false;
      ip(payload, origin);
      return true;
    case vxlan_port:
    case linux_vxlan_port: ethernet(payload.subspan(8), origin); return true;
    case geneve_port:
      ethernet(payload.subspan(std::min<std::size_t>(8 + (payload[0] & 63U) * 4, payload.size())), origin);
      return true;
    case sctp_tunnel_port: sctp_.add(payload, origin); return true;
    default: return false;
  }
}

// TS 29.281 5.1 and 5.2.
bool IpStack::gtp(ByteView packet, Origin& origin) {
  constexpr std::uint8_t user_packet = 255;
  constexpr std::uint8_t session_container = 0x85;
  ByteReader reader(packet);
  const std::uint8_t flags = reader.u8();
  const std::uint8_t type = reader.u8();
  reader.skip(2);
  Tunnel tunnel{origin.source.address, origin.destination.address, reader.u32()};
  if (flags >> 4 != 3) return false;
  if (type != user_packet) return true;
  std::uint8_t next = (flags & 7) != 0 ? static_cast<std::uint8_t>(reader.u32()) : 0;
  while ((flags & 4) != 0 && next != 0 && reader.ok()) {
    const std::size_t words = reader.u8();
    const ByteView content = reader.take(words * 4 - 2);
    if (next == session_container && !content.empty()) {
      tunnel.direction = content[0] >> 4 == 1 ? Direction::uplink : Direction::downlink;
    }
    next = reader.u8();
  }
  origin.tunnel = tunnel;
  ip(reader.rest(), origin);
  return true;
}

// Also ERSPAN, with which switches send a mirrored port to a remote host.
void IpStack::gre(ByteView packet, Origin& origin) {
  ByteReader reader(packet);
  const std::uint16_t flags = reader.u16();
  const std::uint16_t type = reader.u16();
  for (const unsigned flag : {0x8000U, 0x2000U, 0x1000U}) reader.skip((flags & flag) != 0 ? 4 : 0);
  if (type != 0x88be && type != 0x22eb) return ether_payload(type, reader.rest(), origin);
  reader.skip(type == 0x22eb ? 12 : (flags & 0x1000) != 0 ? 8 : 0);
  ethernet(reader.rest(), origin);
}

void IpStack::esp(ByteView packet, std::size_t missing, Origin& origin) {
  if (packet.size() < 16) return user_data(origin);
  const ByteView body = packet.subspan(8);
  if (missing > 0 && starts_as_sip(body.subspan(8))) return udp(body, origin);
  if (const auto plain = missing == 0 ? null_encrypted_payload(body) : std::nullopt) {
    return ip_payload(plain->first, plain->second, 0, origin);
  }
  sink_.emit(Unit::Kind::esp, origin, packet);
}

void IpStack::user_data(const Origin& origin) {
  if (origin.radio) return;
  const std::uint64_t flow = hash_mix(hash_mix(origin.source.address.hash(), origin.destination.address.hash()),
                                      origin.tunnel ? origin.tunnel->teid : 0);
  Sighting& last = sightings_[flow % sightings_.size()];
  if (last.flow == flow && origin.time - last.time < std::chrono::seconds(1)) return;
  last = {flow, origin.time};
  sink_.emit(Unit::Kind::user_data, origin);
}

void IpStack::expire(Time now) {
  constexpr Duration patience = std::chrono::seconds(5);
  if (now - expired_at_ < std::chrono::seconds(1)) return;
  const Time last_seen = std::exchange(expired_at_, now);
  for (Fragments::Datagram& part : fragments_.expire(now - patience)) {
    sink_.on_skipped("IP datagrams with missing fragments", part.origin.frame);
    if (!part.data.empty()) ip_payload(part.protocol, part.data, 1, part.origin);
  }
  sctp_.expire(now - patience);
  if (now / patience != last_seen / patience) streams_.expire(now);
}

}  // namespace sigverdict
