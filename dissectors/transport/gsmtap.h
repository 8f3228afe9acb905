#pragma once

#include <array>

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// GSMTAP versions 2 and 3, in which phone loggers send RRC and NAS.
class Gsmtap {
 public:
  explicit Gsmtap(UnitSink& sink) : sink_(sink) {}

  /// False if it is not GSMTAP.
  bool add(ByteView packet, const Origin& carrier);

 private:
  struct LapdmLink {
    Bytes message;
    Bytes last_frame;
  };

  void version2(ByteView packet, Origin& origin);
  void version3(ByteView packet, Origin& origin);
  void gsm_frame(std::uint8_t channel, ByteView frame, Origin& origin);
  void layer3(ByteView message, Origin& origin);

  UnitSink& sink_;
  std::array<LapdmLink, 2> links_;  ///< By direction.
};

}  // namespace sigverdict
