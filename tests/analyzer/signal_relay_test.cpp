#include "analyzer/pipeline/signal_relay.h"

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <numeric>

namespace sigverdict::test {
namespace {

class MarkList : public SignalSink {
 public:
  void on_signal(Signal&& signal) override {
    const std::int64_t number = std::get<TimeMark>(signal).now.count();
    if (on_mark) on_mark(number);
    numbers.push_back(number);
    threads.insert(std::this_thread::get_id());
  }

  std::function<void(std::int64_t)> on_mark;
  std::vector<std::int64_t> numbers;
  std::set<std::thread::id> threads;
};

void send(SignalRelay& relay, std::int64_t first, std::int64_t end) {
  for (std::int64_t number = first; number < end; ++number) relay.on_signal(TimeMark{Time(number)});
}

TEST(SignalRelay, when_it_has_caught_up_then_all_signals_have_come_in_order_with_or_without_a_thread) {
  for (const bool own_thread : {false, true}) {
    MarkList list;
    SignalRelay relay(list, own_thread);
    for (const std::int64_t end : {3, 512, 1025, 60'000, 60'001, 70'000}) {
      send(relay, std::ssize(list.numbers), end);
      relay.catch_up();
      std::vector<std::int64_t> expected(static_cast<std::size_t>(end));
      std::iota(expected.begin(), expected.end(), 0);
      ASSERT_TRUE(list.numbers == expected) << end;
    }
    EXPECT_EQ(list.threads.size(), own_thread ? 2U : 1U);
  }
}

TEST(SignalRelay, when_marks_of_time_lie_between_other_signals_then_each_keeps_its_place) {
  struct : SignalSink {
    void on_signal(Signal&& signal) override {
      const auto* warning = std::get_if<Warning>(&signal);
      text += warning != nullptr ? warning->text : std::to_string(std::get<TimeMark>(signal).now.count());
    }
    std::string text;
  } sink;
  SignalRelay relay(sink, false);
  const std::string sent = "1a2bc345d6";
  for (const char c : sent) relay.on_signal(c <= '9' ? Signal(TimeMark{Time(c - '0')}) : Signal(Warning{{c}}));
  relay.catch_up();
  EXPECT_EQ(sink.text, sent);
}

TEST(SignalRelay, when_signals_are_few_then_no_thread_is_started) {
  MarkList list;
  SignalRelay relay(list, true);
  send(relay, 0, 100);
  relay.catch_up();
  EXPECT_EQ(list.threads, std::set{std::this_thread::get_id()});
}

TEST(SignalRelay, when_the_next_stage_throws_in_its_thread_then_the_caller_gets_the_error_and_no_more_is_handed_on) {
  MarkList list;
  list.on_mark = [](std::int64_t number) {
    if (number == 700) throw std::length_error("full");
  };
  SignalRelay relay(list, true);
  EXPECT_THROW(send(relay, 0, 100'000), std::length_error);
  EXPECT_THROW(relay.catch_up(), std::length_error);
  EXPECT_EQ(list.numbers.size(), 700U);
}

TEST(SignalRelay, when_the_caller_forks_then_the_child_finds_the_next_stage_between_two_signals) {
  std::atomic<bool> is_inside = false;
  std::atomic<bool> has_begun = false;
  MarkList list;
  list.on_mark = [&](std::int64_t number) {
    if (number != 0) return;
    is_inside = true;
    has_begun = true;
    has_begun.notify_one();
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    is_inside = false;
  };
  SignalRelay relay(list, true);
  send(relay, 0, 2000);
  has_begun.wait(false);
  const pid_t child = fork();
  if (child == 0) _exit(is_inside ? 1 : 0);
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

}  // namespace
}  // namespace sigverdict::test
