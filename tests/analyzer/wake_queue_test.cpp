#include "analyzer/engine/wake_queue.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace sigverdict::test {
namespace {

struct Sleeper {
  std::uint64_t serial = 0;
  WakePlace queued;
};

TEST(WakeQueue, when_sleepers_come_move_and_go_at_random_then_the_earliest_is_next) {
  std::mt19937 random(1);
  std::vector<Sleeper> sleepers;
  while (sleepers.size() < 50) sleepers.push_back({sleepers.size()});
  WakeQueue<Sleeper> queue;
  for (int round = 0; round < 5000; ++round) {
    const bool wakes_next = random() % 4 == 0 && queue.next_time() != Time::max();
    Sleeper& sleeper = wakes_next ? queue.next() : sleepers[random() % sleepers.size()];
    queue.move(sleeper, wakes_next || random() % 4 == 0 ? Time::max() : Time(random() % 20));

    const Sleeper& earliest =
        *std::ranges::min_element(sleepers, {}, [](const Sleeper& one) { return one.queued.time; });
    ASSERT_EQ(queue.next_time(), earliest.queued.time);
    ASSERT_TRUE(earliest.queued.time == Time::max() || &queue.next() == &earliest);
  }
}

}  // namespace
}  // namespace sigverdict::test
