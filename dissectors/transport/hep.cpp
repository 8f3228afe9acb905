#include "dissectors/transport/hep.h"

#include "dissectors/transport/sip_framing.h"

namespace sigverdict {
namespace {

constexpr std::string_view magic = "HEP3";
constexpr std::size_t header_size = 6;

Transport transport_of(std::uint8_t protocol) {
  for (const Transport known : {Transport::tcp, Transport::udp, Transport::sctp}) {
    if (protocol == static_cast<std::uint8_t>(known)) return known;
  }
  return Transport::none;
}

void read_chunks(ByteReader reader, Origin origin, UnitSink& sink) {
  enum Chunk : std::uint16_t {
    ip_protocol = 2,
    ipv4_source = 3,
    ipv4_destination = 4,
    ipv6_source = 5,
    ipv6_destination = 6,
    source_port = 7,
    destination_port = 8,
    payload = 15,
    compressed_payload = 16,
  };
  ByteView message;
  while (reader.remaining() >= header_size) {
    const std::uint16_t vendor = reader.u16();
    const std::uint16_t type = reader.u16();
    const std::size_t length = reader.u16();
    if (length < header_size) break;
    const ByteView value = reader.take(length - header_size);
    if (vendor != 0) continue;
    if (type == ip_protocol) origin.transport = transport_of(ByteReader(value).u8());
    if (type == ipv4_source || type == ipv6_source) origin.source.address = IpAddress(value);
    if (type == ipv4_destination || type == ipv6_destination) origin.destination.address = IpAddress(value);
    if (type == source_port) origin.source.port = ByteReader(value).u16();
    if (type == destination_port) origin.destination.port = ByteReader(value).u16();
    if (type == compressed_payload) sink.on_skipped("HEP packets with a compressed payload", origin.frame);
    if (type == payload) {
      message = value;
      origin.cut_short = !reader.ok();
    }
  }
  // Other payloads are RTCP reports and logs.
  if (starts_as_sip(message)) emit_sip_datagram(sink, origin, message);
}

// Versions 1 and 2 have no magic word, so the SIP behind the header tells.
bool read_fixed_header(ByteView packet, Origin origin, UnitSink& sink) {
  ByteReader reader(packet);
  const std::uint8_t version = reader.u8();
  reader.skip(1);
  const std::size_t address_size = reader.u8() == 2 ? 4 : 16;  // AF_INET6 differs between systems.
  origin.transport = transport_of(reader.u8());
  origin.source.port = reader.u16();
  origin.destination.port = reader.u16();
  origin.source.address = IpAddress(reader.take(address_size));
  origin.destination.address = IpAddress(reader.take(address_size));
  // Version 2 adds the time and the probe's number, with or without the compiler's padding.
  reader.skip(version == 2 ? 10 : 0);
  if (version == 2 && !starts_as_sip(reader.rest())) reader.skip(2);
  if (!starts_as_sip(reader.rest())) return false;
  emit_sip_datagram(sink, origin, reader.rest());
  return true;
}

}  // namespace

std::optional<std::size_t> hep_packet_size(ByteView bytes) {
  if (bytes.size() < header_size || !as_text(bytes).starts_with(magic)) return std::nullopt;
  return std::max<std::size_t>(ByteReader(bytes.subspan(magic.size())).u16(), header_size);
}

bool read_hep(ByteView packet, const Origin& carrier, UnitSink& sink) {
  const bool has_chunks = hep_packet_size(packet).has_value();
  if (!has_chunks && (packet.empty() || (packet[0] != 1 && packet[0] != 2))) return false;
  const Origin origin{.frame = carrier.frame, .time = carrier.time, .cut_short = carrier.cut_short};
  if (!has_chunks) return read_fixed_header(packet, origin, sink);
  while (const std::optional<std::size_t> size = hep_packet_size(packet)) {
    const ByteView one = packet.first(std::min(*size, packet.size()));
    read_chunks(ByteReader(one.subspan(header_size)), origin, sink);
    packet = packet.subspan(one.size());
  }
  return true;
}

}  // namespace sigverdict
