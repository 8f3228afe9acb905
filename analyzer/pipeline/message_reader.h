#pragma once

#include <deque>

#include "analyzer/ue/tracker.h"
#include "dissectors/capture/capture_clock.h"
#include "dissectors/transport/unframer.h"

namespace sigverdict {

struct ReaderOptions {
  const KeyRing* keys = nullptr;
  LinkOverrides links;
};

/// Packets in, messages out. PDUs are dissected ahead in the pool and then taken in capture order, so the number of
/// workers changes nothing but the speed.
class MessageReader : private UnitSink {
 public:
  MessageReader(DissectorPool& pool, const ReaderOptions& options, MessageSink& sink)
      : pool_(pool), unframer_(*this, options.links), tracker_(pool, options.keys, tallies_, sink) {}
  ~MessageReader() override { pool_.abandon(); }

  void add(const Packet& packet);
  /// Packets were lost at this point, or may have been.
  void add_gap(std::string reason, std::optional<Frame> frame = std::nullopt);
  /// Gives out all that has been read, and then moves time on as if `silence` had passed since the last packet.
  void flush(Duration silence = {});
  void finish();

  /// The inputs' counts, and warnings.
  Tallies& tallies() { return tallies_; }
  Time now() const { return clock_.now() + silence_; }
  std::optional<Duration> first_timestamp() const { return clock_.first_timestamp(); }

 private:
  void on_unit(Unit unit) override;
  void on_skipped(std::string_view reason, Frame frame) override;
  void warn(std::string text);
  void take_oldest();
  void catch_up();

  DissectorPool& pool_;
  Tallies tallies_;
  CaptureClock clock_;
  Duration silence_{};
  Unframer unframer_;
  Tracker tracker_;
  std::deque<Unit> waiting_;
};

}  // namespace sigverdict
