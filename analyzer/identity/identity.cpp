#include "analyzer/identity/identity.h"

#include "model/claims.h"

namespace sigverdict {
namespace {

using Kind = UserPacket::Kind;

// What makes a message the same one when it is sent again (RFC 3261 17.2.3, RFC 3262 4).
std::uint64_t transaction_hash(const Layer& sip) {
  const Fields& fields = sip.fields;
  std::uint64_t hash = hash_mix(sip.kind->index, static_cast<std::uint64_t>(fields["rseq"].number().value_or(0)));
  for (const Field field :
       {fields["call_id"], fields["cseq"], fields["via"]["branch"], fields["to"]["tag"], fields["uri"]}) {
    hash = hash_mix(hash, hash_bytes(field.bytes()));
  }
  return hash;
}

}  // namespace

void Identity::on_signal(Signal&& signal) {
  std::visit([this](auto& one) { take(one); }, signal);
}

void Identity::take(const TimeMark& mark) {
  constexpr Duration sweep_interval = std::chrono::seconds(20);
  now_ = mark.now;
  sink_.on_time(mark.settled);
  if (now_ - swept_at_ < sweep_interval) return;
  swept_at_ = now_;
  registry_.expire(mark.settled);
  placer_.expire(now_);
}

void Identity::set_visible(UeView& ue, Strata signalling) const {
  ue.visible = signalling | (ue.visible.overlaps(strata_.sip) ? strata_.sip : Strata());
}

void Identity::take(const Visibility& visibility) {
  set_visible(*registry_.of(visibility.subscriber, now_)->view, visibility.visible);
}

void Identity::take(Signalling& signalling) {
  if (!signalling.subscriber) {
    sink_.on_signalling(nullptr, std::move(signalling));
    return;
  }
  const SubscriberState& state = *signalling.subscriber;
  const Message& message = signalling.message;
  const UePtr& ue = registry_.of(state.id, message.time);
  if (signalling.is_paging) {
    if (ue->view->identity.identifiers.empty()) ue->learn_names(signalling);
    sink_.on_signalling(ue.get(), std::move(signalling));
    return;
  }
  set_visible(*ue->view, state.visible);
  ue->last_active = message.time;
  ue->connected = state.connected;
  if (std::exchange(ue->core_connection, state.core_connection) != state.core_connection)
    ue->core_changed_at = message.time;
  ue->learn_names(signalling);
  // An address names the UE from the message after the one that assigns it.
  placer_.learn(ue, *sink_.on_signalling(ue.get(), std::move(signalling)));
}

void Identity::take(Loss& loss) {
  if (loss.subscriber) loss.gap.ue = registry_.of(*loss.subscriber, now_)->view->id;
  sink_.on_gap(loss.gap);
}

void Identity::note_unplaced(const UserPacket& packet) {
  const Frame frame = packet.message.frames.front();
  if (packet.kind == Kind::esp) tallies_.skip("encrypted ESP packets of no known UE", frame);
  if (packet.kind == Kind::tls) tallies_.skip("TLS records on a port of SIP, of no known UE", frame);
  if (packet.kind != Kind::sip) return;
  tallies_.skip(packet.message.unreadable ? "SIP messages that cannot be read, of no known UE"
                                          : "SIP messages between network nodes, or of no known UE",
                frame);
}

void Identity::take(UserPacket& packet) {
  const std::vector<Place> places = placer_.place(packet);
  if (places.empty()) return note_unplaced(packet);
  if (places.size() > 1) give_out(places.back(), UserPacket(packet));
  give_out(places.front(), std::move(packet));
}

// False for a retransmission.
bool Identity::take_sip(const Place& place, const Message& message) {
  Ue& ue = *place.ue;
  const Layer& sip = message.layers.front();
  const std::uint64_t sender =
      static_cast<std::uint64_t>(ue.view->id) * 2 + static_cast<std::uint64_t>(place.direction);
  if (!seen_.insert(hash_mix(transaction_hash(sip), sender), message.time)) return false;
  const bool ue_asks = sip.kind->response == (place.direction == Direction::downlink);
  if (is(sip, "REGISTER") || (is(sip, "INVITE") && ue.imsi.empty())) {
    ue.add_identifier("sip", std::string(sip.fields[ue_asks ? "from" : "to"]["bare"].text().substr(0, 200)));
  }
  if (ue.imsi.empty() && ue_asks) ue.add_identifier("imsi", imsi_in(sip.fields["authorization"]["username"].text()));
  return true;
}

void Identity::give_out(const Place& place, UserPacket&& packet) {
  Ue& ue = *place.ue;
  Message& message = packet.message;
  if (packet.loss) {
    packet.loss->ue = ue.view->id;
    packet.loss->direction = place.direction;
    return sink_.on_gap(*packet.loss);
  }
  ue.view->visible |= strata_.sip;
  ue.last_active = message.time;
  message.direction = place.direction;
  placer_.remember(place, packet);
  // A VPN is none of our business.
  if (packet.kind == Kind::esp && !ue.may_be_peer(ue_end(packet.route, opposite(place.direction)).address))
    message.unreadable.reset();
  if (message.unreadable && message.layers.empty()) message.layers.push_back({&strata_.all.kind("sip.Other")});
  if (packet.kind == Kind::sip && !message.unreadable && !take_sip(place, message)) return;
  sink_.on_user_packet(place, std::move(packet));
}

}  // namespace sigverdict
