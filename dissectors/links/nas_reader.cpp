#include "dissectors/links/nas_reader.h"

#include <boost/container/small_vector.hpp>

#include "dissectors/dissection/unreadable.h"
#include "dissectors/links/nas_copies.h"
#include "dissectors/nas_framing.h"

namespace sigverdict {
namespace {

Strata stratum_of(Syntax syntax) { return syntax == Syntax::dtap ? strata().cs : strata().nas; }

// The dissection that was made ahead of a PDU's body, if it looked plain.
const Dissection* dissected_ahead(const Dissections& ahead, Syntax syntax, ByteView pdu) {
  const Bytes message = split_nas_container(syntax, nas_body(syntax, pdu)).outer;
  for (const auto& [inner, dissection] : ahead.inner) {
    if (inner.bytes == message && !dissection.layers.empty()) return &dissection;
  }
  return nullptr;
}

bool parses_as_plain(Syntax syntax, Direction direction, ByteView pdu, const Dissections& ahead) {
  const Dissection* trial = dissected_ahead(ahead, syntax, pdu);
  return trial != nullptr && is_sound(*trial, direction);
}

RequestPtr request_for(Pdu&& wanted, Dissections& ahead) {
  for (auto& [pdu, dissection] : ahead.inner) {
    if (pdu != wanted) continue;
    pdu.bytes.clear();
    return make_request({std::move(wanted), {std::move(dissection)}, true});
  }
  return make_request({std::move(wanted)});
}

ByteView without_final_zeros(ByteView bytes) {
  while (!bytes.empty() && bytes.back() == 0) bytes = bytes.first(bytes.size() - 1);
  return bytes;
}

// Qualcomm's modems log a plain uplink message with the length of its protected form, and fill it up with zeros.
std::size_t padding_of(Syntax syntax, ByteView logged) {
  const std::size_t header_size = syntax == Syntax::nas_5gs ? 7 : 6;
  return logged.size() - without_final_zeros(logged).size() >= header_size ? header_size : 0;
}

// The send sequence number in the type of an MM or CC message is set below where a phone logs it
// (TS 24.007 11.2.3.2.3).
std::uint64_t message_hash(Syntax syntax, ByteView message) {
  if (syntax != Syntax::dtap || message.size() < 2) return hash_bytes(message) | 1;
  return hash_mix(hash_bytes(message.subspan(2)), message[0] * 256U + (message[1] & 0x3fU)) | 1;
}

// For logs that do not say which way a PDU went.
std::optional<Direction> direction_of(SubscriberContext& subscriber, Syntax syntax, ByteView pdu,
                                      const Dissections& ahead) {
  if (const Dissection* plain = dissected_ahead(ahead, syntax, pdu)) {
    if (plain->direction) return *plain->direction;
    const Layer& layer = plain->layers.front();
    if (const auto flag = layer.fields["from_originator"].number()) {
      return (*flag == 0) == subscriber.originated_cs_call ? Direction::uplink : Direction::downlink;
    }
    if (is(layer, "DetachRequest")) return layer.fields["identity"] ? Direction::uplink : Direction::downlink;
  } else if (syntax != Syntax::dtap) {
    for (const Direction direction : {Direction::uplink, Direction::downlink}) {
      if (NasSecurity(subscriber.security(system_of(syntax))).open(direction, pdu).count) return direction;
    }
  }
  return std::nullopt;
}

// Whether a PDU in a log may hold plain text, though its header says otherwise or its MAC fails. srsUE logs downlink
// after deciphering it, and uplink before it sets the MAC.
bool may_be_logged_plain(System system, ByteView pdu, PduStatus status, const NasSecurity& security) {
  const std::optional<NasEnvelope> envelope = read_envelope(system, pdu);
  if (status != PduStatus::bad_mac || !envelope) return status == PduStatus::ciphered;
  return envelope->mac == 0 || (envelope->is_ciphered() && security.cipher() != Algorithm::null);
}

}  // namespace

void NasReader::identify(const ConnectionPtr& connection, Syntax syntax, ByteView pdu, Direction direction,
                         const Dissections& ahead) {
  const Dissection* plain = dissected_ahead(ahead, syntax, pdu);
  if (plain != nullptr && direction == Direction::uplink && !plain->layers.front().kind->response) {
    const Layer& first = plain->layers.front();
    if (connection->seen_from_start || first.fields["identity"]) return subscribers_.identify_by_nas(connection, first);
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
    subscribers_.move_to(connection, other->subscriber);
  }
  sighting = {connection->last_active, connection};
}

void NasReader::read_plain(Arrival& arrival, Syntax syntax, ByteView plain, Dissections& ahead) {
  const ConnectionPtr& connection = arrival.connection;
  const Direction direction = arrival.message.direction;
  SplitNas split = split_nas_container(syntax, plain);
  PlainNas nas{request_for({syntax, direction, std::move(split.outer)}, ahead)};
  if (!split.container.empty()) nas.unsplit = to_bytes(plain);
  const NasKind kind = syntax == Syntax::dtap ? NasKind::other : nas_kind(system_of(syntax), plain);
  if (!split.container.empty() && kind != NasKind::security_mode_complete) {
    Bytes whole = connection->subscriber->security(System::fivegs)
                      .open_container(split.container)
                      .value_or(to_bytes(split.container));
    if (starts_as_plain_nas(syntax, whole)) nas.whole = request_for({syntax, direction, std::move(whole)}, ahead);
  }
  // The IMSI enters the keys, and a log's copies are paired by what they hold.
  if (nas.message->job.done || kind == NasKind::identity_response || is_log(connection->interface) ||
      syntax == Syntax::dtap) {
    const Dissection& dissection = subscribers_.lessons().read_now(nas.message);
    if (dissection.layers.empty()) {
      arrival.message.unreadable = undecodable(stratum_of(syntax), dissection.crashed);
      return;
    }
    subscribers_.learn(connection, dissection, direction);
  } else if (may_change_identity(system_of(syntax), plain)) {
    subscribers_.lessons().defer(connection, nas.message);
  }
  arrival.nas = std::move(nas);
}

void NasReader::check_numbering(const Arrival& arrival, System system, ByteView pdu) {
  SubscriberContext& subscriber = *arrival.connection->subscriber;
  const Message& message = arrival.message;
  const std::optional<NasEnvelope> envelope = read_envelope(system, pdu);
  if (!envelope && message.direction == Direction::uplink && nas_kind(system, pdu) == NasKind::registration)
    subscriber.numbering.reset();
  if (!envelope || arrival.direction_guessed) return;
  const std::optional<Time> since =
      subscriber.numbering.add(message.direction, *envelope, subscriber.security(system).ksi(), message.time);
  // A log may hold a message in its plain form only.
  if (!since || arrival.connection->interface == Interface::nas_log) return;
  arrivals_.insert_loss(arrival, {.time = message.time,
                                  .reason = "NAS sequence numbers show that the capture lacks a NAS message",
                                  .frame = message.frames.front(),
                                  .direction = message.direction,
                                  .hides = strata().nas,
                                  .since = since});
}

std::optional<Bytes> NasReader::open(Arrival& arrival, Syntax syntax, ByteView pdu, const Dissections& ahead) {
  if (syntax == Syntax::dtap) return to_bytes(pdu);
  SubscriberContext& subscriber = *arrival.connection->subscriber;
  const Direction direction = arrival.message.direction;
  const System system = system_of(syntax);
  NasSecurity& security = subscriber.security(system);
  const ByteView body = nas_body(syntax, pdu);
  const bool from_nas_log = arrival.connection->interface == Interface::nas_log;
  if (const std::optional<System> before = std::exchange(subscriber.system, system); before && before != system) {
    security.arrive_from(subscriber.security(*before));
    subscriber.numbering.reset();
  }
  if (from_nas_log && nas_header(system, pdu) == NasHeader::plain) {
    security.observe_plain(direction, pdu);
    return to_bytes(pdu);
  }

  for (const Plmn& network : subscribers_.networks()) security.add_serving_network(network);
  NasPdu opened = security.open(direction, pdu);
  arrival.protection = {opened.header, opened.count.has_value()};
  check_numbering(arrival, system, pdu);
  if (security.key_rejected()) {
    sink_.on_signal(Warning{"no key in the key file verifies the authentication of UE " +
                            (subscriber.label.empty() ? "unidentified" : subscriber.label)});
  }
  if (opened.status == PduStatus::plain) {
    if (security.cipher()) subscriber.sends_ciphertext = false;
    return std::move(opened.plain);
  }
  // Ciphertext can pass for a message, so without word of the algorithm only a flawless one is believed.
  const bool may_be_plain = opened.status == PduStatus::unknown
                                ? !subscriber.sends_ciphertext
                                : from_nas_log && may_be_logged_plain(system, pdu, opened.status, security);
  if (may_be_plain && parses_as_plain(syntax, direction, pdu, ahead)) {
    if (opened.status != PduStatus::unknown) security.observe_plain(direction, body);
    return to_bytes(body);
  }
  subscriber.has_unreadable_nas = true;
  subscriber.sends_ciphertext |= opened.status == PduStatus::unknown;
  arrival.message.unreadable = unopened(strata().nas, std::move(opened));
  return std::nullopt;
}

void NasReader::read(const std::shared_ptr<Arrival>& arrival, Syntax syntax, ByteView pdu, Dissections& ahead) {
  const ConnectionPtr& connection = arrival->connection;
  const Message& message = arrival->message;
  if (!connection->identified) identify(connection, syntax, pdu, message.direction, ahead);
  if (connection->mirror) return;
  RecentNas seen{message.time, message.direction, message_hash(syntax, pdu)};
  seen.body_size = nas_body(syntax, pdu).size();
  seen.is_protected = seen.body_size != pdu.size();
  seen.direction_guessed = arrival->direction_guessed;
  if (connection->interface == Interface::nas_log) seen.padding = padding_of(syntax, pdu);
  if (RecentNas* earlier = find_same_pdu(*connection, seen)) return merge_copies(*earlier, arrival, seen.pdu_hash);

  if (const std::optional<Bytes> plain = open(*arrival, syntax, pdu, ahead)) {
    read_plain(*arrival, syntax, *plain, ahead);
    if (arrival->nas) seen.body_hash = message_hash(syntax, without_final_zeros(*plain));
  }
  if (SubscriberContext& subscriber = *connection->subscriber; subscriber.imsi.empty() && syntax != Syntax::dtap) {
    subscribers_.learn_imsi(connection, std::string(subscriber.security(system_of(syntax)).imsi()));
  }
  if (RecentNas* earlier = find_other_form(*connection, seen)) return merge_copies(*earlier, arrival, seen.pdu_hash);
  await_copies(arrival, std::move(seen));
}

void NasReader::read_carried(const ConnectionPtr& connection, const Origin& origin, Message&& carrier, Syntax syntax,
                             Dissections& ahead) {
  boost::container::small_vector<Bytes, 1> pdus;
  for (const Field pdu : carrier.layers.back().fields.all("nas")) {
    if (syntax != Syntax::dtap || is_mobility_or_call_control(pdu.bytes())) pdus.push_back(to_bytes(pdu.bytes()));
  }
  const auto add = [&](Message&& message, std::size_t index) {
    const std::shared_ptr<Arrival> arrival = arrivals_.add(origin, connection, std::move(message));
    Layer& layer = arrival->message.layers.back();
    if (index > 0) layer.fields.add(layer.kind->protocol->fields["continued"]);
    if (index < pdus.size()) read(arrival, syntax, pdus[index], ahead);
  };
  const std::size_t last = std::max<std::size_t>(pdus.size(), 1) - 1;
  for (std::size_t index = 0; index < last; ++index) add(Message(carrier), index);
  add(std::move(carrier), last);
}

void NasReader::read_logged(const ConnectionPtr& connection, Unit& unit) {
  constexpr std::size_t short_request_size = 4;
  const Syntax syntax = unit.job.pdu.syntax;
  ByteView pdu = unit.job.pdu.bytes;
  if (syntax == Syntax::nas_eps && nas_header(System::eps, pdu) == NasHeader::service_request)
    pdu = ByteReader(pdu).take(short_request_size);
  Origin& origin = unit.origin;
  SubscriberContext& subscriber = *connection->subscriber;
  if (!origin.direction) origin.direction = direction_of(subscriber, syntax, pdu, unit.job.result);
  const bool guesses = !origin.direction;
  // Most messages answer the one before them.
  const std::vector<RecentNas>& recent = subscriber.recent_nas;
  if (guesses) origin.direction = recent.empty() ? Direction::uplink : opposite(recent.back().direction);
  const std::shared_ptr<Arrival> arrival = arrivals_.add(origin, connection);
  arrival->direction_guessed = guesses;
  if (origin.cut_short) {
    arrival->message.unreadable = cut_short(stratum_of(syntax));
  } else {
    read(arrival, syntax, pdu, unit.job.result);
  }
}

void NasReader::expire(Time now) {
  std::erase_if(unplaced_, [&](const auto& entry) { return now - entry.second.time > Arrivals::longest_wait; });
}

}  // namespace sigverdict
