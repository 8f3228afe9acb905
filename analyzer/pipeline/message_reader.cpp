#include "analyzer/pipeline/message_reader.h"

#include <fmt/core.h>

namespace sigverdict {

void MessageReader::add(const Packet& packet) {
  ++tallies_.of(packet.frame.file).packets;
  const CaptureClock::Reading reading = clock_.read(packet.timestamp);
  silence_ = {};
  if (reading.jump) {
    const std::string change = fmt::format("the capture's clock jumps by {:+.0f} s at frame {}",
                                           to_seconds(*reading.jump), packet.frame.number);
    warn(change + "; no time is counted for the jump");
    add_gap(change, packet.frame);
  }
  if (packet.dropped_before > 0) {
    warn(fmt::format("{} packets were dropped before frame {}", packet.dropped_before, packet.frame.number));
    add_gap(fmt::format("{} packets were dropped", packet.dropped_before), packet.frame);
  }
  unframer_.expire(reading.time);
  unframer_.add(packet, reading.time);
}

void MessageReader::add_gap(std::string reason, std::optional<Frame> frame) {
  catch_up();
  tracker_.add_gap({now(), std::move(reason), frame});
}

void MessageReader::on_unit(Unit unit) {
  // What is given up on after a wait comes late, and must not turn time back.
  unit.origin.time = clock_.now();
  Unit& queued = waiting_.emplace_back(std::move(unit));
  queued.job.done = queued.kind != Unit::Kind::signalling;
  if (!queued.job.done) pool_.submit(queued.job);
  while (!waiting_.empty() && (waiting_.front().job.done || waiting_.size() > pool_.capacity())) take_oldest();
}

void MessageReader::take_oldest() {
  pool_.wait(waiting_.front().job);
  tracker_.add(std::move(waiting_.front()));
  waiting_.pop_front();
}

void MessageReader::catch_up() {
  while (!waiting_.empty()) take_oldest();
}

// Warnings and reasons are listed as they first come, and how far the tracker lags depends on the number of workers.
void MessageReader::warn(std::string text) {
  catch_up();
  tallies_.warn(std::move(text));
}

void MessageReader::on_skipped(std::string_view reason, Frame frame) {
  if (std::ranges::count(tallies_.of(frame.file).skipped, reason, &Tally::name) == 0) catch_up();
  tallies_.skip(reason, frame);
}

void MessageReader::flush(Duration silence) {
  silence_ = silence;
  catch_up();
  tracker_.advance(now());
}

void MessageReader::finish() {
  unframer_.expire(Time::max());
  catch_up();
  tracker_.finish(now());
}

}  // namespace sigverdict
