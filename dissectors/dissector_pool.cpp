#include "dissectors/dissector_pool.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <sstream>
#include <utility>

#include "dissectors/containment.h"
#include "dissectors/notices.h"
#include "dissectors/wire_format.h"
#include "model/error.h"

namespace sigverdict {
namespace {

constexpr std::size_t batch_jobs = 128;
constexpr std::size_t batch_bytes = 256 * 1024;
constexpr std::size_t slots_per_worker = 16;
constexpr std::size_t tolerated_backlog = 12;  // In batches, before the next worker gets one.
constexpr unsigned most_vain_starts = 20;
constexpr std::size_t pdus_between_weighings = 2000;

/// One batch in memory that the parent and a worker share. Pages that are never written cost nothing.
struct Slot {
  std::uint32_t count;
  std::atomic<std::uint32_t> done;
  std::size_t results_size;
  std::byte requests[batch_bytes + max_pdu_size + batch_jobs * 16];
  std::byte results[32 << 20];
};

struct Shared {
  /// How many answers the process has sent. The parent looks often, so nothing else is on its cache line.
  alignas(cache_line) std::atomic<std::size_t> answers;
  alignas(cache_line) std::atomic<bool> busy;  ///< Inside a dissector.
  Slot slots[slots_per_worker];
};

// In bytes, or 0 if the system does not tell.
std::size_t private_memory(int statm) {
  std::array<char, 128> line{};
  std::size_t total = 0;
  std::size_t resident = 0;
  std::size_t shared = 0;
  if (pread(statm, line.data(), line.size() - 1, 0) > 0) std::istringstream(line.data()) >> total >> resident >> shared;
  return (resident - shared) * static_cast<std::size_t>(getpagesize());
}

// The threads of a batch job set its pace, and a worker that shares a core with one would take half of it.
void yield_to_batch_job() {
  constexpr int to_a_quarter = 5;
  if (sched_getscheduler(0) == SCHED_BATCH) setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + to_a_quarter);
}

[[noreturn]] void fail(const char* what) {
  throw UserError(std::string("cannot start a worker process: ") + what + ": " + std::strerror(errno));
}

}  // namespace

/// A process that takes batches in order. A byte on the socket names a slot to work on; a byte back says it is done.
class DissectorPool::Worker {
 public:
  Worker(const Function& function, const Options& options) : function_(function), options_(options) {
    void* memory =
        mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) fail("mmap");
    shared_ = static_cast<Shared*>(memory);
  }
  Worker(const Worker&) = delete;
  ~Worker() {
    stop();
    munmap(shared_, sizeof(Shared));
  }

  bool full() const { return batches_.size() == slots_per_worker; }

  /// The batches that it has not answered yet.
  std::size_t backlog() const { return asked_ - shared_->answers; }
  bool has_answered() const { return batches_.front().collected > 0 || shared_->answers > heard_; }

  void kill() const {
    if (pid_ > 0) ::kill(pid_, SIGKILL);
  }

  void start() {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) fail("socketpair");
    shared_->answers = asked_ = heard_ = 0;
    pid_ = fork();
    if (pid_ == 0) serve(ends[1]);
    has_forked_ = true;
    close(ends[1]);
    socket_ = ends[0];
    if (pid_ < 0) fail("fork");
    for (const Batch& batch : batches_) {
      if (batch.collected == 0) signal(batch.slot);
    }
  }

  void send(std::vector<Job*> jobs) {
    const auto index = static_cast<std::uint8_t>(sent_++ % slots_per_worker);
    Slot& slot = shared_->slots[index];
    WireWriter writer(slot.requests);
    for (const Job* job : jobs) prefetch_items(job->pdu.bytes);
    for (const Job* job : jobs) writer.put(job->pdu);
    slot.count = static_cast<std::uint32_t>(jobs.size());
    slot.done = 0;
    slot.results_size = 0;
    batches_.push_back({index, std::move(jobs)});
    pid_ > 0 ? signal(index) : start();
  }

  /// Completes the oldest job, and returns whether that was the last of its batch. A result is read only when it is
  /// needed, so that it is still in the cache then.
  bool collect_one() {
    Batch& batch = batches_.front();
    if (batch.collected == 0) {
      await_batch();
      results_ = WireReader(shared_->slots[batch.slot].results);
    }
    Job& job = *batch.jobs[batch.collected++];
    if (batch.collected + 1 < batch.jobs.size()) prefetch_object(*batch.jobs[batch.collected + 1]);
    if (!job.result.outer.crashed) job.result = results_.dissections();
    job.done = true;
    results_.prefetch_next();
    if (batch.collected < batch.jobs.size()) return false;
    batches_.pop_front();
    return true;
  }

 private:
  struct Batch {
    std::uint8_t slot;
    std::vector<Job*> jobs;
    std::size_t collected = 0;
  };

  void await_batch() {
    Slot& slot = shared_->slots[batches_.front().slot];
    const std::vector<Job*>& jobs = batches_.front().jobs;
    std::optional<std::uint32_t> suspect;
    std::uint32_t done_before = 0;
    for (unsigned vain_starts = 0; !wait_for_answer(slot); ++vain_starts) {
      stop();
      if (std::exchange(done_before, slot.done) != slot.done) vain_starts = 0;
      if (vain_starts == most_vain_starts) throw UserError("the worker processes end before they dissect anything");
      // A second try in a fresh process tells a bad PDU from a worker that was damaged earlier, or killed.
      if (shared_->busy.exchange(false) && slot.done < slot.count) {
        if (std::exchange(suspect, slot.done.load()) == slot.done) give_up(slot, *jobs[slot.done]);
      }
      start();
    }
    ++heard_;
  }

  static void give_up(Slot& slot, Job& job) {
    job.result.outer.crashed = true;
    ++slot.done;
  }

  // False if the worker has ended or hangs. Idle polls are counted, not timed, so that Ctrl-Z is no hang.
  bool wait_for_answer(const Slot& slot) const {
    constexpr std::chrono::milliseconds interval{50};
    std::uint32_t seen = slot.done;
    for (auto stalled = interval * 0; stalled < options_.hang_limit;) {
      pollfd answer{socket_, POLLIN, 0};
      const int ready = poll(&answer, 1, static_cast<int>(interval.count()));
      std::uint8_t byte = 0;
      if (ready > 0) return recv(socket_, &byte, 1, 0) == 1;
      if (ready == 0) stalled = std::exchange(seen, slot.done) == slot.done ? stalled + interval : interval * 0;
    }
    return false;
  }

  void signal(std::uint8_t slot) {
    ++asked_;
    ::send(socket_, &slot, 1, MSG_NOSIGNAL);
  }

  void stop() {
    kill();
    while (pid_ > 0 && waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
    }
    if (socket_ >= 0) close(socket_);
    pid_ = socket_ = -1;
  }

  static void detach_from_parent(int socket) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::signal(SIGINT, SIG_IGN);
    std::signal(SIGTERM, SIG_IGN);
    const rlimit no_core{0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
    // Holding the parent's pipes open would keep their other ends waiting.
    dup2(socket, STDIN_FILENO);
    dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
    closefrom(STDERR_FILENO + 1);
  }

  [[noreturn]] void serve(int socket) noexcept {
    detach_from_parent(socket);
    yield_to_batch_job();
    const int statm = open("/proc/self/statm", O_RDONLY);
    if (const std::optional<std::string> failure = contain_this_process(); failure && !has_forked_)
      on_notice("the processes that dissect " + *failure);
    const std::size_t size_at_start = private_memory(statm);
    std::size_t unweighed = 0;
    std::uint8_t index = 0;
    while (read(STDIN_FILENO, &index, 1) == 1) {
      Slot& slot = shared_->slots[index];
      WireReader requests(slot.requests);
      for (std::uint32_t i = 0; i < slot.count; ++i) {
        const Pdu pdu = requests.pdu();
        requests.prefetch_next();
        if (i == slot.done) work(pdu, slot);
      }
      const std::uint32_t count = slot.count;  // After the answer, the slot is the parent's again.
      if (write(STDIN_FILENO, &index, 1) != 1) break;
      ++shared_->answers;
      unweighed += count;
      if (unweighed < pdus_between_weighings) continue;
      unweighed = 0;
      if (const std::size_t size = private_memory(statm); size == 0 || size > size_at_start + options_.growth_limit)
        break;
    }
    _exit(0);
  }

  void work(const Pdu& pdu, Slot& slot) {
    shared_->busy = true;
    prefetch(std::span(slot.results).subspan(slot.results_size).data(), 32 * cache_line);
    WireWriter writer(std::span(slot.results).subspan(slot.results_size));
    writer.put(function_(pdu));
    if (!writer.ok()) _exit(1);
    shared_->busy = false;
    slot.results_size += writer.size();
    ++slot.done;
  }

  static inline bool has_forked_ = false;
  const Function& function_;
  const Options& options_;
  Shared* shared_ = nullptr;
  pid_t pid_ = -1;
  int socket_ = -1;
  std::size_t sent_ = 0;
  std::size_t asked_ = 0;  ///< Batches since the process started.
  std::size_t heard_ = 0;  ///< The same, of its answers.
  std::deque<Batch> batches_;
  WireReader results_{nullptr};  ///< Of the oldest batch.
};

DissectorPool::DissectorPool(Function function, Options options)
    : function_(std::move(function)), options_(options), workers_(std::max(options.workers, 1U)) {}

// The workers' memory is freed side by side.
DissectorPool::~DissectorPool() {
  for (const std::unique_ptr<Worker>& worker : workers_) {
    if (worker) worker->kill();
  }
}

// No more than it takes to reach the last worker, since every job under way holds memory in each stage.
std::size_t DissectorPool::capacity() const {
  const std::size_t to_reach_the_last = (workers_.size() - 1) * tolerated_backlog + tolerated_backlog / 2;
  return std::max(to_reach_the_last, slots_per_worker - 1) * batch_jobs;
}

void DissectorPool::submit(Job& job) {
  batch_.push_back(&job);
  batch_bytes_ += job.pdu.bytes.size();
  if (batch_.size() < batch_jobs && batch_bytes_ < batch_bytes) return;
  if (!workers_.back()) start_all();
  send_batch();
}

// After a fork, this process pays for the first write to each of its pages. So it forks while it is still small.
void DissectorPool::start_all() {
  for (std::unique_ptr<Worker>& worker : workers_) {
    if (worker) continue;
    worker = std::make_unique<Worker>(function_, options_);
    worker->start();
  }
}

// The first that keeps up: its caches are warm, and a further one would compete with this process for a core.
DissectorPool::Worker& DissectorPool::free_worker() {
  for (std::unique_ptr<Worker>& worker : workers_) {
    if (!worker) worker = std::make_unique<Worker>(function_, options_);
    if (!worker->full() && worker->backlog() < tolerated_backlog) return *worker;
  }
  return **std::ranges::min_element(workers_, {},
                                    [](const auto& worker) { return std::pair(worker->full(), worker->backlog()); });
}

void DissectorPool::send_batch() {
  Worker* worker = &free_worker();
  while (worker->full()) collect_one();
  worker->send(std::exchange(batch_, {}));
  batch_bytes_ = idle_looks_ = 0;
  in_flight_.push_back(worker);
}

void DissectorPool::wait(const Job& job) {
  while (!job.done) {
    if (in_flight_.empty()) send_batch();
    collect_one();
  }
}

bool DissectorPool::is_done(const Job& job) {
  while (!job.done && !in_flight_.empty() && in_flight_.front()->has_answered()) collect_one();
  // What waits behind the job may be all that could fill its batch.
  if (!job.done && in_flight_.empty() && !batch_.empty() && ++idle_looks_ >= batch_jobs) send_batch();
  return job.done;
}

void DissectorPool::collect_one() {
  if (in_flight_.front()->collect_one()) in_flight_.pop_front();
}

void DissectorPool::abandon() {
  if (!in_flight_.empty()) std::ranges::for_each(workers_, [](auto& worker) { worker.reset(); });
  in_flight_.clear();
  batch_.clear();
  batch_bytes_ = 0;
}

Dissections DissectorPool::dissect(const Pdu& pdu) {
  if (pdu.bytes.size() > max_pdu_size) return {};
  if (!express_) express_ = std::make_unique<Worker>(function_, options_);
  Job job{pdu};
  express_->send({&job});
  express_->collect_one();
  return std::move(job.result);
}

}  // namespace sigverdict
