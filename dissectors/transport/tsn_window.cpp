#include "dissectors/transport/tsn_window.h"

#include <algorithm>

#include "dissectors/transport/loss.h"

namespace sigverdict {
namespace {

constexpr std::int64_t nearby = 16;
constexpr std::size_t most_holes = 64;

}  // namespace

std::int64_t TsnWindow::position(std::uint32_t tsn) const {
  return *next_ + static_cast<std::int32_t>(tsn - static_cast<std::uint32_t>(*next_));
}

// A number further off belongs to another numbering, and proves nothing.
bool TsnWindow::is_in_reach(std::uint32_t tsn) const { return next_ && std::abs(position(tsn) - *next_) < 1 << 24; }

void TsnWindow::start_at(std::uint32_t tsn, Time time) {
  next_ = tsn;
  last_chunk_at_ = time;
  holes_.clear();
}

bool TsnWindow::expects(std::uint32_t tsn) const {
  if (!next_) return true;
  const std::int64_t place = position(tsn);
  return (place >= *next_ && place < *next_ + nearby) ||
         std::ranges::any_of(holes_, [&](const Hole& hole) { return place >= hole.first && place < hole.end; });
}

bool TsnWindow::ends_near(std::uint32_t tsn) const {
  return next_ && position(tsn) < *next_ && position(tsn) >= *next_ - nearby;
}

void TsnWindow::open_hole_up_to(std::int64_t end, const Sighting& sighting) {
  if (end <= *next_) return;
  holes_.push_back({*next_, end, last_chunk_at_, sighting, sighting.time + retransmission_time});
  next_ = end;
}

void TsnWindow::split_at(std::int64_t place) {
  const auto hole = std::ranges::find_if(holes_, [&](const Hole& one) { return one.first < place && place < one.end; });
  if (hole == holes_.end()) return;
  Hole front = *hole;
  front.end = hole->first = place;
  holes_.insert(hole, front);
}

void TsnWindow::add(std::uint32_t tsn, const Sighting& sighting) {
  if (!is_in_reach(tsn)) start_at(tsn, sighting.time);
  const std::int64_t place = position(tsn);
  if (place >= *next_) {
    open_hole_up_to(place, sighting);
    next_ = place + 1;
    last_chunk_at_ = sighting.time;
    return;
  }
  split_at(place);
  split_at(place + 1);
  std::erase_if(holes_, [&](const Hole& hole) { return hole.first == place; });
}

void TsnWindow::mark_acknowledged(std::int64_t first, std::int64_t end, const Sighting& sighting) {
  open_hole_up_to(end, sighting);
  split_at(first);
  split_at(end);
  for (Hole& hole : holes_) {
    if (hole.first < first || hole.end > end || hole.acknowledged) continue;
    hole.acknowledged = true;
    hole.proof = sighting;
    hole.due = sighting.time + reordering_time;
  }
}

void TsnWindow::acknowledge(std::uint32_t last, const Sighting& sighting) {
  if (!is_in_reach(last)) return;
  // A lone chunk drew this very SACK, which may wait 500 ms at most (RFC 9260 6.2).
  if (position(last) == *next_) last_chunk_at_ = std::max(last_chunk_at_, sighting.time - std::chrono::seconds(1));
  mark_acknowledged(INT64_MIN, position(last) + 1, sighting);
}

void TsnWindow::acknowledge_block(std::uint32_t first, std::uint32_t last, const Sighting& sighting) {
  if (!is_in_reach(first) || holes_.size() > most_holes) return;
  const std::int64_t start = position(first);
  mark_acknowledged(start, position(last) + 1, sighting);
  for (Hole& hole : holes_) {
    if (hole.end <= start && !hole.acknowledged) hole.due = Time::max();
  }
}

void TsnWindow::abandon(std::uint32_t last) {
  if (!is_in_reach(last)) return;
  const std::int64_t end = position(last) + 1;
  split_at(end);
  std::erase_if(holes_, [&](const Hole& hole) { return hole.end <= end && !hole.acknowledged; });
  next_ = std::max(*next_, end);
}

Time TsnWindow::next_due() const {
  if (holes_.size() > most_holes) return Time::min();
  return holes_.empty() ? Time::max() : std::ranges::min(holes_, {}, &Hole::due).due;
}

std::vector<TsnWindow::Hole> TsnWindow::take_losses(Time now, bool all_acknowledged) {
  const bool overflows = holes_.size() > most_holes;
  std::vector<Hole> losses;
  std::erase_if(holes_, [&](const Hole& hole) {
    const bool is_loss = overflows || hole.due < now || (all_acknowledged && hole.acknowledged);
    if (is_loss) losses.push_back(hole);
    return is_loss;
  });
  return losses;
}

}  // namespace sigverdict
