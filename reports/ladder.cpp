#include "reports/ladder.h"

#include <map>
#include <utility>

#include "reports/hop.h"
#include "reports/page.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

constexpr std::size_t delta_end = 22;
constexpr std::size_t frame_end = 30;
constexpr std::size_t first_lane = 33;
constexpr std::size_t lane_gap = 13;

class Ladder {
 public:
  Ladder(const Timeline& timeline, const Timelines& capture, ConsoleStyle style)
      : timeline_(timeline), texts_(capture.texts), page_(style.colour) {
    for (const TimelineEntry& entry : timeline.entries) {
      if (hops_.contains(entry.name)) continue;
      const Hop& hop = hops_[entry.name] = hop_of(texts_[entry.name]);
      for (const Lane lane : {hop.seen.left, hop.seen.right, hop.whole.left, hop.whole.right}) places_[lane];
    }
    for (std::size_t next = 0; auto& [lane, place] : places_) place = std::exchange(next, next + lane_gap);
    names_files_ = capture.inputs > 1;
  }

  void draw(const TextSink& sink) {
    constexpr std::size_t rows_at_once = 1000;
    draw_heading();
    for (const TimelineEntry& entry : timeline_.entries) {
      const auto index = static_cast<std::size_t>(&entry - timeline_.entries.data());
      draw_row(entry, entry.time - timeline_.entries[index > 0 ? index - 1 : 0].time);
      if (index % rows_at_once == 0) sink(page_.take());
    }
    sink(page_.take());
  }

 private:
  void draw_heading() {
    std::vector<std::string> identifiers;
    for (const Identifier& each : timeline_.identity.identifiers) {
      if (each.value != timeline_.identity.label) identifiers.push_back(each.kind.str() + ' ' + each.value.str());
    }
    page_.put("UE " + timeline_.identity.label, ink::bold).skip(2).fold(join(identifiers), ink::faint);
    page_.put(utc_text(timeline_.entries.front().timestamp).substr(0, 10) + " UTC", ink::faint);
    page_.right_aligned(delta_end, "+s", ink::faint).right_aligned(frame_end, "frame", ink::faint);
    for (const auto& [lane, place] : places_) {
      const std::string_view name = lane_name(lane);
      page_.at(first_lane + place - (name.size() - 1) / 2).put(name, ink::bold);
    }
    page_.end_line();
  }

  // The captured hop is a solid line, and the rest of the way is dotted.
  std::string arrow_of(const Hop& hop, Direction direction) const {
    std::string line(places_.rbegin()->second + 1, ' ');
    const auto fill = [&](LaneSpan span, char stroke) {
      for (std::size_t at = places_.at(span.left); at < places_.at(span.right); ++at) line[at] = stroke;
    };
    fill(hop.whole, '.');
    if (!hop.relayed) fill(hop.seen, '-');
    for (const auto& [lane, place] : places_) {
      if (line[place] != '-' || lane == hop.seen.left) line[place] = '|';
    }
    const bool is_uplink = direction == Direction::uplink;
    line[is_uplink ? places_.at(hop.seen.right) - 1 : places_.at(hop.seen.left) + 1] = is_uplink ? '>' : '<';
    return line;
  }

  void draw_row(const TimelineEntry& entry, Duration since_last) {
    const Hop& hop = hops_.at(entry.name);
    const Frame frame = entry.frames.front();
    page_.put(utc_text(entry.timestamp).substr(11, 12));
    page_.right_aligned(delta_end, fmt::format("+{:.3f}", to_seconds(since_last)),
                        since_last >= std::chrono::seconds(1) ? ink::yellow : ink::faint);
    page_.right_aligned(frame_end,
                        (names_files_ ? std::to_string(frame.file + 1) + ':' : "") + std::to_string(frame.number));
    page_.at(first_lane).put(arrow_of(hop, entry.direction)).skip(1).put(hop.label, ink::bold);
    if (entry.remark != 0) page_.skip(1).put(texts_[entry.remark]);
    if (!hop.carriers.empty())
      page_.skip(2).put((hop.relayed ? "told by " : "in ") + hop.carriers.substr(0, hop.carriers.find(" / ")),
                        ink::faint);
    page_.end_line();
  }

  const Timeline& timeline_;
  const std::vector<std::string>& texts_;
  Page page_;
  bool names_files_ = false;
  std::map<TextId, Hop> hops_;
  std::map<Lane, std::size_t> places_;
};

}  // namespace
}  // namespace reports

void console_ladder(const Timeline& timeline, const Timelines& capture, ConsoleStyle style, const TextSink& sink) {
  reports::Ladder(timeline, capture, style).draw(sink);
}

}  // namespace sigverdict
