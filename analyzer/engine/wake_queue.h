#pragma once

#include <tuple>
#include <utility>
#include <vector>

#include "model/basics.h"

namespace sigverdict {

struct WakePlace {
  Time time = Time::max();  ///< The maximum, unless it is in the queue.
  std::size_t index = 0;
};

/// Sleepers by their times, and then by their members `serial`. Each knows its place in its member `queued`, so it can
/// be moved without a search. Most are taken out long before they are due, which costs a heap next to nothing.
template <typename Sleeper>
class WakeQueue {
 public:
  Time next_time() const { return heap_.empty() ? Time::max() : heap_.front().time; }
  Sleeper& next() const { return *heap_.front().sleeper; }

  /// Time::max() takes it out.
  void move(Sleeper& sleeper, Time time) {
    const Time before = std::exchange(sleeper.queued.time, time);
    if (before == time) return;
    Entry entry{time, sleeper.serial, &sleeper};
    if (before == Time::max()) {
      sleeper.queued.index = heap_.size();
      heap_.emplace_back();
    } else if (time == Time::max()) {
      entry = heap_.back();
      heap_.pop_back();
      if (entry.sleeper == &sleeper) return;
    }
    settle(entry, sleeper.queued.index);
  }

 private:
  struct Entry {
    Time time{};
    std::uint64_t serial = 0;
    Sleeper* sleeper = nullptr;

    bool operator<(const Entry& other) const { return std::tie(time, serial) < std::tie(other.time, other.serial); }
  };

  void put(const Entry& entry, std::size_t index) {
    heap_[index] = entry;
    entry.sleeper->queued.index = index;
  }

  void settle(const Entry& entry, std::size_t hole) {
    for (; hole > 0 && entry < heap_[(hole - 1) / 2]; hole = (hole - 1) / 2) put(heap_[(hole - 1) / 2], hole);
    for (std::size_t child = 0; (child = 2 * hole + 1) < heap_.size(); hole = child) {
      if (child + 1 < heap_.size() && heap_[child + 1] < heap_[child]) ++child;
      if (entry < heap_[child]) break;
      put(heap_[child], hole);
    }
    put(entry, hole);
  }

  std::vector<Entry> heap_;
};

}  // namespace sigverdict
