#include "dissectors/links/nas_copies.h"

namespace sigverdict {
namespace {

constexpr Duration copy_window = std::chrono::seconds(3);
/// A modem writes RRC and NAS to its log from different tasks, and a logger may empty their buffers far apart.
constexpr Duration log_window = std::chrono::seconds(30);

std::ptrdiff_t forms_seen_on(const RecentNas& recent, const Connection& connection) {
  return std::ranges::count(recent.copies, connection.id, &std::pair<ConnectionId, std::uint64_t>::first);
}

bool was_seen_on(const RecentNas& recent, const Connection& connection) {
  return forms_seen_on(recent, connection) > 0;
}

// A copy whose direction is a guess may be either side's, if it was logged at the same moment.
bool may_go_same_way(const RecentNas& earlier, const RecentNas& later) {
  constexpr Duration same_moment = std::chrono::milliseconds(50);
  return earlier.direction == later.direction ||
         ((earlier.direction_guessed || later.direction_guessed) && later.time - earlier.time < same_moment);
}

bool is_other_form(const RecentNas& recent, const RecentNas& seen, const Connection& connection) {
  // A log of NAS may hold both the protected and the plain form.
  const bool same_form = recent.is_protected == seen.is_protected || forms_seen_on(recent, connection) > 1;
  if (was_seen_on(recent, connection) && (same_form || connection.interface == Interface::rrc_log)) return false;
  if (recent.body_hash != 0 && seen.body_hash != 0) return recent.body_hash == seen.body_hash;
  // The ciphers keep the length.
  const bool same_size =
      recent.body_size == seen.body_size || recent.body_size - recent.padding == seen.body_size - seen.padding;
  return same_size && (recent.body_hash != 0 || seen.body_hash != 0);
}

// Each form is logged in the order of sending, so what is older than a pair and still alone stays alone.
void overtake(std::vector<RecentNas>& recent_nas, const RecentNas& paired) {
  for (RecentNas* older = recent_nas.data(); older != &paired; ++older) {
    if (older->direction != paired.direction) continue;
    older->overtaken = true;
    if (const std::shared_ptr<Arrival> waiting = older->arrival.lock())
      waiting->hold_until = std::min(waiting->hold_until, older->time + Arrivals::longest_wait);
  }
}

void drop_nas(Arrival& arrival) {
  arrival.nas.reset();
  arrival.message.unreadable.reset();
  arrival.dropped = arrival.message.layers.empty();
  arrival.hold_until = {};
}

void move_nas(Arrival& from, Arrival& to) {
  if (!to.protection.header) to.protection = from.protection;
  if (!to.nas && (from.nas || !to.message.unreadable)) {
    to.nas = std::move(from.nas);
    to.message.unreadable = from.message.unreadable;
  }
  drop_nas(from);
  // Until a copy shows the RRC message around it, one may still come.
  if (!to.message.unreadable && shows_rrc(to.connection->interface)) to.hold_until = {};
}

Duration wait_for_copy(const Arrival& arrival) {
  const SubscriberContext& subscriber = *arrival.connection->subscriber;
  const ConnectionPtr radio = subscriber.open_connection(true);
  const bool unreadable = arrival.message.unreadable.has_value();
  switch (arrival.connection->interface) {
    case Interface::core:
      return radio && radio->readable && arrival.message.direction == Direction::downlink ? Arrivals::longest_wait
                                                                                          : Duration();
    case Interface::nas_log:
      // GSM's messages are logged once.
      if (unreadable || (radio && is_log(radio->interface) && arrival.origin.rat <= Rat::lte)) return log_window;
      // The first messages of a log may come before any RRC does.
      return radio || !subscriber.published ? Arrivals::longest_wait : Duration();
    case Interface::rrc_log: return unreadable ? log_window : Duration();
    default: return {};
  }
}

}  // namespace

RecentNas* find_same_pdu(const Connection& connection, const RecentNas& seen) {
  // Without a sequence number, a message that is sent again looks like a copy. No NAS timer is that short.
  constexpr Duration repeat_window = std::chrono::milliseconds(500);
  constexpr Duration doubling_window = std::chrono::milliseconds(2);
  SubscriberContext& subscriber = *connection.subscriber;
  bool answered = false;
  for (auto recent = subscriber.recent_nas.rbegin(); recent != subscriber.recent_nas.rend(); ++recent) {
    const Duration age = seen.time - recent->time;
    answered |= recent->direction != seen.direction;
    if (!may_go_same_way(*recent, seen) || age > copy_window) continue;
    for (const auto& [place, hash] : recent->copies) {
      if (hash != seen.pdu_hash) continue;
      if (was_seen_on(*recent, connection)) {
        return seen.is_protected || age < (answered ? doubling_window : repeat_window) ? &*recent : nullptr;
      }
      // The same bytes on a new connection of the same interface are a new attempt.
      const auto is_open_elsewhere = [id = place](const std::weak_ptr<Connection>& weak) {
        const ConnectionPtr other = weak.lock();
        return other && other->id == id;
      };
      if (std::ranges::any_of(subscriber.connections, is_open_elsewhere)) return &*recent;
    }
  }
  return nullptr;
}

RecentNas* find_other_form(const Connection& connection, const RecentNas& seen) {
  if (!is_log(connection.interface)) return nullptr;
  std::vector<RecentNas>& recent_nas = connection.subscriber->recent_nas;
  const auto is_near = [&](const RecentNas& recent) {
    return may_go_same_way(recent, seen) && seen.time - recent.time <= copy_window &&
           is_other_form(recent, seen, connection);
  };
  const auto is_far = [&](const RecentNas& recent) {
    // Equal bytes need no direction. A length alone is too little.
    const bool same_way = recent.direction == seen.direction ||
                          ((recent.direction_guessed || seen.direction_guessed) && recent.body_hash == seen.body_hash);
    return same_way && !recent.overtaken && recent.copies.size() == 1 && seen.time - recent.time <= log_window &&
           is_other_form(recent, seen, connection);
  };
  auto found = std::ranges::find_if(recent_nas, is_near);
  if (found == recent_nas.end()) found = std::ranges::find_if(recent_nas, is_far);
  if (found == recent_nas.end()) return nullptr;
  if (seen.time - found->time > copy_window) found->time = seen.time;  // Further copies of this form may follow.
  found->body_hash = std::max(found->body_hash, seen.body_hash);
  return &*found;
}

void merge_copies(RecentNas& earlier, const std::shared_ptr<Arrival>& later, std::uint64_t later_hash) {
  const Connection& connection = *later->connection;
  const bool repeats_carrier = was_seen_on(earlier, connection);
  const std::pair copy(connection.id, later_hash);
  if (std::ranges::count(earlier.copies, copy) == 0) earlier.copies.push_back(copy);
  const std::shared_ptr<Arrival> first = earlier.arrival.lock();
  if (earlier.direction_guessed && !later->direction_guessed) {
    earlier.direction_guessed = false;
    earlier.direction = later->message.direction;
    if (first) first->origin.direction = first->message.direction = earlier.direction;
  }
  if (!repeats_carrier) overtake(connection.subscriber->recent_nas, earlier);
  if (!first) {
    drop_nas(*later);
    later->dropped |= repeats_carrier;
    return;
  }
  const Frame frame = later->message.frames.front();
  if (std::ranges::count(first->message.frames, frame) == 0) first->message.frames.push_back(frame);
  if (shows_rrc(connection.interface) && !shows_rrc(first->connection->interface)) {
    later->message.frames = first->message.frames;
    move_nas(*first, *later);
    earlier.arrival = later;
  } else {
    move_nas(*later, *first);
    later->dropped |= repeats_carrier;
    // Both forms from a log without RRC: nothing more will come.
    if (first->nas && !connection.subscriber->open_connection(true))
      first->hold_until = std::min(first->hold_until, first->origin.time + Arrivals::longest_wait);
  }
}

void await_copies(const std::shared_ptr<Arrival>& arrival, RecentNas seen) {
  constexpr std::size_t most = 64;
  const Connection& connection = *arrival->connection;
  if (const Duration wait = wait_for_copy(*arrival); wait > Duration()) arrival->hold_until = seen.time + wait;
  seen.copies = {{connection.id, seen.pdu_hash}};
  seen.arrival = arrival;
  std::vector<RecentNas>& recent_nas = connection.subscriber->recent_nas;
  const Duration kept = is_log(connection.interface) ? log_window : copy_window;
  std::erase_if(recent_nas, [&](const RecentNas& recent) { return seen.time - recent.time > kept; });
  if (recent_nas.size() == most) recent_nas.erase(recent_nas.begin());
  recent_nas.push_back(std::move(seen));
}

}  // namespace sigverdict
