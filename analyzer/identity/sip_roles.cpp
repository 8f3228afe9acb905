#include "analyzer/identity/sip_roles.h"

namespace sigverdict {
namespace {

constexpr std::size_t most_entries = 200'000;

std::uint64_t pair_of(const IpAddress& agent, const IpAddress& registrar) {
  return hash_mix(agent.hash(), registrar.hash());
}

}  // namespace

bool is_one_hop(const Layer& sip) {
  Field::Range vias = sip.fields.all("via");
  return vias != vias.end() && ++vias == vias.end();
}

bool names_destination(const Layer& sip, const Route& route) {
  const Field ip = sip.fields["uri"]["ip"];
  return ip && route.destination.address && ip.text() == route.destination.address.text();
}

std::optional<Direction> direction_at_user_agent(const Layer& sip, const Route& route) {
  if (!is_one_hop(sip)) return names_destination(sip, route) ? std::optional(Direction::downlink) : std::nullopt;
  if (sip.kind->response) return Direction::downlink;
  // A server that writes requests itself asserts who they are from, or sends them to the Contact that a user gave it.
  const bool probes_contact =
      (is(sip, "OPTIONS") || is(sip, "NOTIFY")) && sip.fields["uri"]["user"] && names_destination(sip, route);
  const bool is_asserted = sip.fields["p_asserted_identity"] && !sip.fields["p_access_network_info"] &&
                           !sip.fields["route"] && names_destination(sip, route);
  return probes_contact || is_asserted ? Direction::downlink : Direction::uplink;
}

bool is_agents_request(const Layer& sip) {
  const bool starts_something = is(sip, "INVITE") || is(sip, "SUBSCRIBE") || is(sip, "PUBLISH") || is(sip, "MESSAGE");
  return is(sip, "REGISTER") || (starts_something && !sip.fields["to"]["tag"]) ||
         (!sip.kind->response && is_one_hop(sip) && sip.fields["p_access_network_info"]);
}

void SipRoles::add_server(const IpAddress& address) {
  if (address && servers_.size() < most_entries) servers_.insert(address.hash());
}

void SipRoles::observe(const Layer& sip, const Route& route) {
  const IpAddress& source = route.source.address;
  const IpAddress& destination = route.destination.address;
  if (source == destination) return;
  if (is(sip, "REGISTER")) {
    add_server(destination);
    if (is_one_hop(sip) && registrations_.size() < most_entries) registrations_.insert(pair_of(source, destination));
  } else if (is(sip, "401") || is(sip, "407") || (names_destination(sip, route) && !is_one_hop(sip))) {
    add_server(source);
  } else if (is(sip, "OPTIONS") && first_probe_.size() < most_entries) {
    // A phone keeps one server awake. A server probes all its phones.
    if (first_probe_.try_emplace(source.hash(), destination).first->second != destination) add_server(source);
  }
}

bool SipRoles::serves(const IpAddress& address, const IpAddress& peer) const {
  return servers_.contains(address.hash()) && !registrations_.contains(pair_of(address, peer));
}

std::optional<Direction> SipRoles::direction_of(const Route& route) const {
  const bool from_server = serves(route.source.address, route.destination.address);
  if (from_server == serves(route.destination.address, route.source.address)) return std::nullopt;
  return from_server ? Direction::downlink : Direction::uplink;
}

}  // namespace sigverdict
