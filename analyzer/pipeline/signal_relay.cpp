#include "analyzer/pipeline/signal_relay.h"

#include <pthread.h>

#include <csignal>

#include "model/prefetch.h"

namespace sigverdict {
namespace {

constexpr std::size_t signals_per_burst = 256;
// Some 100 ms of work, so that one thread goes on while a busy host holds up the other. Each burst costs 0.5 MB.
constexpr std::size_t most_queued_bursts = 48;

// Held during each burst and each fork, so that no child inherits a lock that the thread had taken.
std::mutex between_forks;

void exclude_forks() {
  static std::once_flag once;
  const auto unlock = [] { between_forks.unlock(); };
  std::call_once(once, [&] { pthread_atfork([] { between_forks.lock(); }, unlock, unlock); });
}

}  // namespace

SignalRelay::~SignalRelay() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    stops_ = true;
  }
  has_work_.notify_one();
  thread_.join();
}

void SignalRelay::on_time(const TimeMark& mark) {
  if (filling_.empty() || filling_.back().then) return on_signal(mark);
  filling_.back().then = mark;
}

void SignalRelay::on_signal(Signal&& signal) {
  filling_.emplace_back(std::move(signal));
  if (filling_.size() < signals_per_burst) return;
  if (std::exchange(may_have_thread_, false)) start_thread();
  if (!thread_.joinable()) return hand_on(filling_);
  queue_burst();
}

void SignalRelay::catch_up() {
  if (thread_.joinable()) wait_for_backlog(0);
  hand_on(filling_);
}

// The handlers of signals such as SIGINT stay with the caller's thread.
void SignalRelay::start_thread() {
  exclude_forks();
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  try {
    thread_ = std::thread(&SignalRelay::serve, this);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): the caller then does the work itself.
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

void SignalRelay::queue_burst() {
  std::unique_lock lock(mutex_);
  queued_.push_back(std::exchange(filling_, {}));
  if (!spare_.empty()) {
    filling_ = std::move(spare_.back());
    spare_.pop_back();
  }
  const bool must_wait = queued_.size() >= most_queued_bursts || failure_;
  lock.unlock();
  has_work_.notify_one();
  filling_.reserve(signals_per_burst);
  if (must_wait) wait_for_backlog(most_queued_bursts * 3 / 4);
}

void SignalRelay::wait_for_backlog(std::size_t most) {
  std::unique_lock lock(mutex_);
  awaited_backlog_ = most;
  has_room_.wait(lock, [&] { return queued_.size() <= most || failure_; });
  if (failure_) std::rethrow_exception(failure_);
}

void SignalRelay::serve() {
  std::unique_lock lock(mutex_);
  while (!failure_) {
    has_work_.wait(lock, [&] { return stops_ || !queued_.empty(); });
    if (stops_) return;
    Burst& burst = queued_.front();
    lock.unlock();
    std::exception_ptr failure;
    try {
      const std::lock_guard no_fork(between_forks);
      hand_on(burst);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    failure_ = failure;
    spare_.push_back(std::move(burst));
    queued_.pop_front();
    if (queued_.size() <= awaited_backlog_ || failure_) has_room_.notify_one();
  }
}

// Each message is loaded in three goes, since each tells where the next part lies.
void SignalRelay::hand_on(Burst& burst) {
  const auto message_at = [&](std::size_t i) { return i < burst.size() ? message_in(burst[i].signal) : nullptr; };
  for (std::size_t i = 0; i < burst.size(); ++i) {
    if (i + 3 < burst.size()) prefetch_object(burst[i + 3]);
    if (const Message* later = message_at(i + 2)) {
      prefetch_items(later->layers);
      prefetch_items(later->frames);
    }
    if (const Message* next = message_at(i + 1)) {
      for (const Layer& layer : next->layers) layer.fields.prefetch();
    }
    next_.on_signal(std::move(burst[i].signal));
    if (burst[i].then) next_.on_time(*burst[i].then);
  }
  burst.clear();
}

}  // namespace sigverdict
