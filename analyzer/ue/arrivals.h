#pragma once

#include <deque>

#include "analyzer/ue/ue.h"

namespace sigverdict {

/// A message on its way to its UE.
struct Arrival {
  Message message;
  Origin origin;
  ConnectionPtr connection;        ///< Null for broadcast, and for user plane that only addresses can place.
  std::unique_ptr<Unit> payload;   ///< User plane, in place of `message`.
  std::optional<std::string> gap;  ///< A sign of lost frames, in place of `message`.
  Time hold_until{};               ///< Another copy, which shows more of it, may come until then.
  bool beside_core = false;        ///< It is on unreadable RRC, while its UE was connected on N2 or S1.
  bool direction_guessed = false;  ///< It is from a log without directions, and nothing in it tells.
  bool dropped = false;            ///< It turned out to be a copy.
};

/// Keeps messages in order while the first waits for its UE to be known, or for its other copy.
class Arrivals {
 public:
  static constexpr Duration longest_wait = std::chrono::seconds(1);

  std::shared_ptr<Arrival> add(const Origin& origin, ConnectionPtr connection) {
    const auto arrival = queue_.emplace_back(std::make_shared<Arrival>());
    arrival->origin = origin;
    arrival->connection = std::move(connection);
    arrival->beside_core =
        arrival->connection && !arrival->connection->readable && arrival->connection->ue->open_connection(false);
    arrival->message.time = origin.time;
    arrival->message.frames = {origin.frame};
    arrival->message.direction = origin.direction.value_or(Direction::uplink);
    return arrival;
  }

  /// The next one that need not wait any longer, or null.
  std::shared_ptr<Arrival> take(Time now) {
    constexpr std::size_t most_waiting = 100'000;
    if (queue_.empty()) return nullptr;
    const Arrival& first = *queue_.front();
    const bool awaits_identity = first.connection && !first.connection->identified &&
                                 first.connection->seen_from_start && first.connection->open &&
                                 now - first.origin.time < longest_wait;
    if (!first.dropped && (awaits_identity || now < first.hold_until) && queue_.size() < most_waiting) return nullptr;
    std::shared_ptr<Arrival> taken = std::move(queue_.front());
    queue_.pop_front();
    return taken;
  }

  /// The time up to which all messages have been taken.
  Time settled(Time now) const { return queue_.empty() ? now : std::min(now, queue_.front()->origin.time); }

 private:
  std::deque<std::shared_ptr<Arrival>> queue_;
};

}  // namespace sigverdict
