// The part of Judge that sets a busy UE's runs aside until a message or a time concerns them. It changes no result.
#include "analyzer/engine/judge.h"

namespace sigverdict {

bool Judge::concerns(const Test& test, const Message& message) const {
  if (message.unreadable) return true;
  const MessageKind& kind = *message.layers.back().kind;
  return !options_.settings.ignored.overlaps(kind.protocol->stratum->bit) &&
         (kind.status || test.concerns.has_layer_of(message));
}

void Judge::park_idle(Subscriber& subscriber) {
  // An explanation names every run.
  if (subscriber.attempts.size() + subscriber.parked.size() <= options_.most_unparked_runs || options_.explain) return;
  std::erase_if(subscriber.attempts, [&](const AttemptPtr& attempt) {
    const Procedure& procedure = *attempt->test->procedure;
    if (procedure.once || !procedure.opening_marks.empty() || !procedure.distinguishing_marks.empty()) return false;
    const std::vector<Interest> interests = attempt->run->interests();
    if (interests.empty()) return false;
    subscriber.parking[attempt->test].index.add(attempt->serial, interests);
    subscriber.parked.emplace(attempt->serial, attempt);
    attempt->parked_at = messages_;
    return true;
  });
}

void Judge::unpark(Subscriber& subscriber, const std::vector<RunIndex::Serial>& serials) {
  const std::size_t before = subscriber.attempts.size();
  for (const RunIndex::Serial serial : serials) {
    auto entry = subscriber.parked.extract(serial);
    if (entry.empty()) continue;
    const AttemptPtr& attempt = subscriber.attempts.emplace_back(std::move(entry.mapped()));
    Parking& parking = subscriber.parking[attempt->test];
    parking.index.remove(serial);
    // The run ignores it, but learns from it what is known of the UE by now.
    if (parking.spared_at > attempt->parked_at) attempt->run->offer(parking.last_spared);
  }
  if (subscriber.attempts.size() > before) std::ranges::sort(subscriber.attempts, {}, &Attempt::serial);
}

void Judge::unpark_all(Subscriber& subscriber) {
  std::vector<RunIndex::Serial> serials;
  for (const auto& entry : subscriber.parked) serials.push_back(entry.first);
  unpark(subscriber, serials);
}

void Judge::unpark_for(Subscriber& subscriber, const HeldMessage& message) {
  if (subscriber.parked.empty()) return;
  if (message->link || message->unreadable) return unpark_all(subscriber);
  for (auto& [test, parking] : subscriber.parking) {
    if (!concerns(*test, *message)) continue;
    std::vector<RunIndex::Serial> serials;
    parking.index.find(options_.settings, *message, serials);
    unpark(subscriber, serials);
    parking.last_spared = message;
    parking.spared_at = messages_;
  }
}

}  // namespace sigverdict
