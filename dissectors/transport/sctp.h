#pragma once

#include "dissectors/transport/sctp_associations.h"
#include "dissectors/transport/sctp_fragments.h"

namespace sigverdict {

/// Takes the user messages out of SCTP packets: unbundled, reassembled, and once each. Also tells which chunks the
/// capture lacks, and when an association between nodes is refused or ends.
class Sctp {
 public:
  /// What a UE sends over SCTP is none of the network's signalling, so only SIP is read there.
  enum class Plane : std::uint8_t { network, user };

  Sctp(UnitSink& sink, Plane plane) : sink_(sink), plane_(plane), fragments_(sink) {}

  void add(ByteView packet, Origin origin);
  /// Gives up on the holes that have stayed open.
  void settle(Time now);
  /// Gives up on fragments from before `time`.
  void expire(Time time);

 private:
  struct Chunk {
    std::uint8_t type = 0;
    std::uint8_t flags = 0;
    ByteView value;
  };

  void read_data(const Chunk& chunk, std::uint32_t tag, const Origin& origin, SctpWay& way);
  void read_control(const Chunk& chunk, std::uint32_t tag, const Origin& origin, SctpWay way);
  void read_init(ByteView value, const Origin& origin);
  void read_init_ack(ByteView value, const Origin& origin, const SctpWay& way);
  void read_acknowledgement(const Chunk& chunk, const Origin& origin, SctpWay way);
  void read_ending(const Chunk& chunk, const Origin& origin, SctpWay way);

  std::optional<Syntax> syntax_of(std::uint32_t payload_protocol, const Origin& origin, ByteView message) const;
  void deliver(const SctpWay& way, std::uint32_t payload_protocol, const Origin& origin, ByteView message);
  void watch_holes(const SctpWay& way);
  void report_losses(const SctpWay& way, Time now, bool all_acknowledged);
  bool is_between_nodes(const SctpWay& way) const;

  UnitSink& sink_;
  Plane plane_;
  SctpAssociations associations_;
  SctpFragments fragments_;
  std::map<std::uint64_t, SctpWay> with_holes_;  ///< By the flow's serial number.
  Time next_due_ = Time::max();
};

}  // namespace sigverdict
