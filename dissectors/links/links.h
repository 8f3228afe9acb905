#pragma once

#include <memory>

#include "dissectors/dissection/draft.h"
#include "dissectors/security/key_ring.h"
#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Units in, drafts out: through RLC, PDCP and the security of NAS and ESP, each message once, and in capture order.
/// The number of workers changes nothing but the speed.
class Links {
 public:
  /// `keys` may be null.
  Links(DissectorPool& pool, Requests& requests, const KeyRing* keys, DraftSink& sink);
  ~Links();

  void add(Unit&& unit);
  /// Something that may have cost any UE a message.
  void add_gap(Gap gap);
  /// Reads all units. Messages that wait for another copy stay behind.
  void catch_up();
  /// No unit before `now` is still to come.
  void advance(Time now);
  /// Gives out what was held back.
  void finish(Time now);

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sigverdict
