#include "dissectors/links/arrivals.h"

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {
namespace {

bool must_wait(const Arrival& arrival, Time now) {
  const Connection* connection = arrival.connection.get();
  const bool awaits_identity = connection != nullptr && !connection->identified && connection->seen_from_start &&
                               connection->open && now - arrival.origin.time < Arrivals::longest_wait;
  return !arrival.dropped && (awaits_identity || now < arrival.hold_until);
}

bool starts_ciphering(const Layer& layer) {
  return layer.kind->protocol->stratum->bit == strata().rrc && layer.kind->name.starts_with("SecurityMode");
}

SubscriberState state_of(const SubscriberContext& subscriber) {
  const ConnectionPtr core = subscriber.open_connection(false);
  return {subscriber.id, subscriber.imsi, subscriber.visible, core || subscriber.open_connection(true),
          core ? std::optional(core->id) : std::nullopt};
}

}  // namespace

const std::shared_ptr<Arrival>& Arrivals::enqueue(const Origin& origin, ConnectionPtr connection) {
  // make_shared would keep all its memory for as long as a copy may look for it.
  const std::shared_ptr<Arrival>& arrival = queue_.emplace_back(new Arrival);
  arrival->beside_core = connection && !connection->readable && connection->subscriber->open_connection(false);
  arrival->origin = origin;
  arrival->connection = std::move(connection);
  return arrival;
}

std::shared_ptr<Arrival> Arrivals::add(const Origin& origin, ConnectionPtr connection, Message&& message) {
  const std::shared_ptr<Arrival>& arrival = enqueue(origin, std::move(connection));
  arrival->message = std::move(message);
  return arrival;
}

std::shared_ptr<Arrival> Arrivals::add(const Origin& origin, ConnectionPtr connection) {
  return add(origin, std::move(connection),
             {origin.time, {origin.frame}, origin.direction.value_or(Direction::uplink)});
}

void Arrivals::add_other(const Origin& origin, ConnectionPtr connection, Signal&& signal, RequestPtr sip) {
  enqueue(origin, std::move(connection))->other =
      std::make_unique<Draft>(Draft{std::move(signal), std::nullopt, std::move(sip)});
}

void Arrivals::add_common(const Origin& origin, Message message, const std::vector<SubscriberPtr>& paged) {
  for (const SubscriberPtr& subscriber : paged) add(origin, nullptr, Message(message))->paged = subscriber;
  if (paged.empty()) add(origin, nullptr, std::move(message));
}

void Arrivals::add_loss(const Origin& origin, ConnectionPtr connection, Gap gap) {
  add_other(origin, std::move(connection), Loss{std::move(gap)});
}

void Arrivals::insert_loss(const Arrival& proof, Gap gap) {
  add_loss(proof.origin, proof.connection, std::move(gap));
  std::swap(queue_.back(), queue_[queue_.size() - 2]);
}

void Arrivals::release(Time now) {
  constexpr std::size_t most_waiting = 100'000;
  for (; !queue_.empty() && (queue_.size() >= most_waiting || !must_wait(*queue_.front(), now)); queue_.pop_front()) {
    Arrival& first = *queue_.front();
    if (!first.dropped && !(first.connection && first.connection->mirror)) give_out(first);
  }
}

// Returns whether the message is to be given out: RRC and its relay by the RAN stand in for each other.
bool Arrivals::follow_visibility(const Arrival& arrival, SubscriberContext& subscriber) {
  const Message& message = arrival.message;
  const Connection& connection = *arrival.connection;
  const Rat rat = arrival.origin.rat.value_or(connection.rat);
  Strata& visible = subscriber.visible;
  if (!arrival.shows.empty()) {
    visible |= arrival.shows;
    return false;
  }
  if (rat == Rat::utra || rat == Rat::geran) {
    visible |= strata().cs;
  } else if (connection.interface == Interface::core) {
    const ConnectionPtr radio = subscriber.open_connection(true);
    // Ciphering may have begun while this message waited. If it still has its NAS message, no RRC message showed that.
    const bool has_radio =
        radio && radio->rat == rat && (radio->readable || (message.time <= radio->last_readable && !arrival.nas));
    const bool opens = !message.layers.empty() && is(message.layers.front(), "InitialUEMessage");
    if (!has_radio && (opens || radio)) visible = visible.without(strata().rrc);
    visible |= strata().ran;
    return !message.relayed || !visible.overlaps(strata().rrc);
  } else if (shows_rrc(connection.interface)) {
    // The start of ciphering comes after the message on N2 or S1 that stands in for the RRC messages behind it.
    const bool is_hidden = message.unreadable || std::ranges::any_of(message.layers, starts_ciphering);
    if (arrival.beside_core || (is_hidden && !connection.readable && subscriber.open_connection(false))) {
      // N2 or S1 still shows the NAS messages.
      visible = visible.without(strata().rrc);
      sink_.on_signal(Skipped{"RRC messages that are " + (message.unreadable ? message.unreadable->reason : "ciphered"),
                              message.frames.front()});
      return false;
    }
    visible |= strata().rrc;
  }
  return true;
}

void Arrivals::give_out(Arrival& arrival) {
  const Origin& origin = arrival.origin;
  SubscriberContext* subscriber = arrival.connection ? arrival.connection->subscriber.get() : nullptr;
  if (subscriber != nullptr) subscriber->last_active = origin.time;
  if (arrival.other) {
    if (subscriber != nullptr) {
      subscriber->published = true;
      if (auto* loss = std::get_if<Loss>(&arrival.other->signal)) loss->subscriber = subscriber->id;
      if (auto* packet = std::get_if<UserPacket>(&arrival.other->signal)) packet->owner = subscriber->id;
    }
    return sink_.on_draft(std::move(*arrival.other));
  }
  Draft draft{Signal(std::in_place_type<Signalling>)};
  auto& out = std::get<Signalling>(draft.signal);
  out.rat = origin.rat.value_or(Rat::nr);
  out.frequency = origin.frequency;
  out.cut_short = origin.cut_short;
  if (subscriber != nullptr) {
    const Strata before = subscriber->visible;
    if (!follow_visibility(arrival, *subscriber)) {
      if (subscriber->published && subscriber->visible != before)
        sink_.on_signal(Visibility{subscriber->id, subscriber->visible});
      return;
    }
    subscriber->published = true;
    out.subscriber = state_of(*subscriber);
    out.rat = origin.rat.value_or(arrival.connection->rat);
    if (arrival.connection->interface == Interface::mac && origin.radio->id <= UINT16_MAX)
      out.rnti = static_cast<std::uint16_t>(origin.radio->id);
  }
  if (arrival.paged) {
    out.subscriber = state_of(*arrival.paged);
    out.is_paging = true;
  }
  if (arrival.nas) arrival.nas->protection = arrival.protection;
  out.message = std::move(arrival.message);
  draft.nas = std::move(arrival.nas);
  sink_.on_draft(std::move(draft));
}

}  // namespace sigverdict
