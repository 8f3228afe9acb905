#pragma once

#include <map>

#include "dissectors/links/arrivals.h"
#include "dissectors/links/radio/air_link.h"

namespace sigverdict {

/// Acknowledged RLC completes every SDU. Segments that stay alone thus show a message that the capture lacks in part.
class LooseSegments {
 public:
  explicit LooseSegments(Arrivals& arrivals) : arrivals_(arrivals) {}

  /// Takes each RLC PDU, once its lane is done with it.
  void note(const ConnectionPtr& connection, const AirUnit& air);
  void advance(Time now);

 private:
  using Key = std::tuple<ConnectionId, std::uint8_t, Direction>;
  struct Watch {
    Key key;
    ConnectionPtr connection;
    Origin origin;
    RadioBearers::BearerId bearer;
    std::uint64_t segment = 0;
  };

  Arrivals& arrivals_;
  std::map<Key, std::uint64_t> latest_;  ///< The segments that are being watched.
  std::deque<Watch> watches_;
};

}  // namespace sigverdict
