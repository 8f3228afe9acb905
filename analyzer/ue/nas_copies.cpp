#include "analyzer/ue/nas_copies.h"

#include "analyzer/ue/names.h"

namespace sigverdict {
namespace {

constexpr Duration copy_window = std::chrono::seconds(3);

std::ptrdiff_t forms_seen_on(const RecentNas& recent, const Connection& connection) {
  return std::ranges::count(recent.copies, &connection, &std::pair<const Connection*, std::uint64_t>::first);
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

bool is_nas_layer(const Layer& layer) {
  const Protocol& protocol = *layer.kind->protocol;
  return protocol.stratum->bit == names().nas || protocol.name == "mm" || protocol.name == "cc" ||
         protocol.name == "gmm";
}

std::vector<Layer> take_nas_layers(Message& message) {
  const auto first = std::ranges::find_if(message.layers, is_nas_layer);
  std::vector<Layer> taken(std::make_move_iterator(first), std::make_move_iterator(message.layers.end()));
  message.layers.erase(first, message.layers.end());
  return taken;
}

void move_nas(Arrival& from, Arrival& to) {
  if (!has_readable_nas(to.message) && (has_readable_nas(from.message) || !to.message.unreadable)) {
    take_nas_layers(to.message);
    for (Layer& layer : take_nas_layers(from.message)) to.message.layers.push_back(std::move(layer));
    to.message.unreadable = from.message.unreadable;
  }
  take_nas_layers(from.message);
  from.message.unreadable.reset();
  from.dropped = from.message.layers.empty();
  from.hold_until = {};
  // Until a copy shows the RRC message around it, one may still come.
  if (!to.message.unreadable && shows_rrc(to.connection->interface)) to.hold_until = {};
}

}  // namespace

bool has_readable_nas(const Message& message) {
  return !message.unreadable && !message.layers.empty() && is_nas_layer(message.layers.back());
}

RecentNas* find_same_pdu(Ue& ue, const Arrival& arrival, const RecentNas& seen) {
  // Without a sequence number, a message that is sent again looks like a copy. No NAS timer is that short.
  constexpr Duration repeat_window = std::chrono::milliseconds(500);
  bool answered = false;
  for (auto recent = ue.recent_nas.rbegin(); recent != ue.recent_nas.rend(); ++recent) {
    const Duration age = seen.time - recent->time;
    answered |= recent->direction != seen.direction;
    if (!may_go_same_way(*recent, seen) || age > copy_window) continue;
    for (const auto& [connection, hash] : recent->copies) {
      if (hash != seen.pdu_hash) continue;
      if (was_seen_on(*recent, *arrival.connection)) {
        return seen.is_protected || (!answered && age < repeat_window) ? &*recent : nullptr;
      }
      // The same bytes on a new connection of the same interface are a new attempt.
      const auto is_open_elsewhere = [other = connection](const std::weak_ptr<Connection>& weak) {
        return weak.lock().get() == other;
      };
      if (std::ranges::any_of(ue.connections, is_open_elsewhere)) return &*recent;
    }
  }
  return nullptr;
}

RecentNas* find_other_form(Ue& ue, const Arrival& arrival, const RecentNas& seen) {
  if (!is_log(arrival.connection->interface)) return nullptr;
  for (RecentNas& recent : ue.recent_nas) {
    if (!may_go_same_way(recent, seen) || seen.time - recent.time > copy_window) continue;
    // A log of NAS may hold both the protected and the plain form.
    const bool same_form = recent.is_protected == seen.is_protected || forms_seen_on(recent, *arrival.connection) > 1;
    if (was_seen_on(recent, *arrival.connection) && (same_form || arrival.connection->interface == Interface::rrc_log))
      continue;
    const bool both_readable = recent.body_hash != 0 && seen.body_hash != 0;
    const bool one_readable = recent.body_hash != 0 || seen.body_hash != 0;
    // The ciphers keep the length.
    if (both_readable ? recent.body_hash == seen.body_hash : one_readable && recent.body_size == seen.body_size) {
      recent.body_hash = std::max(recent.body_hash, seen.body_hash);
      return &recent;
    }
  }
  return nullptr;
}

void merge_copies(RecentNas& earlier, const std::shared_ptr<Arrival>& later, std::uint64_t later_hash) {
  const bool repeats_carrier = was_seen_on(earlier, *later->connection);
  const std::pair<const Connection*, std::uint64_t> copy(later->connection.get(), later_hash);
  if (std::ranges::count(earlier.copies, copy) == 0) earlier.copies.push_back(copy);
  const std::shared_ptr<Arrival> first = earlier.arrival.lock();
  if (earlier.direction_guessed && !later->direction_guessed) {
    earlier.direction_guessed = false;
    earlier.direction = later->message.direction;
    if (first) first->origin.direction = first->message.direction = earlier.direction;
  }
  if (!first) {
    take_nas_layers(later->message);
    later->message.unreadable.reset();
    later->dropped = repeats_carrier || later->message.layers.empty();
    return;
  }
  const Frame frame = later->message.frames.front();
  if (std::ranges::count(first->message.frames, frame) == 0) first->message.frames.push_back(frame);
  if (shows_rrc(later->connection->interface) && !shows_rrc(first->connection->interface)) {
    later->message.frames = first->message.frames;
    move_nas(*first, *later);
    earlier.arrival = later;
  } else {
    move_nas(*later, *first);
    later->dropped |= repeats_carrier;
  }
}

void remember(Ue& ue, RecentNas seen) {
  constexpr std::size_t most = 32;
  std::erase_if(ue.recent_nas, [&](const RecentNas& recent) { return seen.time - recent.time > copy_window; });
  if (ue.recent_nas.size() == most) ue.recent_nas.erase(ue.recent_nas.begin());
  ue.recent_nas.push_back(std::move(seen));
}

}  // namespace sigverdict
