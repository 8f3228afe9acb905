#include "analyzer/ue/nas_reader.h"

#include "analyzer/ue/names.h"
#include "analyzer/ue/nas_copies.h"
#include "dissectors/nas_framing.h"

namespace sigverdict {
namespace {

System system_of(Syntax syntax) { return syntax == Syntax::nas_5gs ? System::fivegs : System::eps; }

Strata stratum_of(Syntax syntax) { return syntax == Syntax::dtap ? names().cs : names().nas; }

bool is_sound(const Dissection& dissection, Direction direction) {
  return !dissection.layers.empty() && !dissection.layers.front().malformed &&
         dissection.direction.value_or(direction) == direction;
}

// The dissection that was made ahead of a PDU's body, if it looked plain.
const Dissection* dissected_ahead(const Dissections& ahead, Syntax syntax, ByteView pdu) {
  const Bytes message = split_nas_container(syntax, nas_body(syntax, pdu)).outer;
  for (const auto& [inner, dissection] : ahead.inner) {
    if (inner.bytes == message && !dissection.layers.empty()) return &dissection;
  }
  return nullptr;
}

// The send sequence number in the type of an MM or CC message is set below where a phone logs it
// (TS 24.007 11.2.3.2.3).
std::uint64_t message_hash(Syntax syntax, ByteView message) {
  if (syntax != Syntax::dtap || message.size() < 2) return hash_bytes(message) | 1;
  return hash_mix(hash_bytes(message.subspan(2)), message[0] * 256U + (message[1] & 0x3fU)) | 1;
}

}  // namespace

Dissection NasReader::dissect(Syntax syntax, Direction direction, Bytes message, Dissections& ahead) {
  const Pdu wanted{syntax, direction, std::move(message)};
  for (auto& [pdu, dissection] : ahead.inner) {
    if (pdu != wanted) continue;
    pdu.bytes.clear();
    return std::move(dissection);
  }
  Dissections fresh = tracking_.dissector.dissect(wanted);
  return std::move(fresh.inner.empty() ? fresh.outer : fresh.inner.front().second);
}

void NasReader::identify(const ConnectionPtr& connection, Syntax syntax, ByteView pdu, Direction direction,
                         const Dissections& ahead) {
  const Dissection* plain = dissected_ahead(ahead, syntax, pdu);
  if (plain != nullptr && direction == Direction::uplink && !plain->layers.front().kind->response) {
    const Layer& first = plain->layers.front();
    if (connection->seen_from_start || first.fields["identity"]) return tracking_.registry.identify(connection, first);
  }
  if (connection->seen_from_start) {
    connection->identified = true;
    return;
  }
  // A connection that began before the capture shows no identity, but the other interface shows the same bytes.
  Sighting& sighting = unplaced_[hash_bytes(pdu)];
  const ConnectionPtr other = sighting.connection.lock();
  if (other && shows_rrc(other->interface) != shows_rrc(connection->interface) && !other->identified) {
    other->identified = true;
    tracking_.registry.move_to(connection, other->ue);
  }
  sighting = {connection->last_active, connection};
}

NasReader::Opened NasReader::read_plain(Ue& ue, Syntax syntax, Direction direction, ByteView plain,
                                        Dissections& ahead) {
  SplitNas split = split_nas_container(syntax, plain);
  Dissection outer = dissect(syntax, direction, std::move(split.outer), ahead);
  if (outer.layers.empty()) return {.unreadable = undecodable(stratum_of(syntax), outer.crashed)};
  if (!split.container.empty() && !outer.layers.front().kind->response) {
    // The container of an initial message holds the whole of it (TS 24.501 4.4.6).
    const Bytes whole = ue.security(System::fivegs).open_container(split.container).value_or(to_bytes(split.container));
    Dissection inner = starts_as_plain_nas(syntax, whole) ? dissect(syntax, direction, whole, ahead) : Dissection();
    if (is_sound(inner, direction) && inner.layers.front().kind == outer.layers.front().kind) outer = std::move(inner);
  }
  return {std::move(outer.layers), std::nullopt, message_hash(syntax, plain)};
}

NasReader::Opened NasReader::open(Arrival& arrival, Syntax syntax, ByteView pdu, Dissections& ahead) {
  Ue& ue = *arrival.connection->ue;
  const Direction direction = arrival.message.direction;
  if (syntax == Syntax::dtap) return read_plain(ue, syntax, direction, pdu, ahead);
  NasSecurity& security = ue.security(system_of(syntax));
  const ByteView body = nas_body(syntax, pdu);
  const bool from_nas_log = arrival.connection->interface == Interface::nas_log;
  if (from_nas_log && body.size() == pdu.size() && (body.empty() || body[0] != 0xc7)) {
    security.observe_plain(direction, pdu);
    return read_plain(ue, syntax, direction, pdu, ahead);
  }

  for (const Plmn& network : tracking_.networks) security.add_serving_network(network);
  NasPdu opened = security.open(direction, pdu);
  if (security.key_rejected()) {
    tracking_.tallies.warn("no key in the key file verifies the authentication of UE " + ue.view->identity.label);
  }
  if (opened.status == PduStatus::plain) {
    if (security.cipher()) ue.sends_ciphertext = false;
    return read_plain(ue, syntax, direction, opened.plain, ahead);
  }
  // Ciphertext can pass for a message, so without word of the algorithm only a flawless one is believed. A phone may
  // also log the plain text behind the security header.
  const bool may_be_plain =
      opened.status == PduStatus::unknown ? !ue.sends_ciphertext : from_nas_log && opened.status == PduStatus::ciphered;
  if (may_be_plain && starts_as_plain_nas(syntax, body)) {
    const Dissection trial = dissect(syntax, direction, split_nas_container(syntax, body).outer, ahead);
    if (is_sound(trial, direction)) {
      ahead.inner.emplace_back(Pdu{syntax, direction, split_nas_container(syntax, body).outer}, trial);
      return read_plain(ue, syntax, direction, body, ahead);
    }
  }
  ue.has_unreadable_nas = true;
  ue.sends_ciphertext |= opened.status == PduStatus::unknown;
  return {.unreadable = unopened(names().nas, std::move(opened))};
}

void NasReader::learn(Arrival& arrival, Syntax syntax) {
  for (const Layer& layer : arrival.message.layers) {
    tracking_.registry.learn(arrival.connection, layer, arrival.message.direction);
    if (const ByteView plmn = layer.fields["identity"]["plmn"].bytes();
        plmn.size() == 3 && tracking_.networks.empty()) {
      arrival.connection->ue->security(system_of(syntax)).add_serving_network({plmn[0], plmn[1], plmn[2]});
    }
    arrival.connection->asks_for_service |= is(layer, "ServiceRequest");
    if (is(layer, "CallConfirmed") || is(layer, "CMServiceRequest")) {
      arrival.connection->ue->originated_cs_call = is(layer, "CMServiceRequest");
    }
  }
  if (arrival.connection->ue->imsi.empty() && syntax != Syntax::dtap) {
    tracking_.registry.learn_imsi(arrival.connection,
                                  std::string(arrival.connection->ue->security(system_of(syntax)).imsi()));
  }
}

void NasReader::hold_for_copy(Arrival& arrival) {
  const Connection& connection = *arrival.connection;
  const ConnectionPtr radio = connection.ue->open_connection(true);
  bool waits = false;
  switch (connection.interface) {
    case Interface::core: waits = radio && radio->readable && arrival.message.direction == Direction::downlink; break;
    // The first messages of a log may come before any RRC does.
    case Interface::nas_log: waits = radio || !connection.ue->published || arrival.message.unreadable; break;
    case Interface::rrc_log: waits = arrival.message.unreadable.has_value(); break;
    default: break;
  }
  if (waits) arrival.hold_until = arrival.origin.time + Arrivals::longest_wait;
}

void NasReader::read(const std::shared_ptr<Arrival>& arrival, Syntax syntax, ByteView pdu, Dissections& ahead) {
  const ConnectionPtr& connection = arrival->connection;
  Message& message = arrival->message;
  if (!connection->identified) identify(connection, syntax, pdu, message.direction, ahead);
  if (connection->mirror) return;
  const std::size_t body_size = nas_body(syntax, pdu).size();
  RecentNas seen{message.time, message.direction, message_hash(syntax, pdu), 0, body_size, body_size != pdu.size()};
  seen.direction_guessed = arrival->direction_guessed;
  if (RecentNas* earlier = find_same_pdu(*connection->ue, *arrival, seen)) {
    return merge_copies(*earlier, arrival, seen.pdu_hash);
  }

  Opened opened = open(*arrival, syntax, pdu, ahead);
  seen.body_hash = opened.body_hash;
  connection->trusted |= !opened.unreadable;
  for (Layer& layer : opened.layers) message.layers.push_back(std::move(layer));
  message.unreadable = std::move(opened.unreadable);
  learn(*arrival, syntax);
  if (RecentNas* earlier = find_other_form(*connection->ue, *arrival, seen)) {
    return merge_copies(*earlier, arrival, seen.pdu_hash);
  }
  hold_for_copy(*arrival);
  seen.copies = {{connection.get(), seen.pdu_hash}};
  seen.arrival = arrival;
  remember(*connection->ue, std::move(seen));
}

void NasReader::read_carried(Arrival carrier, Syntax syntax, Dissections& ahead) {
  std::vector<Bytes> pdus;
  for (const Field pdu : carrier.message.layers.back().fields.all("nas")) {
    if (syntax != Syntax::dtap || is_mobility_or_call_control(pdu.bytes())) pdus.push_back(to_bytes(pdu.bytes()));
  }
  for (std::size_t i = 0; i < std::max<std::size_t>(pdus.size(), 1); ++i) {
    const std::shared_ptr<Arrival> arrival = tracking_.arrivals.add(carrier.origin, carrier.connection);
    arrival->message = i + 1 < pdus.size() ? carrier.message : std::move(carrier.message);
    Layer& layer = arrival->message.layers.back();
    if (i > 0) layer.fields.add(layer.kind->protocol->fields["continued"]);
    if (i < pdus.size()) read(arrival, syntax, pdus[i], ahead);
  }
}

std::optional<Direction> NasReader::direction_of(Ue& ue, Syntax syntax, ByteView pdu, const Dissections& ahead) {
  if (const Dissection* plain = dissected_ahead(ahead, syntax, pdu)) {
    if (plain->direction) return *plain->direction;
    const Layer& layer = plain->layers.front();
    if (const auto flag = layer.fields["from_originator"].number()) {
      return (*flag == 0) == ue.originated_cs_call ? Direction::uplink : Direction::downlink;
    }
    if (is(layer, "DetachRequest")) return layer.fields["identity"] ? Direction::uplink : Direction::downlink;
  } else if (syntax != Syntax::dtap) {
    for (const Direction direction : {Direction::uplink, Direction::downlink}) {
      if (NasSecurity(ue.security(system_of(syntax))).open(direction, pdu).count) return direction;
    }
  }
  return std::nullopt;
}

void NasReader::expire(Time now) {
  std::erase_if(unplaced_, [&](const auto& entry) { return now - entry.second.time > Arrivals::longest_wait; });
}

}  // namespace sigverdict
