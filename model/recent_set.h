#pragma once

#include <utility>
#include <vector>

#include "model/basics.h"

namespace sigverdict {

/// Remembers each hash for a lifetime from its last sighting, in memory that follows the packet rate.
class RecentSet {
 public:
  explicit RecentSet(Duration lifetime) : lifetime_(lifetime) {}

  /// False if it is there already.
  bool insert(std::uint64_t hash, Time now) {
    if (4 * used_ >= 3 * slots_.size()) drop_expired(now);
    Slot& slot = slots_[place_of(hash)];
    const bool is_new = !is_alive(slot, now);
    if (slot.seen == never) ++used_;
    slot = {hash, now};
    return is_new;
  }

  bool contains(std::uint64_t hash, Time now) const { return !slots_.empty() && is_alive(slots_[place_of(hash)], now); }

 private:
  static constexpr Time never = Time::min();
  struct Slot {
    std::uint64_t hash = 0;
    Time seen = never;
  };

  bool is_alive(const Slot& slot, Time now) const { return slot.seen != never && now - slot.seen < lifetime_; }

  // Every packet comes here, so the table is flat: one cache miss, and no allocation.
  std::size_t place_of(std::uint64_t hash) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t place = hash * 0x9e3779b97f4a7c15 >> 32 & mask;
    while (slots_[place].seen != never && slots_[place].hash != hash) place = (place + 1) & mask;
    return place;
  }

  // When this happens depends on other traffic, so it only frees memory, and decides nothing.
  void drop_expired(Time now) {
    std::vector<Slot> alive = std::move(slots_);
    std::erase_if(alive, [&](const Slot& slot) { return !is_alive(slot, now); });
    used_ = alive.size();
    std::size_t size = 16;
    while (size < 3 * used_) size *= 2;
    slots_.assign(size, {});
    for (const Slot& slot : alive) slots_[place_of(slot.hash)] = slot;
  }

  Duration lifetime_;
  std::vector<Slot> slots_;
  std::size_t used_ = 0;
};

}  // namespace sigverdict
