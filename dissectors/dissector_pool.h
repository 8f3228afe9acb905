#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "dissectors/dissection.h"

namespace sigverdict {

/// Dissects in worker processes, because libwireshark is not thread-safe, may crash, and may keep memory for a PDU.
/// A worker that crashes or hangs is replaced, and costs only its PDU. It has no privileges, and can open nothing.
class DissectorPool : public Dissector {
 public:
  using Function = std::function<Dissections(const Pdu&)>;

  struct Job {
    Pdu pdu;
    Dissections result;
    bool done = false;
  };

  struct Options {
    unsigned workers = 1;
    std::chrono::milliseconds hang_limit{3000};
    std::size_t growth_limit = 16 << 20;  ///< Bytes. A worker past it is replaced, which frees what Wireshark has kept.
  };

  /// Workers are forked when first needed, or all at the first full batch, so `function` must be ready to run in this
  /// process.
  DissectorPool(Function function, Options options);
  ~DissectorPool() override;

  /// The job must stay where it is until it is done. Jobs finish in the order they were given.
  void submit(Job& job);
  void wait(const Job& job);
  /// Does not wait. When the answer changes depends on timing, so it may decide nothing but when to go on.
  bool is_done(const Job& job);
  /// Forgets all jobs that are not done.
  void abandon();
  /// How many jobs keep all workers busy.
  std::size_t capacity() const;

  /// Does not wait behind submitted jobs.
  Dissections dissect(const Pdu& pdu) override;

 private:
  class Worker;

  Worker& free_worker();
  void start_all();
  void send_batch();
  void collect_one();

  Function function_;
  Options options_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::unique_ptr<Worker> express_;
  std::vector<Job*> batch_;
  std::size_t batch_bytes_ = 0;
  std::size_t idle_looks_ = 0;     ///< Vain calls of is_done while no worker had work.
  std::deque<Worker*> in_flight_;  ///< One entry a batch, oldest first.
};

/// No PDU is longer: a longer one is cut, and counts as unreadable.
constexpr std::size_t max_pdu_size = 256 * 1024;

}  // namespace sigverdict
