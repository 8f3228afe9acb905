#include "dissectors/links/repeat_filter.h"

#include "model/hash.h"
#include "model/layers.h"

namespace sigverdict {

bool RepeatFilter::is_repeat(const Pdu& pdu, const Layer& rrc, Time now) {
  const std::uint64_t hash = hash_mix(hash_bytes(pdu.bytes), static_cast<std::uint64_t>(pdu.syntax));
  const auto doubled = [&](const Recent& earlier) {
    return earlier.hash == hash && now - earlier.time < std::chrono::milliseconds(2);
  };
  // A UE asks for a connection again after T300, which is 100 ms at least, and reports every 120 ms at most
  // (TS 38.331 6.3.2). Each reconfiguration has its answer.
  const bool is_report = is(rrc, "MeasurementReport") || is(rrc, "UEAssistanceInformation");
  const Duration window = std::chrono::milliseconds(is_ccch_uplink(pdu.syntax) || is_report ? 90 : 1000);
  const bool answers = rrc.kind->name.ends_with("ReconfigurationComplete") && unanswered_reconfigurations_ > 0;
  const bool repeated = !recent_.empty() && recent_.back().hash == hash && now - recent_.back().time < window;
  if ((repeated && !answers) || std::ranges::any_of(recent_, doubled)) return true;
  if (recent_.size() == 8) recent_.erase(recent_.begin());
  recent_.push_back({hash, now});
  if (answers) --unanswered_reconfigurations_;
  if (rrc.kind->name.ends_with("Reconfiguration")) ++unanswered_reconfigurations_;
  return false;
}

}  // namespace sigverdict
