#pragma once

#include <functional>
#include <unordered_map>
#include <unordered_set>

#include "analyzer/ue/tracking.h"
#include "dissectors/transport/ip_stack.h"

namespace sigverdict {

/// Gives SIP to its UE, by radio bearer, tunnel or address, and drops its retransmissions and core hops.
class UserPlane : private UnitSink {
 public:
  using Publish = std::function<void(Ue&, Message)>;

  UserPlane(Tracking& tracking, Publish publish)
      : tracking_(tracking), publish_(std::move(publish)), inside_esp_(*this) {}

  /// Learns the tunnels and addresses that a signalling message assigns. Call after the UE's facts have been updated.
  void learn(const UePtr& ue, const Message& message);
  /// `on_air` is the UE whose radio bearer carried it, and `logged` the UE of a phone's log. Either may be null.
  void read(Unit& unit, const UePtr& on_air, const UePtr& logged);
  void expire(Time now);

 private:
  struct Place {
    UePtr ue;
    Direction direction = Direction::uplink;
    std::optional<std::int64_t> session;
  };
  struct TunnelEnd {
    UePtr ue;
    Direction direction = Direction::uplink;  ///< Of what it receives.
    std::int64_t resource = 0;
    std::weak_ptr<Connection> connection;
  };
  struct Holder {
    UePtr ue;
    std::optional<std::int64_t> session;
  };
  struct CallLeg {
    UePtr ue;
    std::string tag;  ///< The From tag of the requests that the UE sends.
    Time time{};
  };

  void on_unit(Unit unit) override;
  void on_skipped(std::string_view reason, Frame frame) override { tracking_.tallies.skip(reason, frame); }

  std::optional<Place> place_by_tunnel(const Origin& origin) const;
  std::optional<Place> place_by_address(const Origin& origin, const Fields* sip) const;
  std::optional<Place> place_by_content(const Origin& origin, const Layer& sip, const UePtr& logged);
  std::optional<Direction> direction_of(const Tunnel& tunnel) const;
  Direction direction_in_tunnel(const Layer& sip, const Origin& origin) const;
  void read_esp(Unit& unit, const Place& place);
  void read_sip(Unit& unit, const Place& place);
  void learn_keys(const Fields& sip, Ue* ue);

  Tracking& tracking_;
  Publish publish_;
  std::unordered_map<std::uint64_t, TunnelEnd> tunnels_;
  std::unordered_map<std::uint64_t, Holder> addresses_;
  std::unordered_map<std::uint64_t, Holder> interface_ids_;
  std::unordered_set<std::uint64_t> ran_nodes_;
  std::unordered_set<std::uint64_t> proxies_;
  std::unordered_map<std::string, CallLeg> legs_;  ///< By Call-ID, for endpoints that stand in for UEs.
  std::deque<std::pair<std::string, std::array<Key128, 2>>> core_keys_;  ///< CK and IK, by nonce.
  RecentSet seen_{std::chrono::seconds(66)};  ///< A UE may wait 64 s before it sends an INVITE again.
  bool has_real_ues_ = false;
  bool has_tunnelled_sip_ = false;
  IpStack inside_esp_;
  std::optional<Place> deciphering_;
};

}  // namespace sigverdict
