#pragma once

#include <unordered_map>

#include "dissectors/links/arrivals.h"
#include "dissectors/links/subscribers.h"

namespace sigverdict {

/// Opens NAS PDUs, finds out from them whose connection it is, and makes one message of the copies of each.
/// `ahead` holds the dissections of those that looked plain, which were made along with their carrier.
class NasReader {
 public:
  NasReader(Subscribers& subscribers, Arrivals& arrivals, DraftSink& sink)
      : subscribers_(subscribers), arrivals_(arrivals), sink_(sink) {}

  /// Makes an arrival of each NAS PDU in the last of `carrier`'s layers, or one without NAS.
  void read_carried(const ConnectionPtr& connection, const Origin& origin, Message&& carrier, Syntax syntax,
                    Dissections& ahead);
  /// A PDU that a phone has logged by itself.
  void read_logged(const ConnectionPtr& connection, Unit& unit);

  void expire(Time now);

 private:
  struct Sighting {
    Time time{};
    std::weak_ptr<Connection> connection;
  };

  void read(const std::shared_ptr<Arrival>& arrival, Syntax syntax, ByteView pdu, Dissections& ahead);
  void identify(const ConnectionPtr& connection, Syntax syntax, ByteView pdu, Direction direction,
                const Dissections& ahead);
  /// Returns the plain message, or says in the arrival why there is none.
  std::optional<Bytes> open(Arrival& arrival, Syntax syntax, ByteView pdu, const Dissections& ahead);
  void check_numbering(const Arrival& arrival, System system, ByteView pdu);
  void read_plain(Arrival& arrival, Syntax syntax, ByteView plain, Dissections& ahead);

  Subscribers& subscribers_;
  Arrivals& arrivals_;
  DraftSink& sink_;
  std::unordered_map<std::uint64_t, Sighting> unplaced_;  ///< PDUs on connections that began before the capture.
};

}  // namespace sigverdict
