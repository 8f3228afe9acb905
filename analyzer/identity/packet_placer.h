#pragma once

#include "analyzer/identity/address_book.h"
#include "analyzer/identity/sip_roles.h"
#include "analyzer/identity/ue_registry.h"

namespace sigverdict {

/// Gives a user-plane packet to its UE: by radio bearer, tunnel, address or call, or else by what SIP itself says.
class PacketPlacer {
 public:
  PacketPlacer(UeRegistry& registry, const UeSink& sink) : registry_(registry), sink_(sink) {}

  /// Takes every signalling message of a UE.
  void learn(const UePtr& ue, const Message& message);
  /// None for a hop between servers, and two for a packet that goes straight from phone to phone.
  std::vector<Place> place(const UserPacket& packet);
  /// Learns from a packet whose place is settled.
  void remember(const Place& place, const UserPacket& packet);
  void expire(Time now);

 private:
  struct CallLeg {
    UePtr ue;
    IpAddress address;
    std::string tag;  ///< The From tag of the requests that the UE sends.
    Time time{};
    Place::Basis basis = Place::Basis::route;
  };
  using Legs = std::vector<CallLeg>;

  std::vector<Place> by_ends(const UserPacket& packet, const Layer* sip, const Legs* legs) const;
  std::optional<Place> by_end(const Route& route, Direction direction, const Legs* legs) const;
  std::optional<Place> on_known_call(const UserPacket& packet, const Layer& sip, const CallLeg& leg);
  std::optional<Place> by_content(const UserPacket& packet, const Layer& sip);
  void remember_leg(const Place& place, const UserPacket& packet, const Layer& sip);

  UeRegistry& registry_;
  const UeSink& sink_;
  AddressBook book_;
  SipRoles roles_;
  std::unordered_map<std::string, Legs> legs_;           ///< By Call-ID, where no tunnel or bearer tells the UE.
  std::unordered_map<std::uint64_t, UePtr> stand_ins_;   ///< By address, or by user where both ends have one address.
  std::unordered_map<std::uint64_t, UePtr> translated_;  ///< The endpoints that a NAT shows in place of a UE's.
  bool has_real_ues_ = false;
  bool has_tunnelled_sip_ = false;
};

}  // namespace sigverdict
