#include "dissectors/links/loose_segments.h"

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {

void LooseSegments::note(const ConnectionPtr& connection, const AirUnit& air) {
  const Origin& origin = air.unit.origin;
  const Key key{connection->id, origin.radio->channel, *origin.direction};
  if (air.loose.newest == 0) latest_.erase(key);
  if (air.loose.is_new) {
    latest_[key] = air.loose.newest;
    watches_.push_back({key, connection, origin, air.bearer, air.loose.newest});
  } else if (const auto watched = latest_.find(key); watched != latest_.end() && watched->second > air.loose.newest) {
    latest_.erase(watched);  // It is complete, and what is left is older.
  }
}

void LooseSegments::advance(Time now) {
  // Several rounds of t-Reassembly and t-PollRetransmit, as networks set them.
  constexpr Duration patience = std::chrono::seconds(1);
  for (; !watches_.empty() && now - watches_.front().origin.time >= patience; watches_.pop_front()) {
    Watch& watch = watches_.front();
    const auto latest = latest_.find(watch.key);
    if (latest == latest_.end() || latest->second != watch.segment) continue;
    latest_.erase(latest);
    if (!watch.bearer.signalling && !watch.connection->carries_sip_on(watch.bearer.number)) continue;
    const Time since = std::exchange(watch.origin.time, watch.origin.time + patience);
    arrivals_.add_loss(watch.origin, watch.connection,
                       {.time = watch.origin.time,
                        .reason = "RLC segments show a message that the capture lacks in part",
                        .frame = watch.origin.frame,
                        .direction = watch.origin.direction,
                        .hides = watch.bearer.signalling ? strata().rrc | strata().nas : strata().sip,
                        .since = since});
  }
}

}  // namespace sigverdict
