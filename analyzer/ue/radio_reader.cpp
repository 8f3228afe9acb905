#include "analyzer/ue/radio_reader.h"

#include <fmt/core.h>

#include "analyzer/ue/names.h"

namespace sigverdict {
namespace {

using Key = ConnectionTable::Key;

Key rnti_key(Rat rat, const Origin& origin, std::uint64_t rnti) {
  // Each base station has C-RNTIs of its own, and sends its frames from its own address.
  const bool from_one_station = origin.radio && !origin.radio->simulated;
  return hash_mix(hash_mix(static_cast<Key>(rat), from_one_station ? origin.source.address.hash() : 0), rnti);
}

Key resume_key(std::int64_t identity) { return hash_mix(~Key{0}, static_cast<Key>(identity)); }

bool is_ccch_uplink(Syntax syntax) {
  return syntax == Syntax::nr_ul_ccch || syntax == Syntax::nr_ul_ccch1 || syntax == Syntax::lte_ul_ccch;
}

Syntax dcch_syntax(Rat rat, Direction direction) {
  if (rat == Rat::nr) return direction == Direction::uplink ? Syntax::nr_ul_dcch : Syntax::nr_dl_dcch;
  return direction == Direction::uplink ? Syntax::lte_ul_dcch : Syntax::lte_dl_dcch;
}

RadioBearers& bearers_of(Connection& connection) {
  if (!connection.bearers) connection.bearers = std::make_unique<RadioBearers>(connection.rat);
  return *connection.bearers;
}

NasSecurity& security_of(const Connection& connection) {
  return connection.ue->security(connection.rat == Rat::nr ? System::fivegs : System::eps);
}

// For messages that come without sequence numbers: a doubled packet, or a retransmission that was decoded again.
bool is_repeat(Connection& connection, const Pdu& pdu, const Layer& rrc, Time now) {
  const std::uint64_t hash = hash_mix(hash_bytes(pdu.bytes), static_cast<std::uint64_t>(pdu.syntax));
  std::vector<Connection::RecentRrc>& recent = connection.recent_rrc;
  const auto doubled = [&](const Connection::RecentRrc& earlier) {
    return earlier.hash == hash && now - earlier.time < std::chrono::milliseconds(2);
  };
  // A UE asks for a connection again after T300, which is 100 ms at least. Each reconfiguration has its answer.
  const Duration window = std::chrono::milliseconds(is_ccch_uplink(pdu.syntax) ? 90 : 1000);
  const bool answers =
      rrc.kind->name.ends_with("ReconfigurationComplete") && connection.unanswered_reconfigurations > 0;
  const bool repeated = !recent.empty() && recent.back().hash == hash && now - recent.back().time < window && !answers;
  if (repeated || std::ranges::any_of(recent, doubled)) return true;
  if (recent.size() == 8) recent.erase(recent.begin());
  recent.push_back({hash, now});
  if (answers) --connection.unanswered_reconfigurations;
  if (rrc.kind->name.ends_with("Reconfiguration")) ++connection.unanswered_reconfigurations;
  return false;
}

}  // namespace

Rat rat_of(Syntax syntax) {
  const std::string_view protocol = info(syntax).protocol;
  if (protocol == "nr" || protocol == "5gmm") return Rat::nr;
  return protocol == "lte" || protocol == "emm" ? Rat::lte : Rat::utra;
}

ConnectionPtr RadioReader::log_connection(Interface interface, Time now) {
  if (const UePtr ue = logged_ue(); ue && ue->forgotten) logs_ = {};
  ConnectionPtr& log = logs_[interface == Interface::rrc_log ? 0 : 1];
  if (!log) {
    log = connections_.create(interface, Rat::nr, now, logged_ue());
    log->trusted = true;
  }
  // The UE may also be known from another interface.
  for (const ConnectionPtr& other : logs_) {
    if (other && other != log && other->identified && log->ue != other->ue) tracking_.registry.move_to(log, other->ue);
  }
  log->last_active = now;
  return log;
}

ConnectionPtr RadioReader::connection_of(const Origin& origin, bool starts) {
  const RadioAddress& address = *origin.radio;
  const Key key = rnti_key(address.rat, origin, address.id);
  ConnectionPtr connection = connections_.find(key);
  if (!connection || starts) {
    if (connection) connection->open = false;
    const UePtr same_ue = connection && address.simulated ? connection->ue : nullptr;
    connection = connections_.create(address.simulated ? Interface::simulated : Interface::mac, address.rat,
                                     origin.time, same_ue);
    connection->seen_from_start = starts;
    connection->trusted = address.simulated;
    connection->radio_id = key;
    connections_.index(key, connection);
    if (!address.simulated) connection->ue->add_identifier("rnti", fmt::format("0x{:04x}", address.id));
  } else if (connection->next_radio_id == key) {
    connection->next_radio_id.reset();
    if (connection->radio_id != key) connections_.remove(std::exchange(connection->radio_id, key));
    connection->ue->add_identifier("rnti", fmt::format("0x{:04x}", address.id));
    bearers_of(*connection).restart(security_of(*connection).access_keys());
  }
  connection->last_active = origin.time;
  return connection;
}

void RadioReader::read_rrc(Unit& unit) {
  const Pdu& pdu = unit.job.pdu;
  const std::vector<Layer>& layers = unit.job.result.outer.layers;
  ConnectionPtr connection;
  if (unit.origin.radio) {
    connection = connection_of(unit.origin, false);
    const bool is_fresh = connection->recent_rrc.empty() && !connection->bearers;
    if (!layers.empty() && is_repeat(*connection, pdu, layers.front(), unit.origin.time)) return;
    if (is_ccch_uplink(pdu.syntax) && !is_fresh) {
      const std::vector<Connection::RecentRrc> recent = connection->recent_rrc;
      connection = connection_of(unit.origin, true);
      connection->recent_rrc = recent;
    }
  } else {
    connection = log_connection(Interface::rrc_log, unit.origin.time);
    connection->rat = rat_of(pdu.syntax);
    if (!layers.empty() && is_repeat(*connection, pdu, layers.front(), unit.origin.time)) return;
  }
  if (is_ccch_uplink(pdu.syntax)) connection->seen_from_start = connection->open = true;
  accept_rrc(connection, pdu, unit.job.result, unit.origin, nullptr);
}

void RadioReader::read_rlc(const Unit& unit) {
  const Origin& origin = unit.origin;
  const ConnectionPtr connection = connection_of(origin, false);
  RadioBearers& bearers = bearers_of(*connection);
  const RadioBearers::BearerId bearer = bearers.bearer_of(origin.radio->channel);
  if (origin.cut_short) {
    const Strata hides = bearer.signalling ? names().rrc | names().nas : names().sip;
    return add_unreadable(connection, origin, cut_short(hides));
  }
  if (!bearer.signalling) connection->ue->view->visible |= names().sip;
  for (const Bytes& pdu : bearers.reassemble(origin.radio->channel, *origin.direction, unit.job.pdu.bytes)) {
    read_pdcp(connection, bearer, pdu, origin, nullptr);
  }
}

void RadioReader::read_f1ap(Unit& unit) {
  Origin& origin = unit.origin;
  const Layer& f1ap = unit.job.result.outer.layers.front();
  const ConnectionPtr connection = core_.connection_of(f1ap, origin);
  const ByteView container = f1ap.fields["rrc"].bytes();
  if (connection && origin.cut_short) return add_unreadable(connection, origin, cut_short(names().rrc | names().nas));
  if (connection && is(f1ap, "UEContextReleaseComplete")) connection->open = false;
  if (!connection || container.empty()) {
    origin.direction = f1ap.kind->direction;
    tracking_.arrivals.add(origin, connection)->message.layers = {f1ap};
    return;
  }
  if (const std::optional<std::int64_t> rnti = f1ap.fields["c-RNTI"].number()) {
    connection->ue->add_identifier("rnti", fmt::format("0x{:04x}", *rnti));
  }
  const std::int64_t srb = f1ap.fields["srb"].number().value_or(is(f1ap, "InitialULRRCMessageTransfer") ? 0 : 1);
  if (srb != 0) {
    read_pdcp(connection, {true, static_cast<std::uint8_t>(srb)}, container, origin, &f1ap);
  } else {
    const Syntax uplink = container.size() > 6 ? Syntax::nr_ul_ccch1 : Syntax::nr_ul_ccch;
    const Pdu pdu{origin.direction == Direction::uplink ? uplink : Syntax::nr_dl_ccch, origin.direction,
                  to_bytes(container)};
    Dissections dissections = tracking_.dissector.dissect(pdu);
    accept_rrc(connection, pdu, dissections, origin, &f1ap);
  }
  if (const std::optional<std::int64_t> rnti = f1ap.fields["c-RNTI"].number()) {
    connections_.index(rnti_key(Rat::nr, origin, static_cast<std::uint64_t>(*rnti)), connection);
  }
}

void RadioReader::read_logged_nas(Unit& unit) {
  const Pdu& pdu = unit.job.pdu;
  Origin& origin = unit.origin;
  const ConnectionPtr connection = log_connection(Interface::nas_log, origin.time);
  if (!origin.rat) origin.rat = rat_of(pdu.syntax);
  Ue& ue = *connection->ue;
  if (!origin.direction) origin.direction = nas_.direction_of(ue, pdu.syntax, pdu.bytes, unit.job.result);
  const bool guesses = !origin.direction;
  // Most messages answer the one before them.
  if (guesses) origin.direction = ue.recent_nas.empty() ? Direction::uplink : opposite(ue.recent_nas.back().direction);
  const std::shared_ptr<Arrival> arrival = tracking_.arrivals.add(origin, connection);
  arrival->direction_guessed = guesses;
  if (origin.cut_short) {
    arrival->message.unreadable = cut_short(pdu.syntax == Syntax::dtap ? names().cs : names().nas);
  } else {
    nas_.read(arrival, pdu.syntax, pdu.bytes, unit.job.result);
  }
}

void RadioReader::read_pdcp(const ConnectionPtr& connection, RadioBearers::BearerId bearer, ByteView pdu,
                            const Origin& origin, const Layer* f1ap) {
  std::optional<RadioBearers::Opened> opened = bearers_of(*connection).open(bearer, *origin.direction, pdu);
  if (!opened) return;
  if (opened->after_loss && bearer.signalling) {
    tracking_.arrivals.add(origin, connection)->gap =
        "PDCP sequence numbers show that the capture lacks an RRC message";
  }
  PdcpPdu& payload = opened->pdu;
  if (payload.status != PduStatus::plain) {
    connection->readable &= !bearer.signalling || payload.status == PduStatus::bad_mac;
    const Strata hides = bearer.signalling ? names().rrc | names().nas : names().sip;
    return add_unreadable(connection, origin, unopened(hides, std::move(payload)));
  }
  if (bearer.signalling) {
    const Pdu rrc{dcch_syntax(connection->rat, *origin.direction), origin.direction, std::move(payload.payload)};
    Dissections dissections = tracking_.dissector.dissect(rrc);
    return accept_rrc(connection, rrc, dissections, origin, f1ap);
  }
  Origin inner = origin;
  inner.radio->channel = bearer.number;
  inner.depth = 0;
  on_air_ = connection;
  user_plane_.ip(payload.payload, inner);
  on_air_ = nullptr;
}

void RadioReader::on_unit(Unit unit) {
  if (unit.kind == Unit::Kind::signalling) unit.job.result = tracking_.dissector.dissect(unit.job.pdu);
  const std::shared_ptr<Arrival> arrival = tracking_.arrivals.add(unit.origin, on_air_);
  arrival->payload = std::make_unique<Unit>(std::move(unit));
}

void RadioReader::add_unreadable(const ConnectionPtr& connection, const Origin& origin, Unreadable why) {
  tracking_.arrivals.add(origin, connection)->message.unreadable = std::move(why);
}

void RadioReader::take_over(const ConnectionPtr& connection, const ConnectionPtr& former) {
  if (!former || former == connection) return;
  connection->bearers = std::move(former->bearers);
  connection->readable = former->readable;
  tracking_.registry.move_to(connection, former->ue);
  bearers_of(*connection).restart(security_of(*connection).access_keys());
}

void RadioReader::follow_identity(const ConnectionPtr& connection, const Layer& rrc, const Origin& origin) {
  const Fields& fields = rrc.fields;
  const Field tmsi = fields[connection->rat == Rat::nr ? "s-TMSI-Part1" : "m-TMSI"];
  if (tmsi && !connection->identified) tracking_.registry.identify(connection, *tmsi.number());
  if (is_log(connection->interface)) return;

  const auto key_of = [&](Field rnti) {
    return rnti_key(connection->rat, origin, static_cast<std::uint64_t>(*rnti.number()));
  };
  if (const Field rnti = fields["reestablishment"]["c-RNTI"]) take_over(connection, connections_.find(key_of(rnti)));
  if (const Field rnti = fields["handover"]["newUE-Identity"]; rnti && !fields["secondaryCellGroup"]) {
    connection->next_radio_id = key_of(rnti);
    connections_.index(key_of(rnti), connection);
  }
  for (const Field identity : fields["suspendConfig"].children())
    connections_.index(resume_key(*identity.number()), connection);
  if (const std::optional<std::int64_t> identity = fields["resumeIdentity"].number()) {
    if (origin.direction == Direction::uplink) {
      take_over(connection, connections_.find(resume_key(*identity)));
    } else {
      connections_.index(resume_key(*identity), connection);
    }
  }
  const bool suspends = fields["suspendConfig"] || fields["resumeIdentity"];
  if (rrc.kind->name.ends_with("Release") && !suspends) connection->open = false;
}

void RadioReader::accept_rrc(const ConnectionPtr& connection, const Pdu& pdu, Dissections& dissections,
                             const Origin& origin, const Layer* f1ap) {
  const Strata hides = connection->rat == Rat::utra ? names().cs : names().rrc | names().nas;
  std::vector<Layer>& layers = dissections.outer.layers;
  if (origin.cut_short) return add_unreadable(connection, origin, cut_short(hides));
  if (layers.empty()) return add_unreadable(connection, origin, undecodable(hides, dissections.outer.crashed));
  const Layer& rrc = layers.front();
  const bool is_dedicated = pdu.syntax == dcch_syntax(connection->rat, *origin.direction);
  const bool holds_sound_nas = !dissections.inner.empty() && !dissections.inner.front().second.layers.empty();
  if (is_dedicated && !connection->seen_from_start && !connection->trusted && !holds_sound_nas) {
    // Ciphertext decodes as RRC all too easily.
    return add_unreadable(connection, origin,
                          {hides, "possibly ciphered: its connection began before the capture",
                           "Start the capture before the UE connects."});
  }
  connection->readable = true;
  connection->last_readable = origin.time;
  follow_identity(connection, rrc, origin);
  if (connection->bearers || connection->interface == Interface::mac) {
    RadioBearers& bearers = bearers_of(*connection);
    bearers.configure(rrc.fields);
    if (is(rrc, "SecurityModeCommand")) {
      const NasSecurity& security = security_of(*connection);
      bearers.start_security(rrc.fields, security.access_keys(), security.missing_key());
    }
  }
  Arrival carrier{{origin.time, {origin.frame}, *origin.direction, std::move(layers)}, origin, connection};
  carrier.origin.rat = connection->rat;
  if (f1ap != nullptr) carrier.message.layers.insert(carrier.message.layers.begin(), *f1ap);
  nas_.read_carried(std::move(carrier), *carried_nas(pdu.syntax), dissections);
}

void RadioReader::expire(Time now) {
  connections_.expire(now);
  user_plane_.expire(now);
}

}  // namespace sigverdict
