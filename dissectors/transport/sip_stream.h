#pragma once

#include <map>
#include <memory>

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// One direction of a TCP connection that carries SIP, or may yet: puts its segments in order, cuts the messages out,
/// and reports the bytes that the capture lacks.
class SipStream {
 public:
  struct Segment {
    std::uint32_t sequence = 0;
    ByteView data;
    std::size_t missing = 0;  ///< Bytes at its end that were not captured.
  };

  SipStream(UnitSink& sink, std::uint32_t first_sequence, const Origin& origin);

  void add(const Segment& segment, const Origin& origin);
  /// A FIN takes a sequence number, but is no byte.
  void end_at(std::uint32_t sequence) { end_ = position(sequence); }
  /// The peer has all bytes before this one.
  void acknowledge(std::uint32_t sequence, const Origin& by);
  /// Gives up on a hole that was due before `now`, and with `if_acknowledged` on any that the peer has acknowledged.
  void settle(Time now, bool if_acknowledged);

  /// Its own bytes, or those of the other direction, show that it is SIP.
  void assume_sip();
  bool is_sip() const { return is_sip_; }
  bool is_something_else() const { return !is_sip_ && has_other_bytes_; }
  bool has_ended() const { return end_ != INT64_MAX; }
  /// Whether neither direction has shown or acknowledged a byte of it.
  bool is_untouched() const { return next_ == first_sequence_ && early_.empty() && !unseen_; }
  bool starts_at(std::uint32_t sequence) const { return sequence == first_sequence_; }
  /// A number further off belongs to another connection on the same ports.
  bool is_in_reach(std::uint32_t sequence) const { return std::abs(position(sequence) - next_) <= 1 << 20; }
  /// Time::max() if no hole is waiting.
  Time next_due() const;
  Time last_active() const { return last_active_; }

 private:
  struct Early {
    Bytes data;
    std::size_t missing = 0;
    Origin origin;
  };
  struct Acknowledgement {
    std::int64_t end = 0;
    Frame frame;
    Time time{};
  };

  struct Loss {
    Origin origin;
    std::string reason;
    Time since{};
  };

  std::int64_t position(std::uint32_t sequence) const;
  void append(std::int64_t place, ByteView data, std::size_t missing, const Origin& origin);
  void take_early();
  void skip_hole();
  void report(Loss loss);
  void lose_message();
  void cut_messages();
  std::string_view skip_stray_bytes(std::string_view text);

  UnitSink* sink_;
  std::uint32_t first_sequence_;
  std::int64_t next_;  ///< The sequence number after `pending_`, counted on across the wrap.
  std::int64_t end_ = INT64_MAX;
  Origin origin_;  ///< Of the last bytes that were taken.
  Time last_active_;
  bool is_sip_ = false;
  bool has_other_bytes_ = false;
  bool in_step_ = true;  ///< No bytes are missing since the last message.
  std::string pending_;
  std::map<std::int64_t, Early> early_;
  std::optional<Acknowledgement> unseen_;  ///< The peer has more than the capture has shown.
  std::unique_ptr<Loss> first_loss_;       ///< From before it was known to be SIP.
  bool peer_lacks_hole_ = false;           ///< Then the network lost it, and it will be sent again.
};

}  // namespace sigverdict
