#pragma once

#include "dissectors/links/core_connections.h"
#include "dissectors/links/nas_reader.h"

namespace sigverdict {

/// Reads NGAP, S1AP and RANAP, with the NAS in them.
class CoreReader {
 public:
  CoreReader(Subscribers& subscribers, CoreConnections& connections, NasReader& nas, Arrivals& arrivals)
      : subscribers_(subscribers), connections_(connections), nas_(nas), arrivals_(arrivals) {}

  void read(Unit& unit);

 private:
  void relay(const ConnectionPtr& connection, const Origin& origin, const Message& carrier);

  Subscribers& subscribers_;
  CoreConnections& connections_;
  NasReader& nas_;
  Arrivals& arrivals_;
};

}  // namespace sigverdict
