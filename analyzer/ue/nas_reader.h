#pragma once

#include <unordered_map>

#include "analyzer/ue/tracking.h"

namespace sigverdict {

/// Opens NAS PDUs, finds out from them whose connection it is, and makes one message of the copies of each.
class NasReader {
 public:
  explicit NasReader(Tracking& tracking) : tracking_(tracking) {}

  /// Adds the NAS layers to an arrival that holds the carrier, if there is one.
  void read(const std::shared_ptr<Arrival>& arrival, Syntax syntax, ByteView pdu, Dissections& ahead);
  /// Makes an arrival of each NAS PDU in the last of `carrier`'s layers, or one without NAS.
  void read_carried(Arrival carrier, Syntax syntax, Dissections& ahead);
  /// For logs that do not say which way a PDU went.
  std::optional<Direction> direction_of(Ue& ue, Syntax syntax, ByteView pdu, const Dissections& ahead);

  void expire(Time now);

 private:
  struct Opened {
    std::vector<Layer> layers;
    std::optional<Unreadable> unreadable;
    std::uint64_t body_hash = 0;
  };
  struct Sighting {
    Time time{};
    std::weak_ptr<Connection> connection;
  };

  Dissection dissect(Syntax syntax, Direction direction, Bytes message, Dissections& ahead);
  void identify(const ConnectionPtr& connection, Syntax syntax, ByteView pdu, Direction direction,
                const Dissections& ahead);
  Opened open(Arrival& arrival, Syntax syntax, ByteView pdu, Dissections& ahead);
  Opened read_plain(Ue& ue, Syntax syntax, Direction direction, ByteView plain, Dissections& ahead);
  void learn(Arrival& arrival, Syntax syntax);
  static void hold_for_copy(Arrival& arrival);

  Tracking& tracking_;
  std::unordered_map<std::uint64_t, Sighting> unplaced_;  ///< PDUs on connections that began before the capture.
};

}  // namespace sigverdict
