#include "analyzer/ue/core_reader.h"

#include "analyzer/ue/names.h"

namespace sigverdict {
namespace {

using Key = ConnectionTable::Key;

enum class KeyKind : std::uint8_t { ran_id, core_id, both_ids, handover, reference };

Key key_of(KeyKind kind, const Layer& layer, std::uint64_t place, std::int64_t id) {
  const Key protocol = layer.kind->protocol->kinds.front().index;
  return hash_mix(hash_mix(hash_mix(protocol, static_cast<Key>(kind)), place), static_cast<Key>(id));
}

bool opens_connection(const Layer& layer) {
  return is(layer, "InitialUEMessage") || is(layer, "InitialULRRCMessageTransfer");
}

}  // namespace

ConnectionPtr CoreReader::open_connection(const Layer& layer, const Origin& origin, const ConnectionPtr& former) {
  const Interface interface = is_of(layer, "f1ap") ? Interface::f1 : Interface::core;
  const Rat rat = is_of(layer, "s1ap") ? Rat::lte : Rat::nr;
  ConnectionPtr connection = connections_.create(interface, rat, origin.time, former ? former->ue : nullptr);
  connection->seen_from_start = opens_connection(layer);
  if (former) {
    connection->bearers = std::move(former->bearers);
    connection->trusted = former->trusted || former->seen_from_start;
  }
  return connection;
}

ConnectionPtr CoreReader::connection_of(const Layer& layer, Origin& origin) {
  const Fields& fields = layer.fields;
  const std::optional<std::int64_t> ran_id = fields["ran_id"].number();
  const std::optional<std::int64_t> core_id = fields["core_id"].number();
  // A reset lists many connections, and is about none of them.
  if ((!ran_id && !core_id) || layer.kind->name.find("Reset") != std::string::npos) return nullptr;
  // Without addresses, each file stands for one link.
  const std::uint64_t link =
      origin.source.address ? origin.source.hash() ^ origin.destination.hash() : origin.frame.file;
  const Key ran_key = key_of(KeyKind::ran_id, layer, link, ran_id.value_or(-1));
  const auto core_key = [&](const Endpoint& core) {
    return key_of(KeyKind::core_id, layer, core.address ? core.address.hash() : link, core_id.value_or(-1));
  };
  origin.direction = layer.kind->direction;
  if (!origin.direction)
    origin.direction = connections_.find(core_key(origin.source)) ? Direction::downlink : Direction::uplink;
  const Key own_core_key = core_key(origin.direction == Direction::uplink ? origin.destination : origin.source);
  const Key both_key = key_of(KeyKind::both_ids, layer, static_cast<Key>(ran_id.value_or(-1)), core_id.value_or(-1));
  const Key handover_key = key_of(KeyKind::handover, layer, hash_bytes(fields["handover_container"].bytes()), 0);

  ConnectionPtr connection = ran_id ? connections_.find(ran_key) : connections_.find(own_core_key);
  const bool is_reused = connection && core_id && connection->core_id && connection->core_id != core_id &&
                         !is(layer, "PathSwitchRequestAcknowledge");
  if (opens_connection(layer) || is(layer, "HandoverRequest") || is(layer, "PathSwitchRequest") || is_reused) {
    if (connection && ran_id) connection->open = false;
    connection = nullptr;
  }
  if (!connection && ran_id && core_id && !opens_connection(layer)) {
    // The target of a handover learns the RAN's number last. A multi-homed association changes its addresses.
    connection = connections_.find(own_core_key);
    if (connection && connection->radio_id != 0) connection = nullptr;
    if (!connection && !is(layer, "PathSwitchRequest")) connection = connections_.find(both_key);
    if (connection && !connection->open) connection = nullptr;
  }
  if (!connection) {
    ConnectionPtr former = is(layer, "HandoverRequest") ? connections_.find(handover_key) : nullptr;
    const bool moves = is(layer, "HandoverRequest") || is(layer, "PathSwitchRequest") || is_of(layer, "f1ap");
    if (!former && moves && core_id) former = connections_.find(own_core_key);
    connection = open_connection(layer, origin, former);
  }

  if (ran_id && connection->radio_id != ran_key) {
    connection->radio_id = ran_key;
    connections_.index(ran_key, connection);
    connection->ue->add_identifier("ran_id", std::to_string(*ran_id));
  }
  if (core_id && connection->core_id != core_id) {
    connection->core_id = core_id;
    connections_.index(own_core_key, connection);
    if (ran_id) connections_.index(both_key, connection);
    connection->ue->add_identifier("core_id", std::to_string(*core_id));
  }
  if (is(layer, "HandoverRequired")) connections_.index(handover_key, connection);
  if (is(layer, "HandoverCancel") || is(layer, "HandoverPreparationFailure")) {
    connection->open = true;
    UeRegistry::attach(connection, connection->ue);
  }
  connection->last_active = origin.time;
  return connection;
}

// SCCP names a connection by one local reference at each end (Q.714 3.1).
ConnectionPtr CoreReader::iu_connection_of(const Layer& ranap, Origin& origin) {
  const auto end = [&](std::string_view point_code, std::string_view reference) {
    const auto place = static_cast<Key>(ranap.fields[point_code].number().value_or(0));
    return key_of(KeyKind::reference, ranap, place, ranap.fields[reference].number().value_or(-1));
  };
  // Only the core network says which SAPI to use.
  origin.direction = ranap.kind->direction.value_or(ranap.fields["sapi"] ? Direction::downlink : Direction::uplink);
  const bool addressed = ranap.fields["destination_reference"] || ranap.fields["source_reference"];
  if (is(ranap, "Paging") || (!addressed && ranap.fields["source_point_code"])) return nullptr;
  const Key destination = end("destination_point_code", "destination_reference");
  ConnectionPtr connection = is(ranap, "InitialUE-Message") ? nullptr : connections_.find(destination);
  if (!connection) {
    if (is(ranap, "Other") && !ranap.fields["source_reference"]) return nullptr;
    connection = connections_.create(Interface::core, Rat::utra, origin.time);
    connection->seen_from_start = is(ranap, "InitialUE-Message");
    connections_.index(destination, connection);
  }
  if (ranap.fields["source_reference"]) connections_.index(end("source_point_code", "source_reference"), connection);
  connection->last_active = origin.time;
  tracking_.registry.learn_imsi(connection, bcd_digits(ranap.fields["imsi"].bytes()));
  return connection;
}

// Where no RRC is captured, the RAN's word that a connection began or ended stands in for it.
void CoreReader::relay(const Arrival& carrier) {
  const Layer& layer = carrier.message.layers.front();
  const Connection& connection = *carrier.connection;
  const Field cause = layer.fields["establishmentCause"];
  const bool releases =
      is(layer, "UEContextReleaseCommand") && connection.open && layer.fields["radioNetworkCause"].number() != 2;
  if (!is(layer, "InitialUEMessage") && !releases) return;
  const bool nr = connection.rat == Rat::nr;
  const MessageKind& kind = names().all.kind(releases ? (nr ? "nr.RRCRelease" : "lte.RRCConnectionRelease")
                                                      : (nr ? "nr.RRCSetupRequest" : "lte.RRCConnectionRequest"));
  Layer rrc{&kind};
  if (cause && value_text(cause) != "notAvailable")
    rrc.fields.add_copy(kind.protocol->fields["establishmentCause"], cause);
  Message& message = tracking_.arrivals.add(carrier.origin, carrier.connection)->message;
  message.relayed = true;
  message.layers = {layer, std::move(rrc)};
}

void CoreReader::read(Unit& unit) {
  Dissections& dissections = unit.job.result;
  const Layer& layer = dissections.outer.layers.front();
  Origin& origin = unit.origin;
  const Syntax nas = *carried_nas(unit.job.pdu.syntax);
  const ConnectionPtr connection = nas == Syntax::dtap ? iu_connection_of(layer, origin) : connection_of(layer, origin);
  if (nas == Syntax::dtap && is(layer, "Other") && !layer.fields["nas"]) return;  // SCCP's own messages.
  if (!origin.direction) origin.direction = layer.kind->direction;

  Arrival carrier{
      {origin.time, {origin.frame}, origin.direction.value_or(Direction::uplink), std::move(dissections.outer.layers)},
      origin,
      connection};
  const bool uplink = carrier.message.direction == Direction::uplink;
  const auto address = [](const Endpoint& end) { return end.address ? end.address.text() : std::string(); };
  carrier.message.link = std::make_shared<NodeLink>(NodeLink{
      origin.link.value_or(static_cast<LinkId>(origin.source.hash() ^ origin.destination.hash())),
      address(uplink ? origin.source : origin.destination), address(uplink ? origin.destination : origin.source)});
  const Layer& kept = carrier.message.layers.front();
  if (const ByteView plmn = kept.fields["location"]["plmn"].bytes(); plmn.size() == 3) {
    tracking_.add_network({plmn[0], plmn[1], plmn[2]});
  }
  if (connection) {
    if (const auto tmsi = kept.fields["tmsi"].number(); tmsi && !connection->identified)
      tracking_.registry.identify(connection, *tmsi);
    for (const Field resource : kept.fields.all("resource")) {
      const bool resumes = is(kept, "InitialContextSetupRequest") && connection->asks_for_service;
      if (origin.direction == Direction::downlink)
        tracking_.registry.link_by_tunnel(connection, resource["tunnel"], resumes);
    }
    relay(carrier);
    if (is(kept, "UEContextReleaseComplete") || is(kept, "Iu-ReleaseComplete")) connection->open = false;
  }
  if (origin.cut_short || (kept.malformed && !kept.fields["nas"])) {
    const Strata hides = nas == Syntax::dtap ? names().cs : names().nas | names().ran;
    if (origin.cut_short || kept.kind->carrier || kept.kind->direction == Direction::downlink) {
      carrier.message.unreadable = origin.cut_short ? cut_short(hides) : undecodable(hides, false);
    }
  }
  if (connection && !carrier.message.unreadable) return nas_.read_carried(std::move(carrier), nas, dissections);
  tracking_.arrivals.add(origin, connection)->message = std::move(carrier.message);
}

}  // namespace sigverdict
