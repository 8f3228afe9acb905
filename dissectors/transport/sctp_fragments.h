#pragma once

#include <map>

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Reassembles the user messages of SCTP, from DATA chunks and from I-DATA chunks, which may interleave (RFC 8260).
class SctpFragments {
 public:
  /// A run of fragments, and the place in it. For DATA these are the flow and the TSN.
  using Key = std::pair<std::uint64_t, std::uint32_t>;
  struct Piece {
    bool first = false;
    bool last = false;
    std::uint32_t payload_protocol = 0;
    Origin origin;
    Bytes data;
  };

  explicit SctpFragments(UnitSink& sink) : sink_(sink) {}

  /// The whole message, if this piece completes it.
  std::optional<Piece> add(Key key, Piece piece);
  /// Gives up on pieces that came before `time`.
  void expire(Time time);

 private:
  UnitSink& sink_;
  std::map<Key, Piece> pieces_;
};

}  // namespace sigverdict
