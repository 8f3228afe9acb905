#pragma once

#include "analyzer/identity/packet_placer.h"
#include "model/recent_set.h"
#include "model/tallies.h"

namespace sigverdict {

/// Signals in, messages with their UEs out. It names each UE, gives the user plane to its UE, and drops the
/// retransmissions and further hops of SIP.
class Identity : public SignalSink {
 public:
  Identity(const Vocabulary& vocabulary, Tallies& tallies, UeSink& sink)
      : strata_{vocabulary}, tallies_(tallies), sink_(sink) {}

  void on_signal(Signal&& signal) override;
  void on_time(const TimeMark& mark) override { take(mark); }

 private:
  void take(const TimeMark& mark);
  void take(Signalling& signalling);
  void take(UserPacket& packet);
  void take(const Visibility& visibility);
  void take(const Correction& correction) { registry_.correct(correction, now_); }
  void take(Loss& loss);
  void take(const Skipped& skipped) { tallies_.skip(skipped.reason, skipped.frame); }
  void take(Warning& warning) { tallies_.warn(std::move(warning.text)); }

  void note_unplaced(const UserPacket& packet);
  void set_visible(UeView& ue, Strata signalling) const;
  void give_out(const Place& place, UserPacket&& packet);
  bool take_sip(const Place& place, const Message& message);

  KnownStrata strata_;
  Tallies& tallies_;
  UeSink& sink_;
  UeRegistry registry_{strata_, sink_};
  PacketPlacer placer_{registry_, sink_};
  RecentSet seen_{std::chrono::seconds(66)};  ///< A UE may wait 64 s before it sends an INVITE again.
  Time now_{};
  Time swept_at_{};
};

}  // namespace sigverdict
