#include "dissectors/transport/sctp.h"

namespace sigverdict {
namespace {

std::optional<Syntax> syntax_of(std::uint32_t protocol, const Origin& origin, ByteView message) {
  struct Known {
    std::uint32_t protocol;
    std::uint16_t port;
    Syntax syntax;
  };
  constexpr Known known[] = {
      {60, 38412, Syntax::ngap}, {18, 36412, Syntax::s1ap}, {62, 38472, Syntax::f1ap}, {3, 2905, Syntax::m3ua}};
  for (const Known& entry : known) {
    // Some stacks send the identifier in host byte order.
    if (protocol == entry.protocol || protocol == entry.protocol << 24) return entry.syntax;
  }
  for (const Known& entry : known) {
    if (origin.source.port == entry.port || origin.destination.port == entry.port) return entry.syntax;
  }
  return protocol == 0 ? guess_application_protocol(message) : std::nullopt;
}

}  // namespace

std::optional<Syntax> guess_application_protocol(ByteView pdu) {
  ByteReader reader(pdu);
  const std::uint8_t choice = reader.u8();
  reader.skip(1);
  const std::uint8_t criticality = reader.u8();
  std::size_t length = reader.u8();
  if (length >= 0x80) length = (length & 0x3f) << 8 | reader.u8();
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

void Sctp::add(ByteView packet, Origin origin) {
  constexpr std::uint8_t data_chunk = 0;
  ByteReader reader(packet);
  origin.source.port = reader.u16();
  origin.destination.port = reader.u16();
  origin.transport = Transport::sctp;
  // Without addresses, so that a retransmission on another path is recognised.
  const std::uint64_t flow = ByteReader(packet).number(8);
  reader.skip(8);
  const bool packet_cut = origin.cut_short;
  while (reader.remaining() >= 4) {
    const std::uint8_t type = reader.u8();
    const std::uint8_t flags = reader.u8();
    const std::size_t length = reader.u16();
    if (length < 4) break;
    const ByteView chunk = reader.take(length - 4);
    origin.cut_short = !reader.ok();
    if (type == data_chunk) add_data(chunk, flags, flow, origin);
    if (!reader.ok()) return;
    reader.skip(std::min((4 - length % 4) % 4, reader.remaining()));
  }
  if (packet_cut) sink_.on_skipped("SCTP chunks cut off by the snapshot length", origin.frame);
}

void Sctp::add_data(ByteView chunk, std::uint8_t flags, std::uint64_t flow, const Origin& origin) {
  ByteReader reader(chunk);
  const std::uint32_t sequence = reader.u32();
  reader.skip(4);
  const std::uint32_t protocol = reader.u32();
  if (!reader.ok()) return sink_.on_skipped("SCTP chunks cut off by the snapshot length", origin.frame);
  if (!seen_.insert(hash_mix(hash_mix(flow, sequence), hash_bytes(reader.rest())), origin.time)) return;
  const bool first = (flags & 2) != 0;
  const bool last = (flags & 1) != 0;
  if (first && last) return deliver(reader.rest(), protocol, origin);
  reassemble({hash_mix(flow, origin.source.hash()), sequence}, {first, last, origin, to_bytes(reader.rest())},
             protocol);
}

void Sctp::reassemble(ChunkKey key, Chunk chunk, std::uint32_t protocol) {
  constexpr std::size_t most_fragments = 4096;
  Origin origin = chunk.origin;
  if (fragments_.size() == most_fragments) expire(Time::max());
  fragments_[key] = std::move(chunk);
  ChunkKey first = key;
  ChunkKey last = key;
  while (fragments_.contains(first) && !fragments_[first].first) --first.second;
  while (fragments_.contains(last) && !fragments_[last].last) ++last.second;
  if (!fragments_.contains(first) || !fragments_.contains(last)) return;
  Bytes message;
  for (key = first; key.second != last.second + 1; ++key.second) {
    const auto piece = fragments_.extract(key);
    if (!origin.cut_short || key == first)
      message.insert(message.end(), piece.mapped().data.begin(), piece.mapped().data.end());
    origin.cut_short |= piece.mapped().origin.cut_short;
  }
  deliver(message, protocol, origin);
}

void Sctp::deliver(ByteView message, std::uint32_t protocol, const Origin& origin) {
  const std::optional<Syntax> syntax = syntax_of(protocol, origin, message);
  const bool is_management = syntax == Syntax::m3ua && (message.size() < 3 || message[2] != 1);
  if (syntax && !is_management) sink_.emit(*syntax, origin, message);
}

void Sctp::expire(Time time) {
  std::erase_if(fragments_, [&](const auto& entry) {
    const Origin& origin = entry.second.origin;
    if (origin.time < time) sink_.on_skipped("SCTP fragments of incomplete messages", origin.frame);
    return origin.time < time;
  });
}

}  // namespace sigverdict
