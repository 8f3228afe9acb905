#include "analyzer/identity/address_book.h"

namespace sigverdict {
namespace {

std::uint64_t tunnel_key(const IpAddress& address, std::int64_t teid) {
  return hash_mix(address.hash(), static_cast<std::uint64_t>(teid));
}

// For a capture that holds GTP-U without the IP around it.
std::uint64_t tunnel_key(Direction direction, std::int64_t teid) {
  return hash_mix(static_cast<std::uint64_t>(direction), static_cast<std::uint64_t>(teid));
}

UePtr holder_in(const FlatMap<std::uint64_t, UePtr>& holders, ByteView key) {
  const auto found = key.empty() ? holders.end() : holders.find(hash_bytes(key));
  return found != holders.end() && !found->second->forgotten ? found->second : nullptr;
}

}  // namespace

void AddressBook::learn_tunnels(const UePtr& ue, const Message& message) {
  constexpr std::size_t most_nodes = 100'000;
  for (const Field resource : message.layers.front().fields.all("resource")) {
    for (const Field tunnel : resource.all("tunnel")) {
      // Each side names the end at which it receives.
      const TunnelEnd end{ue, opposite(message.direction), resource["id"].number().value_or(0), ue->core_connection};
      const std::int64_t teid = tunnel["teid"].number().value_or(0);
      tunnels_[tunnel_key(end.direction, teid)] = end;
      for (const Field text : tunnel.all("address")) {
        const IpAddress address = IpAddress::parse(text.text()).value_or(IpAddress());
        tunnels_[tunnel_key(address, teid)] = end;
        if (message.direction == Direction::uplink && ran_nodes_.size() < most_nodes) ran_nodes_.insert(address.hash());
      }
    }
  }
}

void AddressBook::learn(const UePtr& ue, const Message& message) {
  if (message.layers.empty() || message.relayed) return;
  learn_tunnels(ue, message);
  const Field assigned = message.layers.back().fields["address"];
  if (!assigned || message.direction == Direction::uplink) return;
  if (const std::optional<IpAddress> address = IpAddress::parse(assigned["ipv4"].text())) {
    add_address(ue, *address);
    ue->add_identifier("ip", address->text());
  }
  if (assigned["interface_id"]) interface_ids_[hash_bytes(assigned["interface_id"].bytes())] = ue;
}

void AddressBook::add_address(const UePtr& ue, const IpAddress& address) {
  addresses_[hash_bytes(address.bytes())] = ue;
}

void AddressBook::add_prefix(const UePtr& ue, const IpAddress& prefix) { prefixes_[hash_bytes(prefix.prefix())] = ue; }

const AddressBook::TunnelEnd* AddressBook::find_tunnel(std::uint64_t key) const {
  const auto found = tunnels_.find(key);
  return found != tunnels_.end() && !found->second.ue->forgotten ? &found->second : nullptr;
}

std::optional<Place> AddressBook::by_tunnel(const Tunnel& tunnel) const {
  const TunnelEnd* end = nullptr;
  if (tunnel.destination) {
    end = find_tunnel(tunnel_key(tunnel.destination, tunnel.teid));
  } else {
    // The two ends choose their numbers each by itself.
    const TunnelEnd* up = find_tunnel(tunnel_key(Direction::uplink, tunnel.teid));
    const TunnelEnd* down = find_tunnel(tunnel_key(Direction::downlink, tunnel.teid));
    if (tunnel.direction) end = tunnel.direction == Direction::uplink ? up : down;
    if (!tunnel.direction && (up == nullptr || down == nullptr)) end = up != nullptr ? up : down;
  }
  return end != nullptr ? std::optional(Place{end->ue, end->direction, end->resource}) : std::nullopt;
}

UePtr AddressBook::by_address(const IpAddress& address) const { return holder_in(addresses_, address.bytes()); }

UePtr AddressBook::by_prefix(const IpAddress& address) const { return holder_in(prefixes_, address.prefix()); }

UePtr AddressBook::by_interface_id(const IpAddress& address) const {
  return holder_in(interface_ids_, address.interface_id());
}

std::optional<Direction> AddressBook::direction_of(const Tunnel& tunnel) const {
  if (tunnel.direction || tunnel.source == tunnel.destination) return tunnel.direction;
  if (ran_nodes_.contains(tunnel.source.hash()) == ran_nodes_.contains(tunnel.destination.hash())) return std::nullopt;
  return ran_nodes_.contains(tunnel.source.hash()) ? Direction::uplink : Direction::downlink;
}

void AddressBook::expire(Time now) {
  // The RAN's end of a tunnel lasts as long as the connection, and the core's is named again on the next one.
  constexpr Duration afterlife = std::chrono::seconds(30);
  erase_entries(tunnels_, [&](const auto& entry) {
    const Ue& ue = *entry.second.ue;
    return ue.forgotten || (entry.second.connection != ue.core_connection && now - ue.core_changed_at > afterlife);
  });
  for (Holders* holders : {&addresses_, &prefixes_, &interface_ids_})
    erase_entries(*holders, [](const auto& entry) { return entry.second->forgotten; });
}

}  // namespace sigverdict
