#include "dissectors/transport/sctp.h"

#include <fmt/core.h>

#include "dissectors/transport/loss.h"
#include "dissectors/transport/sctp_events.h"
#include "dissectors/transport/sip_framing.h"

namespace sigverdict {
namespace {

using State = SctpAssociation::State;

// RFC 9260 3.2, RFC 8260 2.1 and 2.3.1, RFC 3758 3.2.
enum ChunkType : std::uint8_t {
  data_chunk = 0,
  init = 1,
  init_ack = 2,
  sack = 3,
  abort_chunk = 6,
  shutdown_chunk = 7,
  shutdown_complete = 14,
  interleaved_data = 64,
  forward_tsn = 192,
  interleaved_forward_tsn = 194,
};

constexpr std::string_view cut_chunks = "SCTP chunks cut off by the snapshot length";

/// Where a packet of this flow was seen, with the association's own endpoints in place of its path's.
Origin on_association(const SctpWay& way, Origin origin) {
  origin.source = way.flow().origin.source;
  origin.destination = way.flow().origin.destination;
  if (way.association->syntax != Syntax::sip) origin.link = way.association->link;
  return origin;
}

/// The same for what has no message to tell its direction. The radio network opens the association, towards a fixed
/// port (TS 38.412 7, TS 36.412 7, TS 38.472 7).
Origin directed(const SctpWay& way, const Origin& seen) {
  Origin origin = on_association(way, seen);
  if (!origin.link) return origin;
  const bool from_fixed_port = syntax_of_sctp_ports(origin.source.port, 0).has_value();
  const bool to_fixed_port = syntax_of_sctp_ports(0, origin.destination.port).has_value();
  origin.direction = way.flow().direction;
  if (!origin.direction && way.association->is_starting()) {
    origin.direction = way.side == 0 ? Direction::uplink : Direction::downlink;
  } else if (!origin.direction && from_fixed_port != to_fixed_port) {
    origin.direction = to_fixed_port ? Direction::uplink : Direction::downlink;
  }
  return origin;
}

}  // namespace

void Sctp::add(ByteView packet, Origin origin) {
  ByteReader reader(packet);
  origin.source.port = reader.u16();
  origin.destination.port = reader.u16();
  origin.transport = Transport::sctp;
  const std::uint32_t tag = reader.u32();
  reader.skip(4);
  const bool packet_cut = origin.cut_short;
  // An INIT has no tag, and an ABORT may carry that of the other direction (RFC 9260 8.5.1).
  const bool has_own_tag = reader.remaining() >= 2 && packet[12] != init &&
                           !((packet[12] == abort_chunk || packet[12] == shutdown_complete) && (packet[13] & 1) != 0);
  SctpWay way = has_own_tag ? associations_.on_known_path(origin, tag) : associations_.between(origin);
  while (reader.remaining() >= 4) {
    Chunk chunk{reader.u8(), reader.u8()};
    const std::size_t length = reader.u16();
    if (length < 4) break;
    chunk.value = reader.take(length - 4);
    origin.cut_short = !reader.ok();
    if (chunk.type == data_chunk || chunk.type == interleaved_data) {
      read_data(chunk, tag, origin, way);
    } else {
      read_control(chunk, tag, origin, way);
      if (way && has_own_tag) way = associations_.on_known_path(origin, tag);  // A SACK may have joined it to another.
    }
    if (!reader.ok()) return;
    reader.skip(std::min((4 - length % 4) % 4, reader.remaining()));
  }
  if (packet_cut) sink_.on_skipped(cut_chunks, origin.frame);
}

void Sctp::read_data(const Chunk& chunk, std::uint32_t tag, const Origin& origin, SctpWay& way) {
  const bool first = (chunk.flags & 2) != 0;
  const bool last = (chunk.flags & 1) != 0;
  const bool interleaves = chunk.type == interleaved_data;
  ByteReader reader(chunk.value);
  const std::uint32_t tsn = reader.u32();
  const std::uint16_t stream = reader.u16();
  reader.skip(2);
  const std::uint32_t message_number = interleaves ? reader.u32() : 0;
  // In I-DATA, all fragments but the first have their own number here.
  const std::uint32_t payload_protocol = reader.u32();
  if (!reader.ok()) return sink_.on_skipped(cut_chunks, origin.frame);
  const ByteView payload = reader.rest();

  const std::optional<Syntax> syntax = first ? syntax_of(payload_protocol, origin, payload) : std::nullopt;
  const SctpAssociations::Data data{tsn, hash_mix(tsn, hash_bytes(payload)),
                                    syntax ? outline_of(*syntax, payload) : Outline()};
  if (!way) way = associations_.of_data(origin, tag, data);
  if (syntax) way.association->syntax = syntax;
  way.association->last_active = origin.time;
  if (!associations_.add_data(way, data, origin.time)) return;
  way.flow().origin = on_association(way, origin);
  way.flow().tsns.add(tsn, {origin.frame, origin.time});
  // What may have led to this message is reported before it.
  for (const SctpWay& one : {way, way.turned()}) {
    report_losses(one, origin.time, true);
    watch_holes(one);
  }
  if (first && last) return deliver(way, payload_protocol, origin, payload);

  SctpFragments::Key key{way.flow().serial, tsn};
  if (interleaves) {
    const std::uint64_t message = hash_mix(hash_mix(stream, chunk.flags & 4U), message_number);
    key = {hash_mix(key.first, message), first ? 0 : payload_protocol};
  }
  if (const auto whole = fragments_.add(key, {first, last, payload_protocol, origin, to_bytes(payload)})) {
    deliver(way, whole->payload_protocol, whole->origin, whole->data);
  }
}

void Sctp::read_control(const Chunk& chunk, std::uint32_t tag, const Origin& origin, SctpWay way) {
  if (chunk.type == init) return read_init(chunk.value, origin);
  if (!way) way = associations_.with_tag(origin, tag);
  if (way) way.association->last_active = origin.time;
  if (way && (chunk.type == sack || chunk.type == shutdown_chunk)) read_acknowledgement(chunk, origin, way);
  if (chunk.type == abort_chunk || chunk.type == shutdown_chunk) read_ending(chunk, origin, way);
  if (!way || chunk.value.size() < 4) return;
  if (chunk.type == init_ack) read_init_ack(chunk.value, origin, way);
  if (chunk.type == forward_tsn || chunk.type == interleaved_forward_tsn) {
    way.flow().tsns.abandon(ByteReader(chunk.value).u32());
  }
}

void Sctp::read_init(ByteView value, const Origin& origin) {
  constexpr Duration shortest_timeout = std::chrono::milliseconds(100);  // Sooner than that, it is a copy.
  if (value.size() < 16) return;
  const SctpWay way = associations_.of_init(origin, ByteReader(value).u32(), ByteReader(value.subspan(12)).u32());
  SctpAssociation& association = *way.association;
  association.last_active = origin.time;
  if (association.state != State::asked || origin.time - association.opened_at < shortest_timeout) return;
  association.state = State::asked_again;
  if (is_between_nodes(way)) emit_sctp_event(sink_, SctpEvent::init_repeated, directed(way, origin));
}

void Sctp::read_init_ack(ByteView value, const Origin& origin, const SctpWay& way) {
  SctpAssociation& association = *way.association;
  if (value.size() < 16 || !association.is_starting() || association.state == State::answered) return;
  association.state = State::answered;
  associations_.set_tag(way.turned(), ByteReader(value).u32());
  way.flow().tsns.start_at(ByteReader(value.subspan(12)).u32(), origin.time);
  const std::shared_ptr<SctpAssociation> former = association.predecessor.lock();
  if (!former || former->state != State::open) return;
  // It is told as coming from the node that sent the INIT.
  const SctpWay restarted{former, former->flows[0].origin.source == way.back().origin.source ? 0U : 1U};
  if (is_between_nodes(restarted)) emit_sctp_event(sink_, SctpEvent::restart, directed(restarted, origin));
  former->state = State::closed;
}

// RFC 9260 3.3.4 and 3.3.8.
void Sctp::read_acknowledgement(const Chunk& chunk, const Origin& origin, SctpWay way) {
  ByteReader reader(chunk.value);
  const std::uint32_t cumulative = reader.u32();
  if (!reader.ok()) return;
  associations_.find_other_direction(way, cumulative, std::nullopt);
  TsnWindow& tsns = way.back().tsns;
  if (!tsns.started()) {
    // Only data draw a SACK, but the first one may be for what passed just before the capture began.
    const Time opened_at = way.association->opened_at;
    const bool was_due = chunk.type == sack && origin.time - opened_at > std::chrono::milliseconds(500);
    tsns.start_at(was_due ? cumulative : cumulative + 1, opened_at);
  }
  const TsnWindow::Sighting sighting{origin.frame, origin.time};
  tsns.acknowledge(cumulative, sighting);
  reader.skip(4);
  std::size_t blocks = reader.u16();
  for (reader.skip(2); blocks > 0 && reader.remaining() >= 4; --blocks) {
    const std::uint16_t start = reader.u16();
    const std::uint16_t end = reader.u16();
    if (start <= end) tsns.acknowledge_block(cumulative + start, cumulative + end, sighting);
  }
  watch_holes(way.turned());
}

void Sctp::read_ending(const Chunk& chunk, const Origin& origin, SctpWay way) {
  if (!way && !syntax_of_sctp_ports(origin.source.port, origin.destination.port)) return;
  if (!way) way = associations_.open(origin);
  if (way.association->state == State::closed) return;
  for (const SctpWay& one : {way, way.turned()}) report_losses(one, origin.time, true);
  if (is_between_nodes(way) && chunk.type == shutdown_chunk) {
    emit_sctp_event(sink_, SctpEvent::shutdown, directed(way, origin));
  } else if (is_between_nodes(way)) {
    const bool refuses = way.association->is_starting() && way.side == 1;
    emit_sctp_event(sink_, refuses ? SctpEvent::refusal : SctpEvent::abort, directed(way, origin), chunk.value);
  }
  way.association->state = State::closed;
}

bool Sctp::is_between_nodes(const SctpWay& way) const {
  const std::optional<Syntax> syntax = way.association->syntax;
  return plane_ == Plane::network && (syntax == Syntax::ngap || syntax == Syntax::s1ap || syntax == Syntax::f1ap);
}

std::optional<Syntax> Sctp::syntax_of(std::uint32_t payload_protocol, const Origin& origin, ByteView message) const {
  // RFC 4168 5.1 asks for the identifier 0, but not every stack does so.
  if (starts_as_sip(message)) return Syntax::sip;
  if (plane_ == Plane::user) return std::nullopt;
  if (const std::optional<Syntax> named = syntax_of_payload_protocol(payload_protocol)) return named;
  if (const std::optional<Syntax> usual = syntax_of_sctp_ports(origin.source.port, origin.destination.port))
    return usual;
  return payload_protocol == 0 ? guess_application_protocol(message) : std::nullopt;
}

void Sctp::deliver(const SctpWay& way, std::uint32_t payload_protocol, const Origin& origin, ByteView message) {
  std::optional<Syntax> syntax = syntax_of(payload_protocol, origin, message);
  // A message that is cut short cannot be guessed, but its association has shown others.
  if (!syntax && payload_protocol == 0 && is_between_nodes(way)) syntax = way.association->syntax;
  if (!syntax) return;
  way.association->syntax = syntax;
  const bool is_management = syntax == Syntax::m3ua && (message.size() < 3 || message[2] != 1);
  if (!is_management) sink_.emit(*syntax, on_association(way, origin), message);
}

void Sctp::watch_holes(const SctpWay& way) {
  const Time due = way.flow().tsns.next_due();
  if (due == Time::max()) return;
  with_holes_[way.flow().serial] = way;
  next_due_ = std::min(next_due_, due);
}

void Sctp::report_losses(const SctpWay& way, Time now, bool all_acknowledged) {
  const std::optional<Syntax> syntax = way.association->syntax;
  for (const TsnWindow::Hole& hole : way.flow().tsns.take_losses(now, all_acknowledged)) {
    // Converters such as text2pcap number both directions in one series, under one tag.
    const bool is_made_up = !hole.acknowledged && way.flow().tag == way.back().tag;
    if (!syntax || is_made_up || (plane_ == Plane::user && syntax != Syntax::sip)) continue;
    Origin origin = directed(way, way.flow().origin);
    origin.frame = hole.proof.frame;
    origin.time = hole.proof.time;
    const std::int64_t count = hole.end - hole.first;
    const std::string chunks = count == 1 ? "an SCTP chunk" : fmt::format("{} SCTP chunks", count);
    emit_loss(sink_, *syntax, origin,
              hole.acknowledged ? fmt::format("the capture lacks {} that the receiver acknowledged", chunks)
                                : fmt::format("sequence numbers show that the capture lacks {}", chunks),
              hole.since);
  }
}

void Sctp::settle(Time now) {
  if (now <= next_due_) return;
  next_due_ = Time::max();
  for (const auto& [serial, way] : std::exchange(with_holes_, {})) {
    report_losses(way, now, false);
    watch_holes(way);
  }
}

void Sctp::expire(Time time) {
  fragments_.expire(time);
  associations_.expire(time);
}

}  // namespace sigverdict
