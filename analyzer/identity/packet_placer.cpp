#include "analyzer/identity/packet_placer.h"

namespace sigverdict {
namespace {

using Basis = Place::Basis;

const Layer* sip_in(const UserPacket& packet) {
  return packet.message.layers.empty() ? nullptr : &packet.message.layers.front();
}

bool shares_address(const Route& route) { return route.source.address == route.destination.address; }

// The header that names the UE: From in its own transactions, To in the network's.
Field own_party(const Layer& sip, Direction direction) {
  return sip.fields[sip.kind->response == (direction == Direction::downlink) ? "from" : "to"];
}

}  // namespace

void PacketPlacer::learn(const UePtr& ue, const Message& message) {
  has_real_ues_ = true;
  book_.learn(ue, message);
}

std::optional<Place> PacketPlacer::by_end(const Route& route, Direction direction, const Legs* legs) const {
  const IpAddress& address = ue_end(route, direction).address;
  UePtr holder = book_.by_address(address);
  if (holder && holder->subscriber) return Place{holder, direction};
  if (legs != nullptr && !shares_address(route)) {
    const auto leg = std::ranges::find(*legs, address, &CallLeg::address);
    if (leg != legs->end() && !leg->ue->forgotten) return Place{leg->ue, direction, std::nullopt, leg->basis};
  }
  // An endpoint that was taken for a UE may have shown itself to be a server since.
  if (!holder || roles_.direction_of(route) == opposite(direction)) return std::nullopt;
  return Place{holder, direction};
}

std::vector<Place> PacketPlacer::by_ends(const UserPacket& packet, const Layer* sip, const Legs* legs) const {
  const Route& route = packet.route;
  const std::optional<Direction> known = route.tunnel ? book_.direction_of(*route.tunnel) : std::nullopt;
  // An interface identifier such as ::1 may fit both ends. The first message is a request from the UE.
  const Direction likelier = sip != nullptr && sip->fields["status"] ? Direction::downlink : Direction::uplink;
  std::vector<Direction> directions{known.value_or(likelier)};
  if (!known) directions.push_back(opposite(likelier));

  std::vector<Place> places;
  for (const Direction direction : directions) {
    if (std::optional<Place> place = by_end(route, direction, legs)) places.push_back(std::move(*place));
  }
  if (places.size() == 2) {
    if (places[1].ue->subscriber && !places[0].ue->subscriber) std::swap(places[0], places[1]);
    const bool are_alike = places[0].ue->subscriber.has_value() == places[1].ue->subscriber.has_value();
    if (!are_alike || places[0].ue == places[1].ue) places.pop_back();
  }
  if (!places.empty()) return places;
  for (const auto by_part : {&AddressBook::by_prefix, &AddressBook::by_interface_id}) {
    for (const Direction direction : directions) {
      if (UePtr holder = (book_.*by_part)(ue_end(route, direction).address)) return {{std::move(holder), direction}};
    }
  }
  return {};
}

// For a message of a known call that is neither from nor for the address of one of its legs.
std::optional<Place> PacketPlacer::on_known_call(const UserPacket& packet, const Layer& sip, const CallLeg& leg) {
  const Route& route = packet.route;
  const bool from_ue = (sip.fields["from"]["tag"].text() == leg.tag) != sip.kind->response;
  if (shares_address(route)) {
    if (leg.address != route.source.address) return std::nullopt;  // A hop within one server.
    return Place{leg.ue, from_ue ? Direction::uplink : Direction::downlink};
  }
  if (sip.kind->response) return std::nullopt;
  if (!is_one_hop(sip)) {
    // The last proxy hands the call to its callee, who has a leg of their own.
    return is(sip, "INVITE") && is_agents_request(sip) && names_destination(sip, route) ? by_content(packet, sip)
                                                                                        : std::nullopt;
  }
  // The UE's own request, from another address: at once it is a NAT's copy, and later the UE has moved.
  const bool is_own = from_ue || sip.fields["via"]["ip"].text() == leg.address.text();
  if (!is_own || roles_.serves(route.source.address, route.destination.address)) return std::nullopt;
  const bool is_copy = packet.message.time - leg.time < std::chrono::milliseconds(100);
  if (!is_copy) return is(sip, "REGISTER") ? std::optional(Place{leg.ue, Direction::uplink}) : std::nullopt;
  translated_[route.source.hash()] = leg.ue;
  return std::nullopt;
}

// For a UE whose session began before the capture, and for endpoints that stand in for UEs.
std::optional<Place> PacketPlacer::by_content(const UserPacket& packet, const Layer& sip) {
  const Route& route = packet.route;
  if (translated_.contains(route.source.hash()) || translated_.contains(route.destination.hash())) return std::nullopt;
  std::optional<Direction> firm = route.tunnel ? book_.direction_of(*route.tunnel) : std::nullopt;
  if (!firm && (route.tunnel || is_one_hop(sip))) firm = roles_.direction_of(route);
  std::optional<Direction> direction = firm ? firm : direction_at_user_agent(sip, route);
  if (route.tunnel) {
    // Whatever has passed a proxy is on its way to the UE, and so the answer to it comes from the UE.
    if (!direction) direction = sip.kind->response ? Direction::uplink : Direction::downlink;
  } else if (has_tunnelled_sip_ || (has_real_ues_ && !packet.logged &&
                                    !(direction == Direction::uplink && sip.fields["p_access_network_info"]))) {
    return std::nullopt;
  } else if (!direction && !sip.kind->response) {
    direction = packet.logged ? Direction::downlink : Direction::uplink;
  }
  if (!direction) return std::nullopt;

  const Basis basis = !firm && is_one_hop(sip) && !is_agents_request(sip) ? Basis::guess : Basis::content;
  if (packet.logged && !route.tunnel)
    return Place{registry_.of(*packet.logged, packet.message.time), *direction, std::nullopt, basis};
  UePtr& ue = stand_ins_[shares_address(route) ? hash_bytes(own_party(sip, *direction)["bare"].bytes())
                                               : ue_end(route, *direction).address.hash()];
  if (!ue || ue->forgotten) ue = registry_.create(packet.message.time);
  return Place{ue, *direction, std::nullopt, basis};
}

std::vector<Place> PacketPlacer::place(const UserPacket& packet) {
  const Route& route = packet.route;
  if (packet.owner) return {{registry_.of(*packet.owner, packet.message.time), *packet.direction}};
  std::optional<Place> place;
  if (route.tunnel) place = book_.by_tunnel(*route.tunnel);
  if (place && route.tunnel->destination) return {std::move(*place)};

  const Layer* sip = sip_in(packet);
  const bool is_readable = sip != nullptr && !packet.message.unreadable;
  if (is_readable) roles_.observe(*sip, route);
  const auto call = is_readable ? legs_.find(std::string(sip->fields["call_id"].text())) : legs_.end();
  const Legs* legs = call != legs_.end() && !call->second.front().ue->forgotten ? &call->second : nullptr;
  std::vector<Place> places = by_ends(packet, sip, legs);
  // A tunnel's number alone may be another base station's too, so it yields to an address.
  if (place && (places.empty() || places.front().ue == place->ue)) return {std::move(*place)};
  if (!places.empty() || !is_readable) return places;
  place = legs != nullptr && !route.tunnel ? on_known_call(packet, *sip, legs->front()) : by_content(packet, *sip);
  if (place) places.push_back(std::move(*place));
  return places;
}

void PacketPlacer::remember_leg(const Place& place, const UserPacket& packet, const Layer& sip) {
  constexpr std::size_t most_legs = 16;
  Legs& legs = legs_[std::string(sip.fields["call_id"].text())];
  const IpAddress& address = ue_end(packet.route, place.direction).address;
  std::erase_if(legs, [](const CallLeg& leg) { return leg.ue->forgotten; });
  auto leg = std::ranges::find(legs, place.ue, &CallLeg::ue);
  if (leg == legs.end()) {
    if (legs.size() == most_legs) return;
    leg = legs.insert(leg, {place.ue, address, std::string(own_party(sip, place.direction)["tag"].text())});
  }
  leg->address = address;
  leg->time = packet.message.time;
  leg->basis = place.basis;
}

void PacketPlacer::remember(const Place& place, const UserPacket& packet) {
  const Route& route = packet.route;
  if (packet.kind == UserPacket::Kind::ipv6_prefix) book_.add_prefix(place.ue, packet.prefix);
  if (packet.kind != UserPacket::Kind::sip) return;
  has_tunnelled_sip_ |= route.tunnel.has_value();
  if (packet.message.unreadable) return;
  if (place.basis == Basis::guess || (!route.tunnel && !packet.owner)) remember_leg(place, packet, *sip_in(packet));

  Ue& ue = *place.ue;
  const IpAddress& address = ue_end(route, place.direction).address;
  const IpAddress& peer = ue_end(route, opposite(place.direction)).address;
  ue.add_peer(peer);
  if (!address || shares_address(route)) return;
  const bool is_new = book_.by_address(address) != place.ue;
  if ((is_new && place.basis == Basis::route) || ue.view->identity.identifiers.empty())
    ue.add_identifier("ip", address.text());
  if (place.basis == Basis::guess) return;
  if (route.tunnel && !book_.by_address(peer)) roles_.add_server(peer);
  if (!is_new) return;
  book_.add_address(place.ue, address);
  // Where the capture lacks the router advertisement. A lab may put its servers and several UEs into one prefix.
  const bool has_own_prefix = address.is_v6() && !std::ranges::equal(address.prefix(), peer.prefix());
  if (has_own_prefix && (place.resource || packet.drb) && !book_.by_prefix(address))
    book_.add_prefix(place.ue, address);
}

void PacketPlacer::expire(Time now) {
  book_.expire(now);
  for (auto* holders : {&stand_ins_, &translated_})
    std::erase_if(*holders, [](const auto& entry) { return entry.second->forgotten; });
  std::erase_if(legs_, [&](const auto& call) {
    return std::ranges::all_of(call.second, [&](const CallLeg& leg) {
      return leg.ue->forgotten || (now - leg.time > std::chrono::minutes(5) && !sink_.has_dialog(*leg.ue, call.first));
    });
  });
}

}  // namespace sigverdict
