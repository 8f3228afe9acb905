#pragma once

#include <deque>
#include <set>
#include <unordered_map>
#include <unordered_set>

#include "dissectors/transport/sip_stream.h"

namespace sigverdict {

/// Finds the TCP connections that carry SIP, on whatever port. Others cost no memory.
class SipStreams {
 public:
  explicit SipStreams(UnitSink& sink) : sink_(sink) {}

  /// `missing` bytes at the segment's end were not captured. False if the stream is not SIP.
  bool add(ByteView segment, std::size_t missing, const Origin& origin);
  /// Gives up on the holes that have stayed open.
  void settle(Time now);
  /// Forgets streams that have been idle for long at `time`. They are picked up again at their next message.
  void expire(Time time);

 private:
  /// Text of no known stream. It may have overtaken the start of its message.
  struct Stray {
    std::uint64_t stream = 0;
    std::uint32_t sequence = 0;
    Bytes data;
    Origin origin;
  };

  SipStream* find(std::uint64_t key);
  SipStream* open(std::uint64_t key, std::uint32_t sequence, const Origin& origin);
  SipStream* pick_up(std::uint64_t key, const SipStream::Segment& segment, const Origin& origin);
  void watch_holes(std::uint64_t key, const SipStream& stream);

  UnitSink& sink_;
  std::unordered_map<std::uint64_t, SipStream> streams_;
  std::unordered_set<std::uint64_t> presumed_;  ///< Streams that only an acknowledgement has told of.
  std::deque<Stray> strays_;
  std::set<std::uint64_t> with_holes_;
  Time next_due_ = Time::max();
};

/// Whether a TCP segment starts with a TLS record that is long enough to be more than a keep-alive.
bool starts_with_tls_record(ByteView segment);

}  // namespace sigverdict
