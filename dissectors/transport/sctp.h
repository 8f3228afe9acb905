#pragma once

#include <map>

#include "dissectors/transport/unit.h"
#include "model/recent_set.h"

namespace sigverdict {

/// Tells NGAP, S1AP and F1AP apart by their first information element.
std::optional<Syntax> guess_application_protocol(ByteView pdu);

/// Takes the user messages out of SCTP packets: unbundled, reassembled, and once each.
class Sctp {
 public:
  explicit Sctp(UnitSink& sink) : sink_(sink) {}

  void add(ByteView packet, Origin origin);
  void expire(Time time);

 private:
  struct Chunk {
    bool first = false;
    bool last = false;
    Origin origin;
    Bytes data;
  };
  using ChunkKey = std::pair<std::uint64_t, std::uint32_t>;  // The direction of an association, and the TSN.

  void add_data(ByteView chunk, std::uint8_t flags, std::uint64_t flow, const Origin& origin);
  void reassemble(ChunkKey key, Chunk chunk, std::uint32_t protocol);
  void deliver(ByteView message, std::uint32_t protocol, const Origin& origin);

  UnitSink& sink_;
  RecentSet seen_{std::chrono::seconds(35)};  ///< Covers the first six retransmissions (RFC 9260 6.3.3).
  std::map<ChunkKey, Chunk> fragments_;
};

}  // namespace sigverdict
