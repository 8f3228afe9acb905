#pragma once

#include <memory>

#include "analyzer/ue/tallies.h"
#include "dissectors/security/key_ring.h"
#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Units in, messages out: each once, deciphered where the keys allow, with its UE and what is known of that UE.
class Tracker {
 public:
  /// `keys` may be null.
  Tracker(Dissector& dissector, const KeyRing* keys, Tallies& tallies, MessageSink& sink);
  ~Tracker();

  /// Signalling must have been dissected.
  void add(Unit unit);
  void add_gap(const Gap& gap);
  /// No unit before `now` is still to come.
  void advance(Time now);
  /// Gives out what was held back.
  void finish(Time now);

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sigverdict
