#pragma once

#include <unordered_set>

#include "analyzer/identity/ue_sink.h"
#include "model/flat_map.h"

namespace sigverdict {

/// The tunnels and addresses of UEs.
class AddressBook {
 public:
  /// Learns those that a signalling message assigns.
  void learn(const UePtr& ue, const Message& message);
  void add_address(const UePtr& ue, const IpAddress& address);
  /// An IPv6 UE has all the addresses of its /64 (TS 23.501 5.8.2.2.3).
  void add_prefix(const UePtr& ue, const IpAddress& prefix);

  std::optional<Place> by_tunnel(const Tunnel& tunnel) const;
  /// Each may be null.
  UePtr by_address(const IpAddress& address) const;
  UePtr by_prefix(const IpAddress& address) const;
  UePtr by_interface_id(const IpAddress& address) const;

  /// If the packet tells it, or one of the tunnel's ends is a base station.
  std::optional<Direction> direction_of(const Tunnel& tunnel) const;

  void expire(Time now);

 private:
  using Holders = FlatMap<std::uint64_t, UePtr>;
  struct TunnelEnd {
    UePtr ue;
    Direction direction = Direction::uplink;  ///< Of what it receives.
    std::int64_t resource = 0;
    std::optional<ConnectionId> connection;
  };

  void learn_tunnels(const UePtr& ue, const Message& message);
  const TunnelEnd* find_tunnel(std::uint64_t key) const;

  FlatMap<std::uint64_t, TunnelEnd> tunnels_;
  Holders addresses_;
  Holders prefixes_;
  Holders interface_ids_;
  std::unordered_set<std::uint64_t> ran_nodes_;
};

}  // namespace sigverdict
