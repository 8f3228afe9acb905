#pragma once

#include "analyzer/identity/ue.h"

namespace sigverdict {

/// Whose a user-plane packet is, and what carried it.
struct Place {
  enum class Basis : std::uint8_t {
    route,    ///< Its bearer, tunnel, address or call.
    content,  ///< What SIP says of its two ends.
    guess,    ///< Nothing but who spoke first.
  };

  UePtr ue;
  Direction direction = Direction::uplink;
  std::optional<std::int64_t> resource;  ///< The PDU session or E-RAB of its tunnel.
  Basis basis = Basis::route;
};

inline const Endpoint& ue_end(const Route& route, Direction direction) {
  return direction == Direction::uplink ? route.source : route.destination;
}

/// Takes messages with their UEs, in order of time.
class UeSink {
 public:
  virtual ~UeSink() = default;
  /// `ue` is null for broadcast, and for what passes between nodes. Returns the message as it was handed on.
  virtual MessagePtr on_signalling(const Ue* ue, Signalling&& signalling) = 0;
  /// SIP, readable or not, once each; a router advertisement; or other data.
  virtual void on_user_packet(const Place& place, UserPacket&& packet) = 0;
  virtual void on_gap(const Gap& gap) = 0;
  virtual void on_time(Time now) = 0;

  enum class Interest : std::uint8_t {
    left,           ///< It has deregistered.
    none,           ///< Nothing is known that would keep it.
    may_return,     ///< It has SIP dialogs or registrations.
    is_waited_for,  ///< A run of it is open.
  };
  virtual Interest interest_in(const Ue& ue) const = 0;
  virtual bool has_dialog(const Ue& ue, std::string_view call_id) const = 0;
  /// No further message will come under this id.
  virtual void on_id_retired(UeId id) = 0;
  virtual void on_ue_forgotten(const Ue& ue) = 0;
};

}  // namespace sigverdict
