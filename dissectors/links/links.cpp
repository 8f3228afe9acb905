#include "dissectors/links/links.h"

#include <fmt/core.h>

#include "dissectors/dissection/finisher.h"
#include "dissectors/dissection/unreadable.h"
#include "dissectors/links/core_reader.h"
#include "dissectors/links/feedback/radio_lanes.h"
#include "dissectors/links/radio_reader.h"

namespace sigverdict {
namespace {

// The first network that a SIB1 lists.
std::optional<Plmn> broadcast_network(const Fields& sib1) {
  std::vector<std::int64_t> digits;
  for (const Field digit : sib1["plmn"].children()) digits.push_back(digit.number().value_or(0));
  if (digits.size() == 5) digits.push_back(15);
  if (digits.size() != 6) return std::nullopt;
  const auto pair = [&](std::size_t high, std::size_t low) {
    return static_cast<std::uint8_t>(digits[high] << 4 | digits[low]);
  };
  return Plmn{pair(1, 0), pair(5, 2), pair(4, 3)};
}

}  // namespace

/// A unit passes three queues. In the first, a PDU that is whole already is dissected ahead. In the second, the radio
/// lanes work on it. The readers then decipher it, and in the third it waits for its subscriber and its other copies.
class Links::Parts {
 public:
  Parts(DissectorPool& pool, Requests& requests, const KeyRing* keys, DraftSink& sink)
      : pool_(pool),
        sink_(sink),
        subscribers_(keys, requests, sink),
        user_plane_(requests, keys, arrivals_, sink, std::bind_front(&Parts::log_of, this)),
        lanes_(requests, keys, std::bind_front(&Parts::read, this)) {}

  void add(Unit&& unit) {
    Unit& queued = ahead_.emplace_back(std::move(unit));
    queued.job.done = queued.kind != Unit::Kind::signalling;
    if (!queued.job.done) pool_.submit(queued.job);
    while (!ahead_.empty() && (pool_.is_done(ahead_.front().job) || ahead_.size() > pool_.capacity())) take_oldest();
  }

  void catch_up() {
    while (!ahead_.empty()) take_oldest();
    lanes_.catch_up();
  }

  void add_gap(Gap gap) {
    const Origin origin{gap.frame.value_or(Frame()), gap.time};
    arrivals_.add_loss(origin, nullptr, std::move(gap));
  }

  void release_all() {
    user_plane_.advance(Time::max());
    arrivals_.release(Time::max());
  }

  void advance(Time now) {
    constexpr Duration sweep_interval = std::chrono::seconds(20);
    user_plane_.advance(now);
    radio_.advance(now);
    arrivals_.release(now);
    sink_.on_time({now, arrivals_.settled(now)});
    if (now - swept_at_ < sweep_interval) return;
    swept_at_ = now;
    subscribers_.expire(arrivals_.settled(now));
    connections_.expire(now);
    radio_.expire(now);
    nas_.expire(now);
    user_plane_.expire(now);
  }

 private:
  void take_oldest() {
    if (ahead_.size() > 2) {
      prefetch_object(ahead_[2]);
      prefetch_items(ahead_[1].job.pdu.bytes);
    }
    pool_.wait(ahead_.front().job);
    lanes_.add(std::move(ahead_.front()));
    ahead_.pop_front();
  }

  // A modem's own SIP log may come before its RRC and NAS.
  ConnectionPtr log_of(const Origin& origin) {
    const ConnectionPtr log = radio_.find_log(origin);
    return log || !origin.sim ? log : radio_.log_connection(Interface::nas_log, origin);
  }

  void read(AirUnit& air) {
    Unit& unit = air.unit;
    const Time time = unit.origin.time;
    // What waited in vain goes first, so that it is not merged with a copy that comes too late.
    advance(time);
    if (air.link && unit.origin.radio) {
      radio_.read_mac(air);
    } else if (unit.kind == Unit::Kind::legacy_radio) {
      arrivals_.add(unit.origin, radio_.log_connection(Interface::nas_log, unit.origin))->shows = strata().cs;
    } else if (unit.kind == Unit::Kind::loss && unit.origin.link) {
      add_link_loss(unit);
    } else if (unit.kind == Unit::Kind::link_event) {
      add_link_event(unit);
    } else if (unit.kind != Unit::Kind::signalling || unit.job.pdu.syntax == Syntax::sip) {
      user_plane_.read(unit);
    } else {
      read_signalling(air);
    }
    arrivals_.release(time);
  }

  void add_link_loss(Unit& unit) {
    const Origin& origin = unit.origin;
    Gap gap{
        .time = origin.time, .reason = unit.reason, .frame = origin.frame, .link = origin.link, .since = unit.since};
    gap.hides = unit.job.pdu.syntax == Syntax::m3ua ? strata().cs : strata().nas | strata().ran | strata().rrc;
    gap.direction = origin.direction ? origin.direction : connections_.direction_on_link(origin);
    add_gap(std::move(gap));
  }

  void add_link_event(Unit& unit) {
    Origin& origin = unit.origin;
    if (!origin.direction) origin.direction = connections_.direction_on_link(origin);
    Message& message = arrivals_.add(origin, nullptr)->message;
    message.layers = std::move(unit.job.result.outer.layers);
    message.link = connections_.nodes_of(origin);
  }

  void read_signalling(AirUnit& air) {
    Unit& unit = air.unit;
    Origin& origin = unit.origin;
    const SyntaxInfo& syntax = info(unit.job.pdu.syntax);
    std::vector<Layer>& layers = unit.job.result.outer.layers;
    if (unit.job.result.outer.crashed) sink_.on_signal(crash_warning(syntax.syntax, origin.frame));
    if (is_nas(syntax.syntax)) {
      if (!origin.rat) origin.rat = rat_of(syntax.syntax);
      nas_.read_logged(radio_.log_connection(Interface::nas_log, origin), unit);
    } else if (syntax.direction && !syntax.broadcast) {
      radio_.read_rrc(unit);
    } else if (layers.empty()) {
      sink_.on_signal(Skipped{fmt::format("{} messages that cannot be decoded", syntax.protocol), origin.frame});
      if (!syntax.broadcast)
        add_gap({origin.time, fmt::format("a message of {} cannot be decoded", syntax.protocol), origin.frame});
    } else if (syntax.broadcast) {
      if (const std::optional<Plmn> network = broadcast_network(layers.front().fields))
        subscribers_.add_network(*network);
      origin.rat = rat_of(syntax.syntax);
      const std::vector<SubscriberPtr> paged = subscribers_.paged_by(layers.front());
      arrivals_.add_common(origin, {origin.time, {origin.frame}, Direction::downlink, std::move(layers)}, paged);
    } else if (syntax.syntax == Syntax::f1ap) {
      radio_.read_f1ap(air);
    } else {
      core_.read(unit);
    }
  }

  DissectorPool& pool_;
  DraftSink& sink_;
  Arrivals arrivals_{sink_};
  Subscribers subscribers_;
  CoreConnections connections_{subscribers_};
  NasReader nas_{subscribers_, arrivals_, sink_};
  CoreReader core_{subscribers_, connections_, nas_, arrivals_};
  UserPlaneReader user_plane_;
  RadioReader radio_{subscribers_, connections_, nas_, user_plane_, arrivals_};
  RadioLanes lanes_;
  std::deque<Unit> ahead_;
  Time swept_at_{};
};

Links::Links(DissectorPool& pool, Requests& requests, const KeyRing* keys, DraftSink& sink)
    : parts_(std::make_unique<Parts>(pool, requests, keys, sink)) {}

Links::~Links() = default;

void Links::add(Unit&& unit) { parts_->add(std::move(unit)); }

void Links::add_gap(Gap gap) {
  parts_->catch_up();
  parts_->add_gap(std::move(gap));
}

void Links::catch_up() { parts_->catch_up(); }

void Links::advance(Time now) {
  parts_->catch_up();
  parts_->advance(now);
}

void Links::finish(Time now) {
  parts_->catch_up();
  parts_->release_all();
  parts_->advance(now);
}

}  // namespace sigverdict
