#include "dissectors/links/user_plane_reader.h"

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {

void UserPlaneReader::read_bearer(const ConnectionPtr& connection, std::uint8_t drb, ByteView ip_packet,
                                  Origin origin) {
  origin.radio->channel = drb;
  origin.radio->id = static_cast<std::uint64_t>(connection->id);
  senders_.try_emplace(origin.radio->id, connection);
  origin.depth = 0;
  now_ = origin.time;
  stack_.ip(ip_packet, origin);
}

void UserPlaneReader::note_data(const ConnectionPtr& connection, const Origin& origin) {
  UserPacket packet{.message = {origin.time, {origin.frame}}, .direction = origin.direction};
  arrivals_.add_other(origin, connection, std::move(packet));
}

// What is given up on after a wait comes late, and must not turn time back.
void UserPlaneReader::on_unit(Unit unit) {
  unit.origin.time = std::max(unit.origin.time, now_);
  if (unit.kind != Unit::Kind::signalling || unit.job.pdu.syntax == Syntax::sip) read(unit);
}

void UserPlaneReader::read_esp(Unit& unit, UserPacket& packet) {
  // A packet this small is a bare acknowledgement of TCP.
  constexpr std::size_t largest_without_sip = 96;
  const Origin& origin = unit.origin;
  std::variant<EspPayload, Unreadable> opened = keys_.open(unit.job.pdu.bytes, origin);
  packet.kind = UserPacket::Kind::esp;
  if (const auto* plain = std::get_if<EspPayload>(&opened)) {
    Origin inner = origin;
    stack_.ip_payload(plain->next_header, plain->data, 0, inner);
    packet.kind = UserPacket::Kind::data;
  } else if (origin.cut_short) {
    packet.message.unreadable = cut_short(strata().sip);
  } else if (unit.job.pdu.bytes.size() > largest_without_sip) {
    packet.message.unreadable = std::get<Unreadable>(std::move(opened));
  }
}

void UserPlaneReader::read(Unit& unit) {
  const Origin& origin = unit.origin;
  now_ = origin.time;
  UserPacket packet{.message = {origin.time, {origin.frame}},
                    .route = {origin.source, origin.destination, origin.transport, origin.tunnel, {}, origin.sim}};
  RequestPtr sip;
  switch (unit.kind) {
    case Unit::Kind::signalling:
      packet.kind = UserPacket::Kind::sip;
      if (origin.cut_short) packet.message.unreadable = cut_short(strata().sip);
      sip = make_request(std::move(unit.job));
      keys_.observe(sip, origin);
      break;
    case Unit::Kind::esp: read_esp(unit, packet); break;
    case Unit::Kind::tls:
      packet.kind = UserPacket::Kind::tls;
      packet.message.unreadable = {strata().sip, "under TLS",
                                   "Capture behind the node that ends TLS, or have it mirror SIP as HEP."};
      break;
    case Unit::Kind::ipv6_prefix:
      packet.kind = UserPacket::Kind::ipv6_prefix;
      unit.job.pdu.bytes.resize(16);
      packet.prefix = IpAddress(unit.job.pdu.bytes);
      break;
    case Unit::Kind::loss:
      packet.kind = UserPacket::Kind::loss;
      packet.loss = Gap{.time = origin.time,
                        .reason = std::move(unit.reason),
                        .frame = origin.frame,
                        .hides = strata().sip,
                        .since = unit.since};
      break;
    default: break;
  }
  const auto sender = origin.radio ? senders_.find(origin.radio->id) : senders_.end();
  const ConnectionPtr on_air = sender != senders_.end() ? sender->second.lock() : nullptr;
  if (on_air && (sip || unit.kind == Unit::Kind::esp)) on_air->sip_bearers |= 1ULL << origin.radio->channel % 64;
  const ConnectionPtr log = on_air ? nullptr : logs_(origin);
  const bool is_modems_own = log && origin.sim && origin.direction;
  if (on_air || is_modems_own) packet.direction = origin.direction;
  if (on_air) packet.drb = origin.radio->channel;
  if (log) packet.logged = log->subscriber->id;
  arrivals_.add_other(origin, is_modems_own ? log : on_air, std::move(packet), std::move(sip));
}

void UserPlaneReader::expire(Time now) {
  keys_.expire(now);
  std::erase_if(senders_, [](const auto& entry) { return entry.second.expired(); });
}

}  // namespace sigverdict
