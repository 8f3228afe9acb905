#include "dissectors/transport/exported_pdu.h"

namespace sigverdict {

ExportedPdu parse_exported_pdu(ByteView record, Origin& origin) {
  enum Tag : std::uint16_t {
    end_tag = 0,
    dissector = 12,
    heuristic = 13,
    table = 14,
    ipv4_source = 20,
    ipv4_destination = 21,
    ipv6_source = 22,
    ipv6_destination = 23,
    port_type = 24,
    source_port = 25,
    destination_port = 26,
    table_entry = 32,
  };
  constexpr Transport transports[] = {Transport::none, Transport::sctp, Transport::tcp, Transport::udp};
  ByteReader reader(record);
  ExportedPdu pdu;
  for (bool more = true; more && reader.ok();) {
    const std::uint16_t tag = reader.u16();
    const ByteView value = reader.take(reader.u16());
    const std::uint64_t number = ByteReader(value).number(std::min<std::size_t>(value.size(), 4));
    more = tag != end_tag;
    if (tag >= dissector && tag <= table) pdu.name = as_text(value).substr(0, as_text(value).find('\0'));
    if (tag == table_entry) pdu.table_entry = static_cast<std::uint32_t>(number);
    if (tag == ipv4_source || tag == ipv6_source) origin.source.address = IpAddress(value);
    if (tag == ipv4_destination || tag == ipv6_destination) origin.destination.address = IpAddress(value);
    if (tag == source_port) origin.source.port = static_cast<std::uint16_t>(number);
    if (tag == destination_port) origin.destination.port = static_cast<std::uint16_t>(number);
    if (tag == port_type && number < std::size(transports)) origin.transport = transports[number];
  }
  if (origin.transport == Transport::sctp && origin.source.address && pdu.name != "sip") {
    origin.link = static_cast<LinkId>(origin.source.hash() + origin.destination.hash());
  }
  pdu.data = reader.rest();
  return pdu;
}

}  // namespace sigverdict
