#include "analyzer/pipeline/message_reader.h"

#include <fmt/core.h>

#include "analyzer/pipeline/recording.h"
#include "dissectors/wireshark/library.h"

namespace sigverdict {

MessageReader::MessageReader(DissectorPool& pool, const ReaderOptions& options, MessageSink& sink, Recording* recording)
    : pool_(pool),
      recording_(recording),
      requests_(pool),
      facts_(vocabulary(), tallies_, recording != nullptr ? recording->passing_on_to(sink) : sink),
      identity_(vocabulary(), tallies_, facts_),
      relay_(identity_, options.side_by_side && recording == nullptr),
      finisher_(requests_, relay_, recording),
      links_(pool, requests_, options.keys, finisher_),
      unframer_(*this, options.links, &unwrapper_) {}

void MessageReader::add(const Packet& packet) {
  ++input(packet.frame.file).packets;
  const CaptureClock::Reading reading = clock_.read(packet.timestamp);
  silence_ = {};
  unframer_.expire(reading.time);
  if (reading.jump) {
    clock_has_jumped_ = true;
    const std::string change = fmt::format("the capture's clock jumps by {:+.0f} s at frame {}",
                                           to_seconds(*reading.jump), packet.frame.number);
    warn(change + "; no time is counted for the jump");
    add_gap(change, packet.frame);
  }
  if (packet.dropped_before > 0) {
    warn(fmt::format("{} packets were dropped before frame {}", packet.dropped_before, packet.frame.number));
    add_gap(fmt::format("{} packets were dropped", packet.dropped_before), packet.frame);
  }
  if (recording_ != nullptr) {
    const Duration start = std::chrono::floor<std::chrono::microseconds>(packet.timestamp) - reading.time;
    odd_stamp_ = start != first_timestamp() ? std::optional(start) : std::nullopt;
  }
  unframer_.add(packet, reading.time);
}

void MessageReader::add_gap(std::string reason, std::optional<Frame> frame) {
  passed_on_until_ = clock_.now();
  links_.add_gap({now(), std::move(reason), frame});
}

void MessageReader::add_drops(const std::vector<DropSpan>& spans) {
  for (const DropSpan& span : spans) {
    const Duration start = first_timestamp().value_or(Duration());
    // After a jump, a time stamp no longer tells the time.
    const Time from = clock_has_jumped_ ? Time() : std::clamp(span.from - start, Time(), now());
    const Time to = clock_has_jumped_ ? now() : std::clamp(span.to - start, from, now());
    const std::string drops =
        fmt::format("the capture's statistics say that {} {} dropped between {:.3f} s and {:.3f} s", span.count,
                    span.count == 1 ? "packet was" : "packets were", to_seconds(from), to_seconds(to));
    warn(drops);
    links_.add_gap({.time = to, .reason = drops, .since = from});
  }
}

void MessageReader::on_unit(Unit unit) {
  // What is given up on after a wait keeps its own time, as far as that does not turn time back.
  unit.origin.time = passed_on_until_ = std::clamp(unit.origin.time, passed_on_until_, clock_.now());
  if (odd_stamp_) recording_->note_stamp(unit.origin.frame, *odd_stamp_);
  links_.add(std::move(unit));
}

MessageReader::Input& MessageReader::input(std::uint32_t file) {
  if (file >= inputs_.size()) inputs_.resize(file + 1);
  return inputs_[file];
}

Tallies& MessageReader::tallies() {
  relay_.catch_up();
  for (std::uint32_t file = 0; file < inputs_.size(); ++file) tallies_.of(file).packets = inputs_[file].packets;
  return tallies_;
}

void MessageReader::give_out_all() {
  finisher_.catch_up();
  relay_.catch_up();
}

void MessageReader::catch_up() {
  links_.catch_up();
  give_out_all();
}

// Warnings and reasons are listed as they first come, and how far the stages lag depends on the number of workers.
void MessageReader::warn(std::string text) {
  catch_up();
  tallies_.warn(std::move(text));
}

void MessageReader::on_skipped(std::string_view reason, Frame frame) {
  constexpr std::size_t most_reasons = 1000;
  auto& reasons = input(frame.file).reasons_to_skip;
  // Only the first has a place in the order, so a later one may overtake what is still with the workers.
  if (reasons.contains(reason)) return relay_.on_signal(Skipped{std::string(reason), frame});
  if (reasons.size() < most_reasons) reasons.emplace(reason);
  catch_up();
  tallies_.skip(reason, frame);
}

void MessageReader::flush(Duration silence) {
  silence_ = silence;
  unframer_.expire(now());
  passed_on_until_ = clock_.now();
  links_.advance(now());
  give_out_all();
}

void MessageReader::finish() {
  unframer_.expire(Time::max());
  links_.finish(now());
  give_out_all();
}

}  // namespace sigverdict
