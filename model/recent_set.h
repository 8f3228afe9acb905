#pragma once

#include <unordered_map>
#include <utility>

#include "model/basics.h"

namespace sigverdict {

/// Remembers each hash for a lifetime from its last sighting, in memory that follows the packet rate.
class RecentSet {
 public:
  explicit RecentSet(Duration lifetime) : lifetime_(lifetime) {}

  /// False if it is there already.
  bool insert(std::uint64_t hash, Time now) {
    // When the generations turn depends on other traffic, so it only frees memory, and decides nothing.
    if (now - turned_at_ >= lifetime_) {
      std::swap(older_, newer_);
      newer_.clear();
      if (now - std::exchange(turned_at_, now) >= 2 * lifetime_) older_.clear();
    }
    if (const auto [entry, is_new] = newer_.try_emplace(hash, now); !is_new) {
      entry->second = now;
      return false;
    }
    const auto earlier = older_.find(hash);
    return earlier == older_.end() || now - earlier->second >= lifetime_;
  }

  bool contains(std::uint64_t hash, Time now) const {
    const auto holds = [&](const auto& generation) {
      const auto found = generation.find(hash);
      return found != generation.end() && now - found->second < lifetime_;
    };
    return holds(newer_) || holds(older_);
  }

 private:
  Duration lifetime_;
  Time turned_at_{};
  std::unordered_map<std::uint64_t, Time> newer_;
  std::unordered_map<std::uint64_t, Time> older_;
};

}  // namespace sigverdict
