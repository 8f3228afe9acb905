#include "dissectors/links/radio_reader.h"

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {

Rat rat_of(Syntax syntax) {
  const std::string_view protocol = info(syntax).protocol;
  if (protocol == "nr" || protocol == "5gmm") return Rat::nr;
  return protocol == "lte" || protocol == "emm" ? Rat::lte : Rat::utra;
}

ConnectionPtr RadioReader::find_log(const Origin& origin) {
  const auto logs = logs_.find(origin.sim.value_or(SimSlot{}));
  if (logs == logs_.end()) return nullptr;
  const ConnectionPtr& log = logs->second[logs->second[0] ? 0 : 1];
  return log && !log->subscriber->forgotten ? log : nullptr;
}

ConnectionPtr RadioReader::log_connection(Interface interface, const Origin& origin) {
  const ConnectionPtr known = find_log(origin);
  std::array<ConnectionPtr, 2>& logs = logs_[origin.sim.value_or(SimSlot{})];
  if (!known) logs = {};
  ConnectionPtr& log = logs[interface == Interface::rrc_log ? 0 : 1];
  if (!log) log = subscribers_.connect(interface, Rat::nr, origin.time, known ? known->subscriber : nullptr);
  // The UE may also be known from another interface.
  for (const ConnectionPtr& other : logs) {
    if (other && other != log && other->identified && log->subscriber != other->subscriber)
      subscribers_.move_to(log, other->subscriber);
  }
  log->last_active = origin.time;
  return log;
}

// Each simulated UE keeps its socket from one connection to the next.
ConnectionPtr RadioReader::simulated_connection(const Origin& origin, bool starts) {
  const ConnectionPtr former = simulated_.find(origin.radio->id);
  if (former && !starts) return former;
  if (former) former->open = false;
  ConnectionPtr connection =
      subscribers_.connect(Interface::simulated, origin.radio->rat, origin.time, former ? former->subscriber : nullptr);
  if (former) connection->repeats = former->repeats;
  simulated_.index(origin.radio->id, connection);
  return connection;
}

void RadioReader::read_rrc(Unit& unit) {
  const Origin& origin = unit.origin;
  const Pdu& pdu = unit.job.pdu;
  const std::vector<Layer>& layers = unit.job.result.outer.layers;
  const bool is_fresh = origin.radio && !simulated_.find(origin.radio->id);
  ConnectionPtr connection =
      origin.radio ? simulated_connection(origin, false) : log_connection(Interface::rrc_log, origin);
  connection->rat = rat_of(pdu.syntax);
  connection->last_active = origin.time;
  if (!layers.empty() && connection->repeats.is_repeat(pdu, layers.front(), origin.time)) return;
  if (origin.radio && is_ccch_uplink(pdu.syntax) && !is_fresh) connection = simulated_connection(origin, true);
  accept_rrc(connection, origin, unit.job, {});
}

void RadioReader::read_mac(AirUnit& air) {
  const Origin& origin = air.unit.origin;
  ConnectionPtr& connection = air.link->connection;
  if (!connection || air.is_new_user || connection->subscriber->forgotten)
    connection = subscribers_.connect(Interface::mac, air.link->rat, origin.time);
  connection->last_active = origin.time;
  if (air.is_data && !std::exchange(connection->carries_data, true)) user_plane_.note_data(connection, origin);
  if (air.unit.kind == Unit::Kind::rlc && !origin.cut_short) loose_.note(connection, air);
  read_items(connection, air, {});
}

void RadioReader::read_f1ap(AirUnit& air) {
  Origin& origin = air.unit.origin;
  Message lower{origin.time, {origin.frame}};
  lower.layers = std::move(air.unit.job.result.outer.layers);
  const Layer& f1ap = lower.layers.front();
  const ConnectionPtr connection = core_.connection_of(f1ap, origin);
  lower.link = core_.nodes_of(origin);
  lower.direction = origin.direction.value_or(Direction::uplink);
  if (connection && origin.cut_short) return add_unreadable(connection, origin, cut_short(strata().rrc | strata().nas));
  if (connection && is(f1ap, "UEContextReleaseComplete")) connection->open = false;
  if (air.link) air.link->connection = connection;
  if (connection && air.link && !f1ap.fields["rrc"].bytes().empty()) return read_items(connection, air, lower);
  if (connection) {
    arrivals_.add(origin, connection, std::move(lower));
  } else {
    const std::vector<SubscriberPtr> paged = subscribers_.paged_by(f1ap);
    arrivals_.add_common(origin, std::move(lower), paged);
  }
}

void RadioReader::read_items(const ConnectionPtr& connection, AirUnit& air, const Message& lower) {
  const Origin& origin = air.unit.origin;
  if (const ConnectionPtr former = air.former ? air.former->connection : nullptr; former && former != connection) {
    connection->readable = former->readable;
    subscribers_.move_to(connection, former->subscriber);
  }
  for (AirItem& item : air.items) {
    switch (item.kind) {
      case AirItem::Kind::rrc: accept_rrc(connection, origin, item.rrc->job, lower); break;
      case AirItem::Kind::ip: user_plane_.read_bearer(connection, item.drb, item.ip, origin); break;
      case AirItem::Kind::loss:
        if (item.drb == 0 || connection->carries_sip_on(item.drb))
          arrivals_.add_loss(origin, connection, std::move(*item.loss));
        break;
      case AirItem::Kind::ciphered_rrc: connection->readable = false; [[fallthrough]];
      case AirItem::Kind::unreadable: add_unreadable(connection, origin, std::move(*item.why));
    }
  }
}

void RadioReader::add_unreadable(const ConnectionPtr& connection, const Origin& origin, Unreadable why) {
  arrivals_.add(origin, connection)->message.unreadable = std::move(why);
}

void RadioReader::accept_rrc(const ConnectionPtr& connection, const Origin& origin, DissectorPool::Job& rrc,
                             Message lower) {
  const Strata hides = connection->rat == Rat::utra ? strata().cs : strata().rrc | strata().nas;
  Dissection& outer = rrc.result.outer;
  if (is_ccch_uplink(rrc.pdu.syntax)) connection->seen_from_start = connection->open = true;
  if (origin.cut_short) return add_unreadable(connection, origin, cut_short(hides));
  if (outer.layers.empty()) return add_unreadable(connection, origin, undecodable(hides, outer.crashed));
  connection->readable = true;
  connection->last_readable = origin.time;
  subscribers_.identify_by_carrier(connection, outer.layers.front());
  subscribers_.follow_suspension(connection, outer.layers.front());
  if (!is_log(connection->interface) && releases_connection(outer.layers.front())) connection->open = false;

  Origin placed = origin;
  placed.rat = connection->rat;
  lower.time = origin.time;
  lower.frames = {origin.frame};
  lower.direction = *origin.direction;
  outer.layers.insert(outer.layers.begin(), lower.layers.begin(), lower.layers.end());
  lower.layers = std::move(outer.layers);
  nas_.read_carried(connection, placed, std::move(lower), *carried_nas(rrc.pdu.syntax), rrc.result);
}

}  // namespace sigverdict
