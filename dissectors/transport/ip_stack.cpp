#include "dissectors/transport/ip_stack.h"

#include "dissectors/transport/hep.h"
#include "dissectors/transport/ip_header.h"
#include "dissectors/transport/null_esp.h"
#include "dissectors/transport/ports.h"
#include "dissectors/transport/radio_framing.h"
#include "dissectors/transport/sip_framing.h"

namespace sigverdict {
namespace {

bool uses(const Origin& origin, Port port) { return origin.destination.port == port || origin.source.port == port; }

bool in_user_plane(const Origin& origin) { return origin.tunnel || origin.radio || origin.sim; }

std::uint64_t address_pair(const Origin& origin) {
  return origin.source.address.hash() + origin.destination.address.hash();
}

}  // namespace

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
  origin.source.address.assign(packet.subspan(12, 4));
  origin.destination.address.assign(packet.subspan(16, 4));
  origin.cut_short = length > packet.size();
  const ByteView payload = packet.subspan(header_length, std::min(length, packet.size()) - header_length);
  if ((fragmentation & 0x3fff) != 0) {
    return fragment({id, packet[9], (fragmentation & 0x1fffU) * 8, (fragmentation & 0x2000) != 0, payload}, origin);
  }
  ip_payload(packet[9], payload, length - header_length - payload.size(), origin);
}

void IpStack::ipv6(ByteView packet, Origin& origin) {
  origin.source.address.assign(packet.subspan(8, 16));
  origin.destination.address.assign(packet.subspan(24, 16));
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
    case tcp_protocol: return tcp(payload, missing, origin);
    case sctp_protocol:
      if (!in_user_plane(origin)) return sctp_.add(payload, origin);
      user_sctp_.add(payload, origin);
      break;
    case esp_protocol: return esp(payload, missing, origin);
    case ip_in_ip:
    case ipv6_in_ip: return ip(payload, origin);
    case hop_by_hop:
    case routing:
    case ipv6_fragment:
    case authentication:
    case destination_options: return ipv6_headers(protocol, payload, missing, origin);
    case icmpv6_protocol: router_advertisement(payload, origin); break;
    case icmp_protocol:  // The SIP that an error quotes was not sent again.
    case igmp_protocol: break;
    default:
      // A UE's own tunnels are none of our business.
      if (in_user_plane(origin)) break;
      if (protocol == gre_protocol) return gre(payload, origin);
      if (protocol == mpls_in_ip) return mpls(payload, origin);
      if (unwrap({Wrapper::Kind::ip_protocol, protocol}, payload, origin)) return;
  }
  user_data(origin);
}

void IpStack::tcp(ByteView segment, std::size_t missing, Origin& origin) {
  ByteReader ports(segment);
  origin.source.port = ports.u16();
  origin.destination.port = ports.u16();
  origin.transport = Transport::tcp;
  if (streams_.add(segment, missing, origin)) return;
  if (starts_with_tls_record(segment)) {
    // A UE and its proxy may agree on TLS, and on its port, in a first REGISTER (TS 33.203 annex O).
    const std::uint64_t pair = address_pair(origin);
    const bool has_agreed = sip_peers_[pair % sip_peers_.size()] == pair && !uses(origin, https_port);
    if (uses(origin, sip_tls_port) || uses(origin, sip_port) || has_agreed) return sink_.emit(Unit::Kind::tls, origin);
  }
  user_data(origin);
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
  if (starts_as_sip(payload)) return sip_datagram(payload, origin);
  if (!in_user_plane(origin) && (log_over_udp(payload, origin) || tunnel_over_udp(payload, origin))) return;
  const bool is_esp = uses(origin, ipsec_nat_port) && ByteReader(payload).u32() != 0;  // RFC 3948 2.1.
  is_esp ? esp(payload, origin.cut_short ? 1 : 0, origin) : user_data(origin);
}

void IpStack::sip_datagram(ByteView payload, Origin& origin) {
  if (origin.sim) mark_scat_sip_log(origin);
  if (in_user_plane(origin)) {
    const std::uint64_t pair = address_pair(origin);
    sip_peers_[pair % sip_peers_.size()] = pair;
  }
  emit_sip_datagram(sink_, origin, payload);
}

bool IpStack::log_over_udp(ByteView payload, Origin& origin) {
  if (read_mac_over_udp(payload, origin, sink_) || read_hep(payload, origin, sink_)) return true;
  if (uses(origin, gsmtap_port) && phone_logs_.add_gsmtap(payload, origin)) return true;
  if (uses(origin, rls_port) && read_rls(payload, origin, sink_)) return true;
  if (origin.destination.port == qcsuper_nr_port && phone_logs_.add_qualcomm_nr(payload, origin)) return true;
  if (origin.destination.port != scat_ip_port || !stated_ip_size(payload)) return false;
  origin.sim = phone_logs_.slot_of(origin);
  ip(payload, origin);
  return true;
}

void IpStack::esp(ByteView packet, std::size_t missing, Origin& origin) {
  if (packet.size() < 16) return user_data(origin);
  if (const auto plain = missing == 0 ? open_null_esp(packet) : open_start_of_null_esp(packet)) {
    return ip_payload(plain->protocol, plain->data, missing, origin);
  }
  sink_.emit(Unit::Kind::esp, origin, packet);
}

// RFC 4861 4.2 and 4.6.2. Each session gets a /64 of its own (TS 23.501 5.8.2.2.3, TS 23.401 5.3.1.2.2).
void IpStack::router_advertisement(ByteView message, const Origin& origin) {
  constexpr std::uint8_t advertisement = 134;
  constexpr std::uint8_t prefix_information = 3;
  ByteReader reader(message);
  if (reader.u8() != advertisement) return;
  for (reader.skip(15); reader.remaining() >= 8;) {
    const ByteView option = reader.take(reader.rest()[1] * std::size_t{8});
    if (option.empty() || !reader.ok()) return;
    if (option[0] != prefix_information || option.size() != 32 || option[2] != 64) continue;
    const bool is_withdrawn = ByteReader(option.subspan(4)).u32() == 0;
    if (!is_withdrawn) sink_.emit(Unit::Kind::ipv6_prefix, origin, option.subspan(16, 8));
  }
}

void IpStack::user_data(const Origin& origin) {
  if (origin.radio) return;
  const std::uint64_t flow = hash_mix(hash_mix(origin.source.address.hash(), origin.destination.address.hash()),
                                      origin.tunnel ? origin.tunnel->teid : 0);
  Sighting& last = sightings_[flow % most_sightings];
  if (last.flow == flow && origin.time - last.time < std::chrono::seconds(1)) return;
  last = {flow, origin.time};
  sink_.emit(Unit::Kind::user_data, origin);
}

void IpStack::expire(Time now) {
  constexpr Duration patience = std::chrono::seconds(5);
  sctp_.settle(now);
  user_sctp_.settle(now);
  streams_.settle(now);
  if (now - expired_at_ < std::chrono::seconds(1)) return;
  const Time last_seen = std::exchange(expired_at_, now);
  for (Fragments::Datagram& part : fragments_.expire(now - patience)) {
    sink_.on_skipped("IP datagrams with missing fragments", part.origin.frame);
    if (!part.data.empty()) ip_payload(part.protocol, part.data, 1, part.origin);
  }
  sctp_.expire(now - patience);
  user_sctp_.expire(now - patience);
  if (now / patience != last_seen / patience) streams_.expire(now);
}

}  // namespace sigverdict
