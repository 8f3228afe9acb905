#include "dissectors/capture/exported_packets.h"

#include <wsutil/exported_pdu_tlvs.h>

#include "dissectors/byte_writer.h"
#include "dissectors/capture/packet.h"

namespace sigverdict {
namespace {

// The file is big-endian, so an option of pcapng and a tag of an exported PDU differ only in how they count padding.
enum class Padding : std::uint8_t { counted, not_counted };

void write_item(ByteWriter& out, std::uint16_t code, ByteView value, Padding padding) {
  constexpr std::size_t longest = 60'000;
  value = value.first(std::min(value.size(), longest));
  out.number(code, 2);
  out.number(padding == Padding::counted ? (value.size() + 3) / 4 * 4 : value.size(), 2);
  out.append(value);
  out.pad_to(4);
}

void write_number_tag(ByteWriter& out, std::uint16_t tag, std::uint32_t value) {
  out.number(tag, 2);
  out.number(4, 2);
  out.number(value, 4);
}

void write_block(ByteWriter& out, std::uint32_t type, const ByteWriter& body) {
  const std::size_t length = body.bytes().size() + 12;
  out.number(type, 4);
  out.number(length, 4);
  out.append(body.bytes());
  out.number(length, 4);
}

std::uint32_t port_type(Transport transport) {
  switch (transport) {
    case Transport::sctp: return EXP_PDU_PT_SCTP;
    case Transport::tcp: return EXP_PDU_PT_TCP;
    case Transport::udp: return EXP_PDU_PT_UDP;
    default: return EXP_PDU_PT_NONE;
  }
}

}  // namespace

Bytes exported_pdu(const ExportedPacket& packet) {
  const auto& [source, destination] = std::tie(packet.route.source, packet.route.destination);
  ByteWriter out;
  write_item(out, EXP_PDU_TAG_DISSECTOR_NAME, as_bytes(packet.dissector), Padding::counted);
  if (source.address && destination.address) {
    write_item(out, source.address.is_v6() ? EXP_PDU_TAG_IPV6_SRC : EXP_PDU_TAG_IPV4_SRC, source.address.bytes(),
               Padding::counted);
    write_item(out, destination.address.is_v6() ? EXP_PDU_TAG_IPV6_DST : EXP_PDU_TAG_IPV4_DST,
               destination.address.bytes(), Padding::counted);
    write_number_tag(out, EXP_PDU_TAG_PORT_TYPE, port_type(packet.route.transport));
  }
  if (source.port != 0) {
    write_number_tag(out, EXP_PDU_TAG_SRC_PORT, source.port);
    write_number_tag(out, EXP_PDU_TAG_DST_PORT, destination.port);
  }
  write_number_tag(out, EXP_PDU_TAG_ORIG_FNO, packet.original_frame);
  constexpr std::uint16_t info_column_tag = 36;
  if (!packet.summary.empty()) write_item(out, info_column_tag, as_bytes(packet.summary), Padding::counted);
  write_item(out, EXP_PDU_TAG_END_OF_OPT, {}, Padding::counted);
  out.append(packet.data);
  return out.take();
}

Bytes export_header() {
  constexpr std::uint16_t application_option = 4;
  ByteWriter section;
  section.number(0x1a2b3c4d, 4);
  section.number(0x00010000, 4);  // Version 1.0
  section.number(UINT64_MAX, 8);  // Its length is not told.
  write_item(section, application_option, as_bytes("sigverdict"), Padding::not_counted);
  section.number(0, 4);
  ByteWriter interface;
  interface.number(static_cast<std::uint16_t>(LinkType::exported_pdu), 2);
  interface.number(0, 6);
  ByteWriter out;
  write_block(out, 0x0a0d0d0a, section);
  write_block(out, 1, interface);
  return out.take();
}

Bytes export_block(const ExportedPacket& packet) {
  constexpr std::uint16_t comment_option = 1;
  constexpr std::uint32_t enhanced_packet = 6;
  const Bytes data = exported_pdu(packet);
  ByteWriter body;
  body.number(0, 4);
  body.number(static_cast<std::uint64_t>(packet.timestamp / std::chrono::microseconds(1)), 8);
  body.number(data.size(), 4);
  body.sized(data);
  body.pad_to(4);
  for (const std::string& comment : packet.comments)
    write_item(body, comment_option, as_bytes(comment), Padding::not_counted);
  body.number(0, 4);
  ByteWriter out;
  write_block(out, enhanced_packet, body);
  return out.take();
}

}  // namespace sigverdict
