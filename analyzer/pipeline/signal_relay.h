#pragma once

#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "model/signal.h"

namespace sigverdict {

/// Hands signals on in bursts, and in their order, so that the stages before and behind it do not push each other out
/// of the processor's cache.
class SignalRelay : public SignalSink {
 public:
  /// With `own_thread`, `next` works beside the caller, from the first full burst on. It must not fork.
  SignalRelay(SignalSink& next, bool own_thread) : next_(next), may_have_thread_(own_thread) {}
  SignalRelay(const SignalRelay&) = delete;
  /// What has not been handed on is dropped.
  ~SignalRelay() override;

  /// These two and catch_up() throw what `next` threw.
  void on_signal(Signal&& signal) override;
  void on_time(const TimeMark& mark) override;
  /// Afterwards `next` has had all signals and is at rest, so the caller may touch what it does.
  void catch_up();

 private:
  struct Entry {
    explicit Entry(Signal&& given) : signal(std::move(given)) {}

    Signal signal;
    std::optional<TimeMark> then;  ///< Nearly each message has one behind it.
  };
  using Burst = std::vector<Entry>;

  void start_thread();
  void queue_burst();
  void wait_for_backlog(std::size_t most);
  void serve();
  void hand_on(Burst& burst);

  SignalSink& next_;
  bool may_have_thread_;
  Burst filling_;
  std::thread thread_;

  std::mutex mutex_;  ///< For all below.
  std::condition_variable has_work_;
  std::condition_variable has_room_;
  std::deque<Burst> queued_;  ///< The first may be in the thread's hands.
  std::vector<Burst> spare_;
  std::size_t awaited_backlog_ = 0;
  std::exception_ptr failure_;
  bool stops_ = false;
};

}  // namespace sigverdict
