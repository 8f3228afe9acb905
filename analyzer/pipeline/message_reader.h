#pragma once

#include <set>

#include "analyzer/facts/facts.h"
#include "analyzer/identity/identity.h"
#include "analyzer/pipeline/signal_relay.h"
#include "dissectors/capture/capture_clock.h"
#include "dissectors/dissection/finisher.h"
#include "dissectors/links/links.h"
#include "dissectors/transport/unframer.h"
#include "dissectors/wireshark/wireshark_unwrapper.h"

namespace sigverdict {

class Recording;

struct ReaderOptions {
  const KeyRing* keys = nullptr;
  LinkOverrides links;
  /// Identity, facts and the sink work in a second thread, unless there is a recording. They are at rest after
  /// MessageReader::flush, finish and tallies.
  bool side_by_side = false;
};

/// Packets in, messages out: the stages from transport to facts, joined. The number of workers changes nothing but the
/// speed.
class MessageReader : private UnitSink {
 public:
  /// A `recording` gets each message too, and its bytes if the pool attaches them.
  MessageReader(DissectorPool& pool, const ReaderOptions& options, MessageSink& sink, Recording* recording = nullptr);
  ~MessageReader() override { pool_.abandon(); }

  void add(const Packet& packet);
  /// Packets were lost at this point, or may have been.
  void add_gap(std::string reason, std::optional<Frame> frame = std::nullopt);
  /// Packets were dropped in these spans of time, which have passed.
  void add_drops(const std::vector<DropSpan>& spans);
  /// Gives out all that has been read, and then moves time on as if `silence` had passed since the last packet.
  void flush(Duration silence = {});
  void finish();

  /// The inputs' counts, and warnings.
  Tallies& tallies();
  Time now() const { return clock_.now() + silence_; }
  std::optional<Duration> first_timestamp() const { return clock_.first_timestamp(); }

 private:
  /// What the stages before the relay have seen of a file.
  struct Input {
    std::uint64_t packets = 0;
    std::set<std::string, std::less<>> reasons_to_skip;
  };

  void on_unit(Unit unit) override;
  void on_skipped(std::string_view reason, Frame frame) override;
  void warn(std::string text);
  void catch_up();
  void give_out_all();
  Input& input(std::uint32_t file);

  DissectorPool& pool_;
  Recording* recording_;
  std::optional<Duration> odd_stamp_;  ///< Of the packet in hand, as Recording::note_stamp takes it.
  Tallies tallies_;                    ///< It belongs to the stages behind the relay.
  std::vector<Input> inputs_;
  CaptureClock clock_;
  bool clock_has_jumped_ = false;
  Duration silence_{};
  Time passed_on_until_{};
  Requests requests_;
  Facts facts_;
  Identity identity_;
  SignalRelay relay_;
  Finisher finisher_;
  Links links_;
  WiresharkUnwrapper unwrapper_;
  Unframer unframer_;
};

}  // namespace sigverdict
