#pragma once

#include <map>
#include <unordered_map>

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Whether the bytes begin a SIP message, on whatever port.
bool starts_as_sip(ByteView payload);

/// Cuts SIP messages out of TCP streams. Other streams cost no memory.
class SipStreams {
 public:
  explicit SipStreams(UnitSink& sink) : sink_(sink) {}

  /// `missing` bytes at the segment's end were not captured. False if the stream is not SIP.
  bool add(ByteView segment, std::size_t missing, const Origin& origin);
  /// Forgets streams that have been idle for long at `time`. They are picked up again at their next message.
  void expire(Time time);

 private:
  struct Segment {
    Bytes data;
    std::size_t missing = 0;
  };
  struct Stream {
    std::uint32_t next = 0;  ///< The sequence number after `pending`.
    bool is_sip = false;     ///< Unset from the SYN to the first data.
    bool in_step = true;     ///< `pending` starts at the start of a message.
    Origin origin;
    std::string pending;
    std::map<std::uint32_t, Segment> early;
  };

  void append(Stream& stream, std::uint32_t sequence, ByteView data, std::size_t missing);
  void take_early(Stream& stream);
  void skip_hole(Stream& stream);
  void lose_message(Stream& stream);
  void cut_messages(Stream& stream);

  UnitSink& sink_;
  std::unordered_map<std::uint64_t, Stream> streams_;
};

}  // namespace sigverdict
