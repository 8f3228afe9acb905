#pragma once

#include "dissectors/dissection.h"

namespace sigverdict {

inline bool is_ccch_uplink(Syntax syntax) {
  return syntax == Syntax::nr_ul_ccch || syntax == Syntax::nr_ul_ccch1 || syntax == Syntax::lte_ul_ccch;
}

/// For RRC messages that come without sequence numbers: finds doubled packets, and retransmissions that were decoded
/// again.
class RepeatFilter {
 public:
  /// Remembers the message, if it is no repeat.
  bool is_repeat(const Pdu& pdu, const Layer& rrc, Time now);

 private:
  struct Recent {
    std::uint64_t hash = 0;
    Time time{};
  };

  std::vector<Recent> recent_;
  unsigned unanswered_reconfigurations_ = 0;
};

}  // namespace sigverdict
