#include "dissectors/links/radio/air_router.h"

#include <boost/range/algorithm_ext/erase.hpp>

#include "dissectors/links/core_connections.h"

namespace sigverdict {
namespace {

/// Longer than any T304 (TS 38.331 6.3.2).
constexpr Duration handover_time = std::chrono::seconds(30);

std::uint64_t rnti_key(Rat rat, std::uint64_t rnti) { return hash_mix(static_cast<std::uint64_t>(rat), rnti); }

// Each base station writes a file of its own, or sends its frames from its own address.
std::uint64_t station_of(const Origin& origin) { return hash_mix(origin.source.address.hash(), origin.frame.file); }

// An acknowledged data PDU on SRB1 with the sequence number 0, as after a handover.
bool restarts_srb1(const Unit& unit) {
  const RadioAddress& address = *unit.origin.radio;
  const std::uint16_t header = ByteReader(unit.job.pdu.bytes).u16();
  return address.channel == 1 && (header & (address.rat == Rat::nr ? 0x8fff : 0x83ff)) == 0x8000;
}

}  // namespace

AirLinkPtr AirRouter::create(Rat rat, const Origin& origin) {
  constexpr std::size_t links_between_sweeps = 2048;
  if (++created_ % links_between_sweeps == 0) sweep(origin.time);
  return std::make_shared<AirLink>(rat);
}

AirLinkPtr AirRouter::find(Rat rat, std::uint64_t station, std::uint64_t rnti) const {
  const auto users = by_rnti_.find(rnti_key(rat, rnti));
  if (users == by_rnti_.end()) return nullptr;
  const auto user = std::ranges::find(users->second, station, &std::pair<std::uint64_t, AirLinkPtr>::first);
  return user != users->second.end() ? user->second : nullptr;
}

void AirRouter::index_rnti(const AirLinkPtr& link, std::uint64_t station, std::uint64_t rnti, const Origin& origin) {
  constexpr std::size_t most_stations = 256;
  auto& users = by_rnti_[rnti_key(link->rat, rnti)];
  auto displaced = std::ranges::find(users, station, &std::pair<std::uint64_t, AirLinkPtr>::first);
  if (displaced == users.end() && users.size() == most_stations) displaced = users.begin();
  if (displaced != users.end()) {
    displaced_.push_back(std::move(displaced->second));
    users.erase(displaced);
  }
  users.emplace_back(station, link);
  link->routing.station = station;
  link->routing.rnti = rnti;
  link->routing.file = origin.frame.file;
  link->routing.address = origin.source.address;
}

AirLinkPtr AirRouter::start(const Unit& unit, std::uint64_t station, const AirLinkPtr& holder) {
  const Origin& origin = unit.origin;
  const RadioAddress& address = *origin.radio;
  const std::vector<Layer>& layers = unit.job.result.outer.layers;
  const auto repeats = [&](const AirLink& link) {
    return !layers.empty() && RepeatFilter(link.routing.requests).is_repeat(unit.job.pdu, layers.front(), origin.time);
  };
  if (holder && repeats(*holder)) return nullptr;
  // The same request in another file shows the same connection, as the UE and as the base station logged it.
  const auto users = by_rnti_[rnti_key(address.rat, address.id)];
  for (const auto& [other_station, other] : users) {
    if (other->routing.file == origin.frame.file || !repeats(*other)) continue;
    index_rnti(other, station, address.id, origin);
    return nullptr;
  }
  AirLinkPtr link = create(address.rat, origin);
  if (!layers.empty()) link->routing.requests.is_repeat(unit.job.pdu, layers.front(), origin.time);
  index_rnti(link, station, address.id, origin);
  return link;
}

// For a C-RNTI that is new here, or whose RLC starts afresh, without a request for a connection.
AirLinkPtr AirRouter::arriving(const Origin& origin, std::uint64_t station, const AirLinkPtr& holder) {
  const RadioAddress& address = *origin.radio;
  const std::uint64_t key = rnti_key(address.rat, address.id);
  catch_up_();
  AirLinkPtr link;
  if (const auto expected = handovers_.extract(key); expected && origin.time - expected.mapped().time < handover_time) {
    link = expected.mapped().link.lock();
    if (link && link != holder)
      boost::range::remove_erase_if(by_rnti_[rnti_key(link->rat, link->routing.rnti)],
                                    [&](const auto& user) { return user.second == link; });
  }
  if (!link) link = holder;
  for (const auto& [other_station, other] : by_rnti_[key]) {
    // A file that begins where another ends goes on with the same station.
    const AirLink::Routing& earlier = other->routing;
    if (!link && earlier.file != origin.frame.file && earlier.address == origin.source.address &&
        file_spans_[earlier.file].second <= file_spans_[origin.frame.file].first) {
      link = other;
    }
  }
  if (!link) link = create(address.rat, origin);
  index_rnti(link, station, address.id, origin);
  return link;
}

AirLinkPtr AirRouter::route_mac(const Unit& unit) {
  const Origin& origin = unit.origin;
  const RadioAddress& address = *origin.radio;
  const std::uint64_t station = station_of(origin);
  const auto way = static_cast<std::size_t>(origin.direction.value_or(Direction::uplink));
  const bool is_rlc = unit.kind == Unit::Kind::rlc;
  file_spans_.try_emplace(origin.frame.file, origin.time, origin.time).first->second.second = origin.time;
  AirLinkPtr link = find(address.rat, station, address.id);
  if (!is_rlc && is_ccch_uplink(unit.job.pdu.syntax)) {
    link = start(unit, station, link);
  } else if (!link || (is_rlc && link->routing.has_used_srb1[way] && restarts_srb1(unit))) {
    link = arriving(origin, station, link);
  } else if (const std::vector<Layer>& layers = unit.job.result.outer.layers; !layers.empty()) {
    if (link->routing.requests.is_repeat(unit.job.pdu, layers.front(), origin.time)) return nullptr;
  }
  if (!link) return nullptr;
  const bool is_data = is_rlc && !unit.job.pdu.bytes.empty() && unit.job.pdu.bytes[0] >= 0x80;
  link->routing.has_used_srb1[way] |= is_data && address.channel == 1;
  link->routing.last_active = origin.time;
  return link;
}

// PDCP lives in the CU, so a link follows the CU's number from one DU to the next.
AirLinkPtr AirRouter::route_f1(const Unit& unit) {
  const Origin& origin = unit.origin;
  const Layer& f1ap = unit.job.result.outer.layers.front();
  const std::optional<std::int64_t> du_id = f1ap.fields["ran_id"].number();
  const std::optional<std::int64_t> cu_id = f1ap.fields["core_id"].number();
  if (!du_id || !f1ap.kind->direction) return nullptr;
  const auto station = static_cast<std::uint64_t>(link_of(origin));
  const IpAddress& cu = (f1ap.kind->direction == Direction::uplink ? origin.destination : origin.source).address;
  const std::uint64_t du_key = hash_mix(station, static_cast<std::uint64_t>(*du_id));
  const std::uint64_t cu_key = ~hash_mix(cu ? cu.hash() : station, static_cast<std::uint64_t>(cu_id.value_or(-1)));
  const auto holder_of = [&](std::uint64_t key) { return by_f1_id_.contains(key) ? by_f1_id_[key] : nullptr; };

  AirLinkPtr link = is(f1ap, "InitialULRRCMessageTransfer") ? nullptr : holder_of(du_key);
  if (link && cu_id && link->routing.cu_id && link->routing.cu_id != cu_id) link = nullptr;
  if (!link && cu_id) link = holder_of(cu_key);
  if (!link) link = create(Rat::nr, origin);
  const auto index = [&](std::uint64_t key) {
    if (AirLinkPtr former = std::exchange(by_f1_id_[key], link); former && former != link)
      displaced_.push_back(std::move(former));
  };
  index(du_key);
  if (cu_id) {
    link->routing.cu_id = cu_id;
    index(cu_key);
  }
  if (const std::optional<std::int64_t> rnti = f1ap.fields["c-RNTI"].number())
    index_rnti(link, station, static_cast<std::uint64_t>(*rnti), origin);
  link->routing.last_active = origin.time;
  return link;
}

AirLinkPtr AirRouter::former_link(const AirLink& link, const Layer& request, Time now) const {
  constexpr Duration longest_suspension = std::chrono::hours(24);
  if (const std::optional<std::int64_t> identity = request.fields["resumeIdentity"].number()) {
    const auto found = suspended_.find(*identity);
    return found != suspended_.end() && now - found->second.time < longest_suspension ? found->second.link.lock()
                                                                                      : nullptr;
  }
  const std::optional<std::int64_t> rnti = request.fields["reestablishment"]["c-RNTI"].number();
  const auto users = rnti ? by_rnti_.find(rnti_key(link.rat, static_cast<std::uint64_t>(*rnti))) : by_rnti_.end();
  if (users == by_rnti_.end()) return nullptr;
  // MAC frames do not name their cell. A connection that is still open is likelier, and then one of the same station.
  const auto likelihood = [&](const AirLink& one) {
    return std::tuple(!one.lane.released_at, one.routing.station == link.routing.station, one.routing.last_active);
  };
  AirLinkPtr best;
  for (const auto& [station, other] : users->second) {
    if (other.get() != &link && (!best || likelihood(*other) > likelihood(*best))) best = other;
  }
  return best;
}

void AirRouter::expect(const AirLinkPtr& link, const Layer& rrc, Time now) {
  // Lanes do not keep step with each other, so the later word wins whichever comes first.
  const auto note = [&](Expected& entry) {
    if (entry.time <= now) entry = {link, now};
  };
  if (link->lane.next_rnti && rrc.fields["handover"]) note(handovers_[rnti_key(link->rat, *link->lane.next_rnti)]);
  for (const Field identity : rrc.fields["suspendConfig"].children()) note(suspended_[identity.number().value_or(0)]);
  if (const std::optional<std::int64_t> identity = rrc.fields["resumeIdentity"].number()) note(suspended_[*identity]);
}

void AirRouter::sweep(Time now) {
  catch_up_();
  const auto is_over = [&](const AirLinkPtr& link) {
    const ConnectionPtr& connection = link->connection;
    const bool is_closed = !connection || !connection->open || connection->subscriber->forgotten;
    return is_closed && now - link->routing.last_active > ConnectionTable::afterlife;
  };
  for (auto users = by_rnti_.begin(); users != by_rnti_.end(); ++users)
    boost::range::remove_erase_if(users.value(), [&](const auto& user) { return is_over(user.second); });
  erase_entries(by_rnti_, [](const auto& entry) { return entry.second.empty(); });
  std::erase_if(by_f1_id_, [&](const auto& entry) { return is_over(entry.second); });
  std::erase_if(handovers_, [](const auto& entry) { return entry.second.link.expired(); });
  std::erase_if(suspended_, [](const auto& entry) { return entry.second.link.expired(); });
}

}  // namespace sigverdict
