#pragma once

#include <array>
#include <bitset>

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// GSMTAP versions 2 and 3, in which phone loggers send RRC and NAS. It reads the log of one SIM.
class Gsmtap {
 public:
  explicit Gsmtap(UnitSink& sink) : sink_(sink) {}

  /// False if it is not GSMTAP.
  bool add(ByteView packet, Origin origin);

 private:
  struct LapdmLink {
    Bytes message;
    Bytes last_frame;
  };

  void version2(ByteView packet, Origin& origin);
  void version3(ByteView packet, Origin& origin);
  /// By the numbers of version 2.
  void read_record(std::uint16_t type, std::uint16_t subtype, ByteView pdu, Origin& origin);
  void gsm_frame(std::uint16_t channel, ByteView frame, Origin& origin);
  void layer3(ByteView message, Origin& origin);

  UnitSink& sink_;
  std::array<LapdmLink, 2> links_;  ///< By direction.
  std::bitset<256> types_with_uplink_flag_;
};

}  // namespace sigverdict
