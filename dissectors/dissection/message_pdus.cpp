#include "dissectors/dissection/message_pdus.h"

namespace sigverdict {
namespace {

// Workers are forked, so its address holds in all of them.
const FieldSpec attached_field{.name = "attached pdu", .type = FieldType::bytes, .hidden = true};

void write_pdu(ByteWriter& writer, const Pdu& pdu) {
  writer.number(static_cast<std::uint8_t>(pdu.syntax), 1);
  writer.number(pdu.direction ? 1U + static_cast<std::uint8_t>(*pdu.direction) : 0U, 1);
  writer.sized(pdu.bytes);
}

Pdu read_pdu(ByteReader& reader) {
  Pdu pdu{static_cast<Syntax>(reader.u8())};
  if (const std::uint8_t direction = reader.u8(); direction != 0) pdu.direction = static_cast<Direction>(direction - 1);
  pdu.bytes = to_bytes(take_sized(reader));
  return pdu;
}

// Keys pass only between nodes: down from the core, or across in a handover.
bool may_hold_keys(const MessageKind& kind, Syntax syntax) {
  const bool is_rrc = info(syntax).direction.has_value();
  return !is_rrc && !kind.carrier && (kind.direction != Direction::uplink || kind.name.starts_with("Handover"));
}

}  // namespace

void write_pdus(ByteWriter& writer, const std::vector<Pdu>& pdus) {
  writer.number(pdus.size(), 4);
  for (const Pdu& pdu : pdus) write_pdu(writer, pdu);
}

std::vector<Pdu> read_pdus(ByteReader& reader) {
  std::vector<Pdu> pdus(reader.u32());
  for (Pdu& pdu : pdus) pdu = read_pdu(reader);
  return pdus;
}

Bytes pack_pdus(const MessagePdus& pdus) {
  ByteWriter writer;
  writer.number(pdus.carrier_number, 8);
  writer.number(pdus.may_hold_keys ? 1 : 0, 1);
  write_pdus(writer, pdus.carriers);
  write_pdus(writer, pdus.sent_nas);
  for (const PlainPdu& plain : pdus.plain) {
    write_pdu(writer, plain.pdu);
    writer.number(plain.position, 4);
  }
  return writer.take();
}

MessagePdus unpack_pdus(ByteView bytes) {
  ByteReader reader(bytes);
  MessagePdus pdus{reader.number(8), reader.u8() != 0, read_pdus(reader), read_pdus(reader)};
  while (!reader.empty()) pdus.plain.push_back({read_pdu(reader), reader.u32()});
  return pdus;
}

void attach_pdu(const Pdu& pdu, Dissections& dissections) {
  if (dissections.outer.layers.empty() || pdu.syntax == Syntax::sip) return;
  ByteWriter writer;
  write_pdu(writer, pdu);
  dissections.outer.layers.front().fields.add(attached_field, as_text(writer.bytes()));
}

MessagePdus attached_pdus(const Message& message) {
  MessagePdus pdus;
  for (const Layer& layer : message.layers) {
    layer.fields.root().for_each(attached_field, [&](Field attached) {
      ByteReader reader(attached.bytes());
      const Pdu& carrier = pdus.carriers.emplace_back(read_pdu(reader));
      pdus.may_hold_keys |= may_hold_keys(*layer.kind, carrier.syntax);
      if (const std::optional<Syntax> nas = carried_nas(carrier.syntax)) {
        for (const Field sent : layer.fields.all("nas"))
          pdus.sent_nas.push_back({*nas, message.direction, to_bytes(sent.bytes())});
      }
    });
  }
  return pdus;
}

}  // namespace sigverdict
