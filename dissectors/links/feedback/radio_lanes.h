#pragma once

#include "dissectors/links/radio/air_router.h"

namespace sigverdict {

/// Feedback on the radio: RRC configures the RLC and PDCP that carry it, and NAS gives them their keys. Each connection
/// has a lane, which waits for these by itself while the others go on. Units leave in the order in which they came.
class RadioLanes {
 public:
  /// `read` takes each unit once it is finished. Without keys, no lane has to wait for NAS.
  RadioLanes(Requests& requests, const KeyRing* keys, std::function<void(AirUnit&)> read);

  /// Signalling must have been dissected.
  void add(Unit&& unit);
  void catch_up();

 private:
  void route(AirUnit& air);
  void prefetch_coming() const;
  void take_oldest();
  void wake_lanes();
  void advance(const AirLinkPtr& link);
  bool begin(AirUnit& air);
  void open_pdcp(AirUnit& air, ByteView pdu);
  void add_rrc(AirUnit& air, RequestPtr rrc);
  bool configure(AirUnit& air);
  /// Null until all earlier units have been read.
  const NasSecurity* keys_of(const AirUnit& air, const AirLink& link) const;

  Requests& requests_;
  const KeyRing* keys_;
  const NasSecurity no_context_;
  std::function<void(AirUnit&)> read_;
  AirRouter router_;
  std::deque<AirUnit> queue_;
  std::deque<std::pair<RequestPtr, AirLinkPtr>> sleeping_;  ///< In the order in which the answers come.
};

}  // namespace sigverdict
