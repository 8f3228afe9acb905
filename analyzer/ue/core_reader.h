#pragma once

#include "analyzer/ue/connection_table.h"
#include "analyzer/ue/nas_reader.h"

namespace sigverdict {

/// Gives NGAP, S1AP, F1AP and RANAP messages to their connections.
class CoreReader {
 public:
  CoreReader(Tracking& tracking, NasReader& nas) : tracking_(tracking), nas_(nas), connections_(tracking.registry) {}

  /// NGAP, S1AP or RANAP, with the NAS in it.
  void read(Unit& unit);
  /// Null if the message is not about one UE. Sets the direction in `origin`.
  ConnectionPtr connection_of(const Layer& layer, Origin& origin);

  void expire(Time now) { connections_.expire(now); }

 private:
  ConnectionPtr iu_connection_of(const Layer& ranap, Origin& origin);
  ConnectionPtr open_connection(const Layer& layer, const Origin& origin, const ConnectionPtr& former);
  void relay(const Arrival& carrier);

  Tracking& tracking_;
  NasReader& nas_;
  ConnectionTable connections_;
};

}  // namespace sigverdict
