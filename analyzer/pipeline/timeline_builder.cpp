#include "analyzer/pipeline/timeline_builder.h"

#include <numeric>

#include "dissectors/dissection/revealer.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

/// The members of TimelineLimits, in their order.
constexpr std::size_t rank_count = 3;

/// Less of a timeline than this is not worth showing, unless it is the whole.
constexpr std::uint64_t smallest_part = 200;

struct Plan {
  std::vector<std::pair<Time, Time>> troubles;  ///< In order of time, and apart.
  std::size_t turn = SIZE_MAX;                  ///< How many other subjects had its rarest trouble before it.
  std::array<Allowance, rank_count> left;       ///< First what it has, then what it is granted.
  std::uint64_t messages = 0;
  std::optional<std::size_t> timeline;

  std::size_t rank_of(Time time) const {
    const auto next = std::ranges::lower_bound(troubles, time, {}, &std::pair<Time, Time>::second);
    return next != troubles.end() && next->first <= time ? 0 : troubles.empty() ? 2 : 1;
  }

  void join_troubles() {
    std::ranges::sort(troubles);
    std::vector<std::pair<Time, Time>> apart;
    for (const auto& [from, to] : troubles) {
      if (apart.empty() || apart.back().second < from) apart.emplace_back(from, to);
      apart.back().second = std::max(apart.back().second, to);
    }
    troubles = std::move(apart);
  }
};

std::vector<Plan> plans_for(const Recording& recording, const Report& report) {
  constexpr Duration margin = std::chrono::seconds(10);
  std::vector<Plan> plans(recording.subjects().size());
  std::map<std::string_view, std::size_t> times_seen;
  const auto add = [&](std::optional<std::size_t> subject, Time from, Time to, std::string_view what) {
    if (!subject) return;
    plans[*subject].troubles.emplace_back(from - margin, to + margin);
    plans[*subject].turn = std::min(plans[*subject].turn, times_seen[what]++);
  };
  for (const RunResult& run : report.runs) {
    if (run.verdict != Verdict::pass)
      add(recording.find(run.ue, run.node), run.start, run.end, run.cause ? run.cause->reason : run.test);
  }
  for (const Finding& finding : report.findings)
    add(recording.find(finding.ue, finding.node), finding.time, finding.time, finding.kind);
  for (Plan& plan : plans) plan.join_troubles();
  return plans;
}

std::uint64_t grant(std::uint64_t wanted, std::uint64_t& left) {
  const std::uint64_t granted = wanted <= left ? wanted : left >= smallest_part ? left : 0;
  left -= granted;
  return granted;
}

class Builder {
 public:
  Builder(Recording& recording, const Report& report, const TimelineLimits& limits, unsigned workers)
      : recording_(recording),
        plans_(plans_for(recording, report)),
        left_{limits.near_trouble, limits.of_troubled, limits.of_others},
        revealer_(Revealer::Form::decode, workers, std::bind_front(&Builder::take_decode, this)) {
    timelines_.inputs = static_cast<std::uint32_t>(report.inputs.size());
  }

  Timelines build() {
    recording_.read([&](const RecordedMessage& message) {
      Plan& plan = plans_[message.subject];
      ++plan.left[plan.rank_of(message.time)].messages;
      ++plan.messages;
      ++timelines_.messages;
    });
    share_out();
    recording_.read([&](const RecordedMessage& message) { take(message); });
    // Only now, or the number of workers would decide the order of the texts.
    for (const StoredPdus pdus : to_decode_) revealer_.add(recording_.pdus_at(pdus));
    revealer_.finish();
    timelines_.texts.assign(std::make_move_iterator(texts_.begin()), std::make_move_iterator(texts_.end()));
    return std::move(timelines_);
  }

 private:
  struct Awaited {
    std::size_t timeline = 0;
    std::size_t entry = 0;
    std::size_t rank = 0;
  };

  // Where thousands fail alike, the one that fails otherwise must not be the one left out. Broadcast comes last.
  void share_out() {
    std::vector<std::size_t> order(plans_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t subject) {
      return std::pair(plans_[subject].turn, recording_.subjects()[subject].kind == SubjectKind::broadcast);
    });
    for (const std::size_t subject : order) {
      for (std::size_t rank = 0; rank < rank_count; ++rank) {
        Allowance& own = plans_[subject].left[rank];
        own.messages = grant(own.messages, left_[rank].messages);
        own.decodes = grant(own.messages, left_[rank].decodes);
      }
    }
  }

  TextId id_of(std::string_view text) {
    if (const auto known = ids_.find(text); known != ids_.end()) return known->second;
    text_bytes_ += text.size();
    const auto id = static_cast<TextId>(texts_.size());
    ids_.emplace(texts_.emplace_back(text), id);
    return id;
  }

  void take(const RecordedMessage& message) {
    Plan& plan = plans_[message.subject];
    const std::size_t rank = plan.rank_of(message.time);
    Allowance& own = plan.left[rank];
    if (own.messages == 0) return;
    --own.messages;
    if (!plan.timeline) {
      const Subject& subject = recording_.subjects()[message.subject];
      plan.timeline = timelines_.subjects.size();
      timelines_.subjects.push_back({subject.kind, subject.identity, plan.messages});
    }
    std::vector<TimelineEntry>& entries = timelines_.subjects[*plan.timeline].entries;
    entries.push_back({message.time, message.timestamp, message.frames, message.direction,
                       message.pdus != StoredPdus::none, id_of(message.name), id_of(message.remark),
                       id_of(message.near_address), id_of(message.far_address)});
    if (own.decodes == 0) return;
    --own.decodes;
    if (message.pdus == StoredPdus::none) return;
    awaited_.push_back({*plan.timeline, entries.size() - 1, rank});
    to_decode_.push_back(message.pdus);
  }

  void take_decode(const Revealed& revealed, std::size_t messages) {
    for (; messages > 0; --messages, awaited_.pop_front()) {
      const Awaited& awaited = awaited_.front();
      std::uint64_t& bytes_left = left_[awaited.rank].decode_bytes;
      if (bytes_left == 0) continue;
      const std::uint64_t bytes_before = text_bytes_;
      std::vector<TextId> lines;
      if (revealed.withheld) lines.push_back(id_of("(Not shown: it cannot be decoded whole, and may hold a key.)"));
      if (revealed.keys_blanked) lines.push_back(id_of("(Its keys are overwritten.)"));
      if (revealed.header_changed) lines.push_back(id_of("(NAS is deciphered, and its security header type changed.)"));
      for (std::string_view rest = revealed.decode; !rest.empty();) lines.push_back(id_of(take_until(rest, '\n')));
      // A line that is known costs about a byte in the page.
      bytes_left -= std::min(bytes_left, text_bytes_ - bytes_before + lines.size());
      TimelineEntry& entry = timelines_.subjects[awaited.timeline].entries[awaited.entry];
      entry.decode.assign(lines.begin(), lines.end());
      entry.lacks_decode = false;
    }
  }

  Recording& recording_;
  std::vector<Plan> plans_;
  std::array<Allowance, rank_count> left_;
  Timelines timelines_;
  std::deque<std::string> texts_{""};
  std::unordered_map<std::string_view, TextId> ids_{{"", 0}};
  std::uint64_t text_bytes_ = 0;
  std::vector<StoredPdus> to_decode_;
  std::deque<Awaited> awaited_;
  Revealer revealer_;
};

}  // namespace

TimelineLimits TimelineLimits::shared_by(std::size_t captures) const {
  const auto share = [&](const Allowance& whole, const Allowance& least) {
    return Allowance{std::max(whole.messages / captures, least.messages),
                     std::max(whole.decodes / captures, least.decodes),
                     std::max(whole.decode_bytes / captures, least.decode_bytes)};
  };
  // However many there are, each can show what went wrong in it.
  return {share(near_trouble, {smallest_part, smallest_part, 128 << 10}), share(of_troubled, {}), share(of_others, {})};
}

Timelines build_timelines(Recording& recording, const Report& report, const TimelineLimits& limits, unsigned workers) {
  return Builder(recording, report, limits, workers).build();
}

}  // namespace sigverdict
