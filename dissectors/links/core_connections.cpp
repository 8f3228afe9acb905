#include "dissectors/links/core_connections.h"

namespace sigverdict {
namespace {

using Key = ConnectionTable::Key;

enum class KeyKind : std::uint8_t { ran_id, core_id, both_ids, handover, reference };

/// The core answers a UE's first message within this time, or not at all.
constexpr Duration answer_time = std::chrono::seconds(2);

Key key_of(KeyKind kind, const Layer& layer, std::uint64_t place, std::int64_t id) {
  const Key protocol = layer.kind->protocol->kinds.front().index;
  return hash_mix(hash_mix(hash_mix(protocol, static_cast<Key>(kind)), place), static_cast<Key>(id));
}

bool opens_connection(const Layer& layer) {
  return is(layer, "InitialUEMessage") || is(layer, "InitialULRRCMessageTransfer");
}

bool moves_connection(const Layer& layer) { return is(layer, "HandoverRequest") || is(layer, "PathSwitchRequest"); }

const IpAddress& ran_node(const Origin& origin) {
  return (origin.direction == Direction::downlink ? origin.destination : origin.source).address;
}

const IpAddress& core_node(const Origin& origin) {
  return (origin.direction == Direction::downlink ? origin.source : origin.destination).address;
}

}  // namespace

/// Each node's number means something only within that node.
struct CoreConnections::Numbers {
  std::optional<std::int64_t> ran_id;
  std::optional<std::int64_t> core_id;
  std::optional<std::int64_t> cell;
  Key ran = 0;
  Key core = 0;
  Key both = 0;
  Key handover = 0;
  bool shares_link = false;  ///< A core's own log has no addresses, and holds all its base stations.
};

ConnectionPtr CoreConnections::find_unanswered(Key ran_key, Time now) {
  std::erase_if(unanswered_,
                [&](const ConnectionPtr& one) { return one->core_id || now - one->last_active > answer_time; });
  const auto oldest = std::ranges::find_if(unanswered_, [&](const auto& one) { return one->ran_key == ran_key; });
  return oldest != unanswered_.end() ? *oldest : nullptr;
}

ConnectionPtr CoreConnections::find(const Layer& layer, const Origin& origin, const Numbers& numbers) {
  if (!numbers.ran_id) return moves_connection(layer) ? nullptr : connections_.find(numbers.core);
  const bool starts = opens_connection(layer) || moves_connection(layer);
  if (numbers.shares_link && numbers.core_id && !starts) {
    const ConnectionPtr known = connections_.find(numbers.both);
    if (known && known->open && known->ran_key == numbers.ran) return known;
    if (ConnectionPtr waiting = find_unanswered(numbers.ran, origin.time)) return waiting;
  }
  if (ConnectionPtr holder = connections_.find(numbers.ran)) {
    const bool is_reused = numbers.core_id && holder->core_id && holder->core_id != numbers.core_id &&
                           !is(layer, "PathSwitchRequestAcknowledge");
    if (!starts && !is_reused) return holder;
    const bool same_station = !numbers.shares_link || (numbers.cell && numbers.cell == holder->cell);
    if (same_station) holder->open = false;
    if (!same_station && holder->open && !holder->core_id && unanswered_.size() < 1024) unanswered_.push_back(holder);
  }
  if (!numbers.core_id || opens_connection(layer)) return nullptr;
  // The target of a handover learns the RAN's number last.
  ConnectionPtr connection = connections_.find(numbers.core);
  if (connection && connection->ran_key != 0) connection = nullptr;
  if (!connection && !is(layer, "PathSwitchRequest")) {
    // The link has changed, but one of its nodes has not, and that node gives no number twice.
    connection = connections_.find(numbers.both);
    if (connection && connection->ran_node != ran_node(origin) && connection->core_node != core_node(origin))
      connection = nullptr;
  }
  return connection && connection->open ? connection : nullptr;
}

ConnectionPtr CoreConnections::open(const Layer& layer, const Origin& origin, const Numbers& numbers) {
  const bool is_f1 = is_of(layer, "f1ap");
  ConnectionPtr former = is(layer, "HandoverRequest") ? connections_.find(numbers.handover) : nullptr;
  if (!former && (moves_connection(layer) || is_f1) && numbers.core_id) former = connections_.find(numbers.core);
  ConnectionPtr connection =
      subscribers_.connect(is_f1 ? Interface::f1 : Interface::core, is_of(layer, "s1ap") ? Rat::lte : Rat::nr,
                           origin.time, former ? former->subscriber : nullptr);
  connection->seen_from_start = opens_connection(layer);
  connection->ran_node = ran_node(origin);
  connection->core_node = core_node(origin);
  return connection;
}

ConnectionPtr CoreConnections::connection_of(const Layer& layer, Origin& origin) {
  if (is_of(layer, "ranap")) return iu_connection_of(layer, origin);
  const Fields& fields = layer.fields;
  Numbers numbers{fields["ran_id"].number(), fields["core_id"].number(), fields["location"]["cell"].number()};
  origin.direction = layer.kind->direction ? layer.kind->direction : direction_on_link(origin);
  // A reset lists many connections, and is about none of them.
  if ((!numbers.ran_id && !numbers.core_id) || layer.kind->name.find("Reset") != std::string::npos) return nullptr;
  const auto link = static_cast<std::uint64_t>(link_of(origin));
  const auto core_key = [&](const IpAddress& core) {
    return key_of(KeyKind::core_id, layer, core ? core.hash() : link, numbers.core_id.value_or(-1));
  };
  if (!origin.direction)
    origin.direction = connections_.find(core_key(origin.source.address)) ? Direction::downlink : Direction::uplink;
  numbers.shares_link = !origin.source.address && !origin.link && !is_of(layer, "f1ap");
  numbers.ran = key_of(KeyKind::ran_id, layer, link, numbers.ran_id.value_or(-1));
  numbers.core = core_key(core_node(origin));
  numbers.both =
      key_of(KeyKind::both_ids, layer, static_cast<Key>(numbers.ran_id.value_or(-1)), numbers.core_id.value_or(-1));
  // The container is the same on NGAP and S1AP, when the handover is to the other system.
  numbers.handover = hash_mix(static_cast<Key>(KeyKind::handover), hash_bytes(fields["handover_container"].bytes()));

  ConnectionPtr connection = find(layer, origin, numbers);
  if (!connection) connection = open(layer, origin, numbers);
  const bool renumbered = (numbers.ran_id && connection->ran_key != numbers.ran) ||
                          (numbers.core_id && connection->core_id != numbers.core_id);
  if (numbers.ran_id && std::exchange(connection->ran_key, numbers.ran) != numbers.ran)
    connections_.index(numbers.ran, connection);
  if (numbers.core_id && std::exchange(connection->core_id, numbers.core_id) != numbers.core_id)
    connections_.index(numbers.core, connection);
  if (renumbered && numbers.ran_id && numbers.core_id) connections_.index(numbers.both, connection);
  if (numbers.cell) connection->cell = numbers.cell;
  if (is(layer, "HandoverRequired")) connections_.index(numbers.handover, connection);
  if (is(layer, "HandoverCancel") || is(layer, "HandoverPreparationFailure")) {
    connection->open = true;
    Subscribers::attach(connection, connection->subscriber);
  }
  connection->last_active = origin.time;
  return connection;
}

// SCCP names a connection by one local reference at each end (Q.714 3.1).
ConnectionPtr CoreConnections::iu_connection_of(const Layer& ranap, Origin& origin) {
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
    connection = subscribers_.connect(Interface::core, Rat::utra, origin.time);
    connection->seen_from_start = is(ranap, "InitialUE-Message");
    connections_.index(destination, connection);
  }
  if (ranap.fields["source_reference"]) connections_.index(end("source_point_code", "source_reference"), connection);
  connection->last_active = origin.time;
  subscribers_.learn_imsi(connection, bcd_digits(ranap.fields["imsi"].bytes()));
  return connection;
}

std::shared_ptr<const NodeLink> CoreConnections::nodes_of(const Origin& origin) {
  constexpr std::size_t most_links = 100'000;
  const LinkId id = link_of(origin);
  if (const auto known = nodes_.find(id); known != nodes_.end()) return known->second.names;
  const auto text = [](const IpAddress& address) { return address ? address.text() : std::string(); };
  auto nodes = std::make_shared<const NodeLink>(NodeLink{id, text(ran_node(origin)), text(core_node(origin))});
  if (nodes_.size() == most_links) nodes_.clear();
  // Without a direction, which end is which is a guess.
  if (origin.direction)
    nodes_[id] = {nodes, origin.direction == Direction::uplink ? origin.destination : origin.source};
  return nodes;
}

std::optional<Direction> CoreConnections::direction_on_link(const Origin& origin) const {
  const auto known = nodes_.find(link_of(origin));
  if (known == nodes_.end() || origin.source == origin.destination) return std::nullopt;
  if (origin.source == known->second.core) return Direction::downlink;
  return origin.destination == known->second.core ? std::optional(Direction::uplink) : std::nullopt;
}

void CoreConnections::expire(Time now) {
  connections_.expire(now);
  find_unanswered(0, now);
}

}  // namespace sigverdict
