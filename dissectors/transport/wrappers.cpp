// The link layers, tunnels and mirrors that IpStack opens itself.
#include "dissectors/transport/ip_header.h"
#include "dissectors/transport/ip_stack.h"
#include "dissectors/transport/ports.h"

namespace sigverdict {
namespace {

enum EtherType : std::uint16_t {
  longest_frame = 1500,  // Up to here, the field is a length, and LLC follows.
  ipv4_type = 0x0800,
  arp_type = 0x0806,
  erspan3_type = 0x22eb,
  bridged_type = 0x6558,
  vlan_type = 0x8100,
  ipv6_type = 0x86dd,
  ppp_type = 0x880b,
  mpls_type = 0x8847,
  mpls_upstream_type = 0x8848,
  pppoe_type = 0x8864,
  service_vlan_type = 0x88a8,
  erspan_type = 0x88be,
  vn_tag_type = 0x8926,
  old_service_vlan_type = 0x9100,
};

constexpr std::uint8_t gtp_user_packet = 255;

bool is_ip_packet(ByteView data, bool cut_short) {
  constexpr std::size_t longest_padding = 30;  // To Ethernet's smallest frame, and a check sequence.
  const std::optional<std::size_t> size = stated_ip_size(data);
  return size && (*size > data.size() ? cut_short : data.size() - *size <= longest_padding);
}

bool is_ethernet_frame(ByteView frame, bool cut_short) {
  ByteReader reader(frame);
  reader.skip(12);
  std::uint16_t type = reader.u16();
  while (type == vlan_type || type == service_vlan_type || type == old_service_vlan_type) {
    type = static_cast<std::uint16_t>(reader.u32());
  }
  if (type == ipv4_type || type == ipv6_type) return is_ip_packet(reader.rest(), cut_short);
  return type == mpls_type || type == pppoe_type || type == vn_tag_type || type == arp_type;
}

// Labs move GTP-U off its port to run two nodes on one address.
bool has_shape_of_gtp(ByteView payload) {
  return payload.size() >= 28 && payload[1] == gtp_user_packet &&
         ByteReader(payload.subspan(2)).u16() + 8U == payload.size();
}

}  // namespace

void IpStack::ethernet(ByteView frame, Origin& origin) {
  ByteReader reader(frame);
  reader.skip(12);
  const std::uint16_t type = reader.u16();
  ether_payload(type, reader.rest(), origin);
}

void IpStack::ether_payload(std::uint16_t type, ByteView payload, Origin& origin) {
  constexpr std::uint64_t snap_header = 0xaaaa03000000;  // RFC 1042.
  if (++origin.depth > deepest_nesting) return;
  ByteReader reader(payload);
  switch (type) {
    case ipv4_type:
    case ipv6_type: return ip(payload, origin);
    case vlan_type:
    case service_vlan_type:
    case old_service_vlan_type: reader.skip(2); break;
    case vn_tag_type: reader.skip(4); break;
    case mpls_type:
    case mpls_upstream_type: return mpls(payload, origin);
    case pppoe_type: reader.skip(6); return ppp(reader.rest(), origin);
    case ppp_type: return ppp(payload, origin);
    case bridged_type: return ethernet(payload, origin);
    case arp_type: return;
    default:
      if (type > longest_frame) unwrap({Wrapper::Kind::ethertype, type}, payload, origin);
      if (type > longest_frame || reader.number(6) != snap_header) return;
  }
  type = reader.u16();
  if (reader.ok()) ether_payload(type, reader.rest(), origin);
}

// RFC 1661 2. The address and control bytes may be left out, and the protocol may be one byte.
void IpStack::ppp(ByteView frame, Origin& origin) {
  constexpr std::uint16_t first_control_protocol = 0x8000;
  const std::uint16_t start = ByteReader(frame).u16();
  const bool is_cisco_hdlc = start == 0x0f00 || start == 0x8f00;
  ByteReader reader(frame.subspan(start == 0xff03 || is_cisco_hdlc ? 2 : 0));
  if (reader.empty()) return;
  const std::uint16_t protocol = (reader.rest()[0] & 1) != 0 && !is_cisco_hdlc ? reader.u8() : reader.u16();
  if (is_cisco_hdlc) return ether_payload(protocol, reader.rest(), origin);
  if (protocol == 0x21 || protocol == 0x57) return ip(reader.rest(), origin);
  if (protocol == 0x281) return ether_payload(mpls_type, reader.rest(), origin);
  if (protocol < first_control_protocol) unwrap({Wrapper::Kind::ppp_protocol, protocol}, reader.rest(), origin);
}

// Nothing names what follows the last label: IP, or a pseudowire with or without a control word (RFC 4385, RFC 4448).
void IpStack::mpls(ByteView packet, Origin& origin) {
  constexpr std::uint32_t bottom_of_stack = 0x100;
  ByteReader reader(packet);
  while (reader.ok() && (reader.u32() & bottom_of_stack) == 0) {
  }
  const ByteView payload = reader.rest();
  if (payload.size() < 4) return;
  const bool may_have_control_word = payload[0] >> 4 == 0;
  if (is_whole_ip_packet(payload)) return ip(payload, origin);
  if (may_have_control_word && is_ethernet_frame(payload.subspan(4), origin.cut_short))
    return ethernet(payload.subspan(4), origin);
  if (is_ethernet_frame(payload, origin.cut_short)) return ethernet(payload, origin);
  if (payload[0] >> 4 == 4 || payload[0] >> 4 == 6) return ip(payload, origin);
  if (may_have_control_word) ppp(payload.subspan(4), origin);  // RFC 4618.
}

// RFC 2784, RFC 2890 and PPTP. Also ERSPAN, with which switches send a mirrored port to a remote host.
void IpStack::gre(ByteView packet, Origin& origin) {
  enum Flag : std::uint16_t { checksum = 0xc000, key = 0x2000, sequence = 0x1000, acknowledgement = 0x0080 };
  ByteReader reader(packet);
  const std::uint16_t flags = reader.u16();
  const std::uint16_t type = reader.u16();
  for (const Flag flag : {checksum, key, sequence, acknowledgement}) reader.skip((flags & flag) != 0 ? 4 : 0);
  switch (type) {
    case erspan_type:
      reader.skip((flags & sequence) != 0 ? 8 : 0);  // Type I has no header.
      return ethernet(reader.rest(), origin);
    case erspan3_type: {
      constexpr unsigned ip_frame = 2;
      reader.skip(10);
      const std::uint16_t format = reader.u16();
      reader.skip((format & 1) != 0 ? 8 : 0);  // The platform's subheader.
      return (format >> 10 & 31) == ip_frame ? ip(reader.rest(), origin) : ethernet(reader.rest(), origin);
    }
    case ipv4_type:
    case ipv6_type:
    case bridged_type:
    case mpls_type:
    case ppp_type: return ether_payload(type, reader.rest(), origin);
    default: unwrap({Wrapper::Kind::ip_protocol, gre_protocol}, packet, origin);
  }
}

bool IpStack::tunnel_over_udp(ByteView payload, Origin& origin) {
  const std::uint16_t source = origin.source.port;
  const std::uint16_t destination = origin.destination.port;
  if ((source == gtp_port || destination == gtp_port || has_shape_of_gtp(payload)) && gtp(payload, origin)) return true;
  if (source == sctp_tunnel_port || destination == sctp_tunnel_port) {
    sctp_.add(payload, origin);
    return true;
  }
  if (payload.size() < 20) return false;
  ByteReader reader(payload);
  switch (destination) {
    case vxlan_port:
    case linux_vxlan_port: ethernet(payload.subspan(8), origin); return true;
    case mpls_port: mpls(payload, origin); return true;
    case geneve_port: {  // RFC 8926 3.1.
      const std::size_t options = (reader.u16() >> 8 & 63U) * 4;
      const std::uint16_t type = reader.u16();
      reader.skip(4 + options);
      ether_payload(type, reader.rest(), origin);
      return true;
    }
    default: break;
  }
  if (tzsp(payload, origin)) return true;
  if (source == ipsec_nat_port || destination == ipsec_nat_port) return false;
  for (const std::uint16_t port : {std::min(source, destination), std::max(source, destination)}) {
    if (unknown_.knows_udp_port(port) && unwrap({Wrapper::Kind::udp_port, port}, payload, origin)) return true;
  }
  return false;
}

// A router's mirror of Ethernet frames, on whatever port.
bool IpStack::tzsp(ByteView packet, Origin& origin) {
  enum Tag : std::uint8_t { padding, last };
  constexpr std::uint32_t received = 0x01000001;
  constexpr std::uint32_t to_be_sent = 0x01010001;
  ByteReader reader(packet);
  if (const std::uint32_t header = reader.u32(); header != received && header != to_be_sent) return false;
  for (std::uint8_t tag = reader.u8(); tag != last && reader.ok(); tag = reader.u8()) {
    if (tag != padding) reader.skip(reader.u8());
  }
  if (!is_ethernet_frame(reader.rest(), origin.cut_short)) return false;
  ethernet(reader.rest(), origin);
  return true;
}

// TS 29.281 5.1 and 5.2.
bool IpStack::gtp(ByteView packet, Origin& origin) {
  constexpr std::uint8_t session_container = 0x85;
  ByteReader reader(packet);
  const std::uint8_t flags = reader.u8();
  const std::uint8_t type = reader.u8();
  reader.skip(2);
  Tunnel tunnel{origin.source.address, origin.destination.address, reader.u32()};
  if (flags >> 4 != 3) return false;
  if (type != gtp_user_packet) return true;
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

bool IpStack::unwrap(const Wrapper& wrapper, ByteView data, Origin& origin) {
  if (++origin.depth > deepest_nesting) return false;
  const UnknownWrappers::Opened opened = unknown_.open(wrapper, data, origin.cut_short);
  if (!opened.ip_packet.empty()) ip(opened.ip_packet, origin);
  for (const Unwrapper::Content& content : opened.contents) {
    // The addresses so far are those of the wrapper.
    Origin inner{.frame = origin.frame, .time = origin.time, .cut_short = origin.cut_short, .depth = origin.depth};
    content.syntax ? sink_.emit(*content.syntax, inner, content.bytes) : ip(content.bytes, inner);
  }
  return opened.kind_is_known;
}

}  // namespace sigverdict
