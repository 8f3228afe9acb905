#include "analyzer/ue/tracker.h"

#include <fmt/core.h>

#include "analyzer/ue/names.h"
#include "analyzer/ue/nas_copies.h"
#include "analyzer/ue/radio_reader.h"
#include "analyzer/ue/user_plane.h"

namespace sigverdict {

/// Works in two steps. The readers find a unit's connection, decipher it, and queue it. When it leaves the queue, its
/// UE is known and its copies are merged; it then updates the UE's facts, and is given out.
class Tracker::Parts {
 public:
  Parts(Dissector& dissector, const KeyRing* keys, Tallies& tallies, MessageSink& sink)
      : sink_(sink), tracking_{dissector, tallies, UeRegistry(keys, sink)} {}

  void add(Unit& unit) {
    const Syntax syntax = unit.job.pdu.syntax;
    if (unit.kind == Unit::Kind::rlc) {
      radio_.read_rlc(unit);
    } else if (unit.kind == Unit::Kind::legacy_radio) {
      radio_.log_connection(Interface::nas_log, unit.origin.time)->ue->view->visible |= names().cs;
    } else if (unit.kind != Unit::Kind::signalling || syntax == Syntax::sip) {
      note_crash(unit);
      const std::shared_ptr<Arrival> arrival = tracking_.arrivals.add(unit.origin, nullptr);
      arrival->payload = std::make_unique<Unit>(std::move(unit));
    } else {
      add_signalling(unit);
    }
  }

  void add_gap(const Gap& gap) {
    tracking_.arrivals.add({gap.frame.value_or(Frame()), gap.time}, nullptr)->gap = gap.reason;
  }

  void release(Time now) {
    while (const std::shared_ptr<Arrival> arrival = tracking_.arrivals.take(now)) deliver(*arrival);
  }

  void advance(Time now) {
    constexpr Duration sweep_interval = std::chrono::seconds(20);
    release(now);
    sink_.on_time(tracking_.arrivals.settled(now));
    if (now - swept_at_ < sweep_interval) return;
    swept_at_ = now;
    tracking_.registry.expire(tracking_.arrivals.settled(now));
    core_.expire(now);
    radio_.expire(now);
    nas_.expire(now);
    user_plane_.expire(now);
  }

 private:
  void note_crash(const Unit& unit) {
    if (!unit.job.result.outer.crashed) return;
    tracking_.tallies.warn(fmt::format("Wireshark's {} dissector crashed or hung on frame {}, which was left out",
                                       info(unit.job.pdu.syntax).dissector, unit.origin.frame.number));
  }

  void add_signalling(Unit& unit) {
    const SyntaxInfo& syntax = info(unit.job.pdu.syntax);
    note_crash(unit);
    if (is_nas(syntax.syntax)) return radio_.read_logged_nas(unit);
    if (syntax.direction && !syntax.broadcast) return radio_.read_rrc(unit);
    std::vector<Layer>& layers = unit.job.result.outer.layers;
    if (layers.empty()) {
      tracking_.tallies.skip(fmt::format("{} messages that cannot be decoded", syntax.protocol), unit.origin.frame);
      if (!syntax.broadcast)
        add_gap(
            {unit.origin.time, fmt::format("a message of {} cannot be decoded", syntax.protocol), unit.origin.frame});
    } else if (syntax.broadcast) {
      if (const std::optional<Plmn> network = broadcast_network(layers.front().fields)) tracking_.add_network(*network);
      unit.origin.rat = rat_of(syntax.syntax);
      tracking_.arrivals.add(unit.origin, nullptr)->message.layers = std::move(layers);
    } else if (syntax.syntax == Syntax::f1ap) {
      radio_.read_f1ap(unit);
    } else {
      core_.read(unit);
    }
  }

  void deliver(Arrival& arrival) {
    const UePtr ue = arrival.connection ? arrival.connection->ue : nullptr;
    if (arrival.dropped || (arrival.connection && arrival.connection->mirror)) return;
    if (arrival.payload) return user_plane_.read(*arrival.payload, ue, radio_.logged_ue());
    if (arrival.gap) {
      const Frame frame = arrival.origin.frame;
      return sink_.on_gap({arrival.origin.time, *arrival.gap, frame.number != 0 ? std::optional(frame) : std::nullopt,
                           ue ? std::optional(ue->view->id) : std::nullopt});
    }
    if (ue) return deliver_signalling(arrival, ue);
    Message& message = arrival.message;
    if (is(message.layers.front(), "SIB1") && !message.layers.front().malformed && !arrival.origin.cut_short) {
      cells_.hear(*arrival.origin.rat, message.layers.front().fields, arrival.origin);
    }
    if (message.unreadable && !is(message.layers.front(), "Paging")) {
      sink_.on_gap({message.time, "a message is " + message.unreadable->reason, message.frames.front()});
    }
    give_out(std::move(message));
  }

  void deliver_signalling(Arrival& arrival, const UePtr& ue) {
    Message& message = arrival.message;
    const Connection& connection = *arrival.connection;
    const Rat rat = arrival.origin.rat.value_or(connection.rat);
    Strata& visible = ue->view->visible;
    if (rat == Rat::utra || rat == Rat::geran) {
      visible |= names().cs;
    } else if (connection.interface == Interface::core) {
      const ConnectionPtr radio = ue->open_connection(true);
      // Ciphering may have begun while this message waited. If it still has its NAS message, no RRC message showed
      // that.
      const bool has_radio = radio && radio->rat == rat &&
                             (radio->readable || (message.time <= radio->last_readable && !has_readable_nas(message)));
      const bool opens = !message.layers.empty() && is(message.layers.front(), "InitialUEMessage");
      if (!has_radio && (opens || radio)) visible = visible.without(names().rrc);
      visible |= names().ran;
      if (message.relayed && visible.overlaps(names().rrc)) return;
    } else if (shows_rrc(connection.interface)) {
      // The start of ciphering comes after the message on N2 or S1 that stands in for the RRC messages behind it.
      const auto starts_ciphering = [](const Layer& layer) {
        return layer.kind->protocol->stratum->bit == names().rrc && layer.kind->name.starts_with("SecurityMode");
      };
      const bool is_hidden = message.unreadable || std::ranges::any_of(message.layers, starts_ciphering);
      if (arrival.beside_core || (is_hidden && !connection.readable && ue->open_connection(false))) {
        // N2 or S1 still shows the NAS messages.
        visible = visible.without(names().rrc);
        return tracking_.tallies.skip(
            "RRC messages that are " + (message.unreadable ? message.unreadable->reason : "ciphered"),
            message.frames.front());
      }
      visible |= names().rrc;
    }
    if (!message.layers.empty()) ue->facts.locate(message, rat, arrival.origin, cells_);
    const MessagePtr published = publish(*ue, std::move(message));
    ue->facts.apply(*published);
    user_plane_.learn(ue, *published);
  }

  MessagePtr publish(Ue& ue, Message message) {
    if (!std::exchange(ue.published, true)) ++tracking_.tallies.of(message.frames.front().file).ues;
    ue.last_active = message.time;
    message.ue = ue.view;
    message.facts = ue.facts.snapshot(cells_);
    return give_out(std::move(message));
  }

  MessagePtr give_out(Message message) {
    const Frame frame = message.frames.front();
    if (message.unreadable) {
      tracking_.tallies.skip("messages that are " + message.unreadable->reason, frame);
      if (!std::exchange(has_unreadable_, true)) {
        tracking_.tallies.warn(
            fmt::format("frame {} is the first with an unreadable message; a procedure that begins in "
                        "such a message is not judged",
                        frame.number));
      }
    }
    for (const Layer& layer : message.layers) {
      if (!message.relayed) tracking_.tallies.count(layer.kind->protocol->name, frame);
    }
    auto shared = std::make_shared<const Message>(std::move(message));
    sink_.on_message(shared);
    return shared;
  }

  MessageSink& sink_;
  Tracking tracking_;
  Cells cells_;
  NasReader nas_{tracking_};
  CoreReader core_{tracking_, nas_};
  RadioReader radio_{tracking_, nas_, core_};
  UserPlane user_plane_{tracking_, [this](Ue& ue, Message message) { publish(ue, std::move(message)); }};
  Time swept_at_{};
  bool has_unreadable_ = false;
};

Tracker::Tracker(Dissector& dissector, const KeyRing* keys, Tallies& tallies, MessageSink& sink)
    : parts_(std::make_unique<Parts>(dissector, keys, tallies, sink)) {}

Tracker::~Tracker() = default;

void Tracker::add(Unit unit) {
  const Time time = unit.origin.time;
  // What waited in vain goes first, so that it is not merged with a copy that comes too late.
  parts_->advance(time);
  parts_->add(unit);
  parts_->release(time);
}

void Tracker::add_gap(const Gap& gap) { parts_->add_gap(gap); }

void Tracker::advance(Time now) { parts_->advance(now); }

void Tracker::finish(Time now) {
  parts_->release(Time::max());
  parts_->advance(now);
}

}  // namespace sigverdict
