#include "dissectors/transport/sctp_associations.h"

#include "dissectors/transport/loss.h"

namespace sigverdict {
namespace {

using State = SctpAssociation::State;

constexpr std::size_t most_paths = 200'000;
constexpr std::size_t most_candidates = 64;
constexpr std::size_t topics_kept = 16;

std::uint64_t path_key(const Endpoint& from, const Endpoint& to) { return hash_mix(from.hash(), to.hash()); }

// The paths of a multi-homed association differ only in their addresses (RFC 9260 1.3).
bool has_ports(const SctpFlow& flow, const Origin& origin) {
  return flow.origin.source.port == origin.source.port && flow.origin.destination.port == origin.destination.port;
}

bool may_have_tag(const SctpFlow& flow, std::optional<std::uint32_t> tag) { return !flow.tag || flow.tag == tag; }

bool may_be_opposite(const SctpWay& a, const SctpWay& b) {
  return a.association != b.association && b.association->is_one_sided() && b.association->state != State::closed &&
         a.association->syntax == b.association->syntax && has_ports(b.back(), a.flow().origin) &&
         may_have_tag(a.back(), b.flow().tag) && may_have_tag(b.back(), a.flow().tag) &&
         (!a.flow().direction || a.flow().direction != b.flow().direction);
}

}  // namespace

SctpWay SctpAssociations::between(const Origin& origin) const {
  const auto found = by_path_.find(path_key(origin.source, origin.destination));
  return found != by_path_.end() ? found->second : SctpWay();
}

SctpWay SctpAssociations::on_known_path(const Origin& origin, std::uint32_t tag) {
  SctpWay way = between(origin);
  if (!way || way.flow().tag == tag) return way;
  // Without addresses, and with one port at both ends, only the tag tells the direction.
  if (origin.source == origin.destination && way.flow().tag && may_have_tag(way.back(), tag)) way = way.turned();
  if (way.flow().tag == tag) return way;
  // Each repeat of an INIT is answered with another tag, and the sender goes on with one of them.
  const bool chooses_answer = way.association->is_starting() && way.side == 0;
  if ((way.flow().tag && !chooses_answer) || way.association->state == State::closed) return {};
  if (way.flow().tag) way.back().tsns = {};
  set_tag(way, tag);
  return way;
}

SctpWay SctpAssociations::with_tag(const Origin& origin, std::uint32_t tag) const {
  const auto found = by_tag_.find(tag);
  if (found == by_tag_.end()) return {};
  const auto way =
      std::ranges::find_if(found->second, [&](const SctpWay& one) { return has_ports(one.flow(), origin); });
  return way != found->second.end() ? *way : SctpWay();
}

SctpWay SctpAssociations::of_data(const Origin& origin, std::uint32_t tag, const Data& data) {
  const auto has_chunk = [&](const SctpWay& way) {
    return chunks_.contains(hash_mix(way.flow().serial, data.fingerprint), origin.time);
  };
  const auto goes_on = [&](const SctpWay& way) {
    const SctpFlow& flow = way.flow();
    const bool same_ends = flow.origin.source == origin.source && flow.origin.destination == origin.destination;
    return way.association->state != State::closed && has_ports(flow, origin) &&
           (same_ends || flow.tsns.expects(data.tsn)) && !(data.outline.asks_for_setup && flow.has_data);
  };
  SctpWay way;
  if (const auto tagged = by_tag_.find(tag); tagged != by_tag_.end()) {
    auto found = std::ranges::find_if(tagged->second, has_chunk);
    if (found == tagged->second.end()) found = std::ranges::find_if(tagged->second, goes_on);
    if (found != tagged->second.end()) way = *found;
  }
  if (way) {
    add_path(origin, way);
  } else {
    way = open(origin);
    set_tag(way, tag);
  }
  return way;
}

SctpWay SctpAssociations::of_init(const Origin& origin, std::uint32_t initiate_tag, std::uint32_t tsn) {
  if (const auto tagged = by_tag_.find(initiate_tag); tagged != by_tag_.end()) {
    const SctpWay way = tagged->second.front().turned();
    if (way.association->is_starting() && way.flow().tsns.expects(tsn)) {
      add_path(origin, way);
      return way;
    }
  }
  const SctpWay former = between(origin);
  SctpWay way = open(origin);
  way.association->state = State::asked;
  if (former && former.association->state == State::open) way.association->predecessor = former.association;
  set_tag(way.turned(), initiate_tag);
  way.flow().tsns.start_at(tsn, origin.time);
  return way;
}

SctpWay SctpAssociations::open(const Origin& origin) {
  if (by_path_.size() >= most_paths || by_tag_.size() >= most_paths) expire(Time::max());
  SctpWay way{std::make_shared<SctpAssociation>()};
  SctpAssociation& association = *way.association;
  association.syntax = syntax_of_sctp_ports(origin.source.port, origin.destination.port);
  association.opened_at = association.last_active = origin.time;
  association.flows = {SctpFlow{.serial = serials_ + 1, .origin = origin},
                       SctpFlow{.serial = serials_ + 2, .origin = reversed(origin)}};
  serials_ += 2;
  association.link = static_cast<LinkId>(hash_mix(serials_, path_key(origin.source, origin.destination)));
  add_path(origin, way);
  return way;
}

void SctpAssociations::add_path(const Origin& origin, const SctpWay& way) {
  if (by_path_.size() > most_paths) return;
  by_path_[path_key(origin.destination, origin.source)] = way.turned();
  by_path_[path_key(origin.source, origin.destination)] = way;
}

void SctpAssociations::set_tag(const SctpWay& way, std::uint32_t tag) {
  way.flow().tag = tag;
  std::vector<SctpWay>& tagged = by_tag_[tag];
  if (tagged.size() == most_candidates) tagged.pop_back();
  tagged.insert(tagged.begin(), way);
}

bool SctpAssociations::add_data(SctpWay& way, const Data& data, Time now) {
  if (!chunks_.insert(hash_mix(way.flow().serial, data.fingerprint), now)) return false;
  if (way.association->is_starting()) way.association->state = State::open;
  if (data.outline.direction) {
    way.flow().direction = data.outline.direction;
    way.back().direction = opposite(*data.outline.direction);
  }
  if (!std::exchange(way.flow().has_data, true) && way.association->is_one_sided()) {
    std::erase_if(one_sided_, [](const SctpWay& one) { return !one.association->is_one_sided(); });
    if (one_sided_.size() == most_candidates) one_sided_.pop_front();
    one_sided_.push_back(way);
  }
  find_other_direction(way, std::nullopt, data.outline.topic);
  if (way.association->is_one_sided() && data.outline.topic) {
    if (way.flow().topics.size() == topics_kept) way.flow().topics.pop_front();
    way.flow().topics.push_back(*data.outline.topic);
  }
  return true;
}

void SctpAssociations::find_other_direction(SctpWay& way, std::optional<std::uint32_t> acknowledged,
                                            std::optional<std::uint64_t> topic) {
  if (!way.association->is_one_sided() || !way.flow().has_data) return;
  SctpWay best;
  int best_score = 0;
  for (const SctpWay& other : one_sided_) {
    if (!may_be_opposite(way, other)) continue;
    const bool by_tag = way.back().tag || other.back().tag;
    const bool by_sack = acknowledged && other.flow().tsns.ends_near(*acknowledged);
    const bool by_answer = topic && std::ranges::count(other.flow().topics, *topic) > 0;
    if (!by_tag && !by_sack && !by_answer) continue;
    const bool shares_address = way.flow().origin.source == other.flow().origin.destination ||
                                way.flow().origin.destination == other.flow().origin.source;
    const int score = (by_tag ? 8 : 0) + (by_sack ? 4 : 0) + (by_answer ? 2 : 0) + (shares_address ? 1 : 0);
    if (score <= best_score) continue;
    best = other;
    best_score = score;
  }
  if (!best) return;
  // What has been given out about a UE keeps its link.
  if (best.flow().topics.empty() && !way.flow().topics.empty()) return join(way, best);
  join(best, way);
  way = best.turned();
}

// `other` becomes the way back of `kept`.
void SctpAssociations::join(const SctpWay& kept, const SctpWay& other) {
  kept.back() = other.flow();
  kept.back().origin.source = kept.flow().origin.destination;
  kept.back().origin.destination = kept.flow().origin.source;
  other.association->flows = {};
  const auto redirect = [&](SctpWay& way) {
    if (way.association == other.association) way = way.side == other.side ? kept.turned() : kept;
  };
  for (auto& entry : by_path_) redirect(entry.second);
  for (auto& entry : by_tag_) std::ranges::for_each(entry.second, redirect);
}

void SctpAssociations::expire(Time now) {
  if (now - swept_at_ < std::chrono::minutes(1)) return;
  if (now != Time::max()) swept_at_ = now;
  const auto is_gone = [&](const SctpWay& way) {
    const bool is_open = way.association->state == State::open;
    return now - way.association->last_active > (is_open ? std::chrono::hours(24) : std::chrono::minutes(2));
  };
  std::erase_if(by_path_, [&](const auto& entry) { return is_gone(entry.second); });
  for (auto& entry : by_tag_) std::erase_if(entry.second, is_gone);
  std::erase_if(by_tag_, [](const auto& entry) { return entry.second.empty(); });
  std::erase_if(one_sided_, is_gone);
}

}  // namespace sigverdict
