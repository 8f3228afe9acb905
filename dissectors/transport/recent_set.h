#pragma once

#include <unordered_set>
#include <utility>

#include "model/basics.h"

namespace sigverdict {

/// Remembers hashes for between one and two lifetimes, in memory that follows the packet rate.
class RecentSet {
 public:
  explicit RecentSet(Duration lifetime) : lifetime_(lifetime) {}

  /// False if it is there already.
  bool insert(std::uint64_t hash, Time now) {
    if (now - turned_at_ >= lifetime_) {
      std::swap(older_, newer_);
      newer_.clear();
      if (now - std::exchange(turned_at_, now) >= 2 * lifetime_) older_.clear();
    }
    return newer_.insert(hash).second && !older_.contains(hash);
  }

 private:
  Duration lifetime_;
  Time turned_at_{};
  std::unordered_set<std::uint64_t> newer_;
  std::unordered_set<std::uint64_t> older_;
};

}  // namespace sigverdict
