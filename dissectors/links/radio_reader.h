#pragma once

#include <map>

#include "dissectors/links/core_connections.h"
#include "dissectors/links/loose_segments.h"
#include "dissectors/links/nas_reader.h"
#include "dissectors/links/user_plane_reader.h"

namespace sigverdict {

/// Gives RRC messages to their connections: those from MAC and F1, from simulated radio links, and from logs.
class RadioReader {
 public:
  RadioReader(Subscribers& subscribers, CoreConnections& core, NasReader& nas, UserPlaneReader& user_plane,
              Arrivals& arrivals)
      : subscribers_(subscribers), core_(core), nas_(nas), user_plane_(user_plane), arrivals_(arrivals) {}

  void read_mac(AirUnit& air);
  void read_f1ap(AirUnit& air);
  /// RRC that came without its lower layers.
  void read_rrc(Unit& unit);

  /// Each SIM of a phone is one UE. RRC and NAS that come without any identity count as the first SIM's.
  ConnectionPtr log_connection(Interface interface, const Origin& origin);
  /// Null if the capture has no log of that SIM so far.
  ConnectionPtr find_log(const Origin& origin);

  void advance(Time now) { loose_.advance(now); }
  void expire(Time now) { simulated_.expire(now); }

 private:
  ConnectionPtr simulated_connection(const Origin& origin, bool starts);
  void read_items(const ConnectionPtr& connection, AirUnit& air, const Message& lower);
  void accept_rrc(const ConnectionPtr& connection, const Origin& origin, DissectorPool::Job& rrc, Message lower);
  void add_unreadable(const ConnectionPtr& connection, const Origin& origin, Unreadable why);

  Subscribers& subscribers_;
  CoreConnections& core_;
  NasReader& nas_;
  UserPlaneReader& user_plane_;
  Arrivals& arrivals_;
  LooseSegments loose_{arrivals_};
  ConnectionTable simulated_;
  std::map<SimSlot, std::array<ConnectionPtr, 2>> logs_;  ///< Of RRC and of NAS.
};

Rat rat_of(Syntax syntax);

}  // namespace sigverdict
