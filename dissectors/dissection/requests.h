#pragma once

#include <utility>

#include "dissectors/dissector_pool.h"
#include "model/counted.h"
#include "model/prefetch.h"

namespace sigverdict {

/// A PDU that the links have brought to light, and in time its dissection.
struct Request {
  DissectorPool::Job job;
  bool sent = false;
  bool shared = false;  ///< Feedback reads its layers too, sooner or later, so they must not be moved.
  UseCount users;

  /// Of a NAS message without its security header.
  Dissection& nas() { return job.result.inner.empty() ? job.result.outer : job.result.inner.front().second; }
};

using RequestPtr = CountedPtr<Request>;

inline RequestPtr make_request(DissectorPool::Job&& job) {
  const bool done = job.done;
  return new Request{std::move(job), done};
}

/// What waits in a queue leaves the cache. It is loaded again in three goes, since each tells where the next part lies.
enum class Depth : std::uint8_t { lists, layers, fields };

inline void prefetch_result(const DissectorPool::Job& job, Depth depth) {
  const auto load = [&](const Dissection& dissection) {
    if (depth == Depth::layers) return prefetch_items(dissection.layers);
    for (const Layer& layer : dissection.layers) layer.fields.prefetch();
  };
  if (depth == Depth::lists) return prefetch_items(job.result.inner);
  load(job.result.outer);
  for (const auto& [pdu, dissection] : job.result.inner) {
    if (depth == Depth::layers) prefetch_items(pdu.bytes);
    load(dissection);
  }
}

/// Keeps requests alive while the pool works on them.
class Requests {
 public:
  explicit Requests(DissectorPool& pool) : pool_(pool) {}

  /// Does nothing the second time.
  void send(const RequestPtr& request) {
    if (std::exchange(request->sent, true)) return;
    while (!open_.empty() && open_.front()->job.done) open_.pop_front();
    open_.push_back(request);
    pool_.submit(request->job);
  }

  Request& wait(const RequestPtr& request) {
    send(request);
    pool_.wait(request->job);
    return *request;
  }

  bool is_done(const RequestPtr& request) {
    return !request || request->job.done || (request->sent && pool_.is_done(request->job));
  }

  /// How many things may be under way in a stage before it waits for the oldest.
  std::size_t window() const { return pool_.capacity(); }

 private:
  DissectorPool& pool_;
  std::deque<RequestPtr> open_;
};

}  // namespace sigverdict
