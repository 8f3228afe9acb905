#include "dissectors/transport/application_protocol.h"

#include "dissectors/byte_reader.h"

namespace sigverdict {
namespace {

struct Registration {
  Syntax syntax;
  std::uint32_t payload_protocol;
  std::uint16_t port;
};
constexpr Registration registrations[] = {
    {Syntax::ngap, 60, 38412}, {Syntax::s1ap, 18, 36412}, {Syntax::f1ap, 62, 38472}, {Syntax::m3ua, 3, 2905}};

/// The codes of common procedures, by who starts them (TS 38.413 9.4.7, TS 36.413 9.3.6, TS 38.473 9.4.7).
struct Procedures {
  Syntax syntax;
  std::uint16_t ran_id_element;
  std::uint8_t setup;
  Bytes from_ran;
  Bytes from_core;
};

const Procedures* procedures_of(Syntax syntax) {
  static const Procedures all[] = {
      {Syntax::ngap, 85, 21, {11, 12, 15, 21, 25, 35, 42, 44, 46}, {0, 4, 13, 14, 24, 26, 28, 29, 40, 41}},
      {Syntax::s1ap, 8, 17, {0, 2, 3, 12, 13, 17, 18, 22, 29}, {1, 5, 6, 7, 9, 10, 11, 21, 23}},
      {Syntax::f1ap, 41, 1, {1, 3, 10, 11, 13}, {4, 5, 6, 7, 12, 18}},
  };
  const Procedures* found = std::ranges::find(all, syntax, &Procedures::syntax);
  return found != std::end(all) ? found : nullptr;
}

// X.691 11.9.
std::size_t read_length(ByteReader& reader) {
  const std::size_t first = reader.u8();
  return first < 0x80 ? first : (first & 0x3f) << 8 | reader.u8();
}

}  // namespace

std::optional<Syntax> syntax_of_payload_protocol(std::uint32_t identifier) {
  for (const Registration& entry : registrations) {
    // Some stacks send the identifier in host byte order.
    if (identifier == entry.payload_protocol || identifier == entry.payload_protocol << 24) return entry.syntax;
  }
  return std::nullopt;
}

std::optional<Syntax> syntax_of_sctp_ports(std::uint16_t source, std::uint16_t destination) {
  for (const Registration& entry : registrations) {
    if (source == entry.port || destination == entry.port) return entry.syntax;
  }
  return std::nullopt;
}

std::optional<Syntax> guess_application_protocol(ByteView pdu) {
  ByteReader reader(pdu);
  const std::uint8_t choice = reader.u8();
  reader.skip(1);
  const std::uint8_t criticality = reader.u8();
  const std::size_t length = read_length(reader);
  if ((choice & 0x9f) != 0 || (criticality & 0x3f) != 0 || length != reader.remaining() || reader.u16() != 0) {
    return std::nullopt;
  }
  reader.skip(1);
  const std::uint16_t element = reader.u16();
  if (!reader.ok()) return std::nullopt;
  const auto among = [&](std::initializer_list<int> elements) { return std::ranges::count(elements, element) > 0; };
  // The UE's identifiers, or what opens the set-up and paging messages.
  if (among({10, 85, 114, 115, 27, 1})) return Syntax::ngap;
  if (among({0, 8, 99, 80, 59, 61, 105})) return Syntax::s1ap;
  if (among({40, 41, 78})) return Syntax::f1ap;
  return std::nullopt;
}

Outline outline_of(Syntax syntax, ByteView pdu) {
  const Procedures* procedures = procedures_of(syntax);
  if (procedures == nullptr || pdu.size() < 2) return {};
  ByteReader reader(pdu);
  const bool is_outcome = reader.u8() != 0;
  const std::uint8_t code = reader.u8();
  Outline outline;
  const bool from_ran = std::ranges::count(procedures->from_ran, code) > 0;
  if (from_ran || std::ranges::count(procedures->from_core, code) > 0) {
    outline.direction = from_ran != is_outcome ? Direction::uplink : Direction::downlink;
  }
  if (code == procedures->setup) return {outline.direction, code, !is_outcome};
  reader.skip(1);
  read_length(reader);
  reader.skip(3);
  while (!outline.topic && !reader.empty()) {
    const std::uint16_t element = reader.u16();
    reader.skip(1);
    const ByteView value = reader.take(read_length(reader));
    if (reader.ok() && element == procedures->ran_id_element) outline.topic = hash_bytes(value);
  }
  return outline;
}

}  // namespace sigverdict
