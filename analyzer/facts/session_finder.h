#pragma once

#include "analyzer/facts/ue_facts.h"

namespace sigverdict {

/// Which of a UE's sessions a packet belongs to. `carrier` is the session of its radio bearer or tunnel, and `address`
/// the UE's end of it. 0 stands for a session that was set up before the capture began.
class SessionFinder {
 public:
  std::optional<std::int64_t> find(const UeFacts& facts, std::optional<std::int64_t> carrier,
                                   const IpAddress& address) const;
  /// For later packets from that address, on which no tunnel or bearer tells.
  void remember(const IpAddress& address, std::optional<std::int64_t> session);

 private:
  std::vector<std::pair<IpAddress, std::int64_t>> seen_;
};

}  // namespace sigverdict
