#pragma once

#include <deque>

#include "dissectors/dissection/draft.h"
#include "dissectors/links/subscriber.h"
#include "dissectors/transport/unit.h"

namespace sigverdict {

/// A message on its way out of the links.
struct Arrival {
  Message message;              ///< With its carriers only.
  std::optional<PlainNas> nas;  ///< What they carry, if it can be read.
  NasProtection protection;
  Origin origin;
  ConnectionPtr connection;  ///< Null for broadcast, and for user plane that only addresses can place.
  SubscriberPtr paged;
  std::unique_ptr<Draft> other;    ///< User plane or a loss, in place of `message`.
  Strata shows;                    ///< If not empty, it only proves that the capture point shows these.
  Time hold_until{};               ///< Another copy, which shows more of it, may come until then.
  bool beside_core = false;        ///< It is on unreadable RRC, while its UE was connected on N2 or S1.
  bool direction_guessed = false;  ///< It is from a log without directions, and nothing in it tells.
  bool dropped = false;            ///< It turned out to be a copy.
};

/// Keeps messages in order while the first waits for its subscriber to be known, or for its other copy.
class Arrivals {
 public:
  static constexpr Duration longest_wait = std::chrono::seconds(1);

  explicit Arrivals(DraftSink& sink) : sink_(sink) {}

  /// With a message that has no layers yet.
  std::shared_ptr<Arrival> add(const Origin& origin, ConnectionPtr connection);
  std::shared_ptr<Arrival> add(const Origin& origin, ConnectionPtr connection, Message&& message);
  /// User plane or a loss.
  void add_other(const Origin& origin, ConnectionPtr connection, Signal&& signal, RequestPtr sip = {});
  /// A message about no connection. Paging goes once to each subscriber in `paged`.
  void add_common(const Origin& origin, Message message, const std::vector<SubscriberPtr>& paged);
  /// Without a connection, it may touch any UE.
  void add_loss(const Origin& origin, ConnectionPtr connection, Gap gap);

  /// The same, placed before the latest arrival, which proved it.
  void insert_loss(const Arrival& proof, Gap gap);

  /// Gives out those that need not wait any longer.
  void release(Time now);
  /// The time up to which all have been given out.
  Time settled(Time now) const { return queue_.empty() ? now : std::min(now, queue_.front()->origin.time); }

 private:
  const std::shared_ptr<Arrival>& enqueue(const Origin& origin, ConnectionPtr connection);
  void give_out(Arrival& arrival);
  bool follow_visibility(const Arrival& arrival, SubscriberContext& subscriber);

  DraftSink& sink_;
  std::deque<std::shared_ptr<Arrival>> queue_;
};

}  // namespace sigverdict
