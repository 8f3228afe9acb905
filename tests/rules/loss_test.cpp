#include <gtest/gtest.h>

#include <map>

#include "dissectors/transport/unframer.h"
#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

/// The frames of each numbered flow: one direction of an SCTP association, a TCP connection or an RLC channel.
class NumberedFlows : public UnitSink {
 public:
  void on_unit(Unit unit) override {
    const Origin& origin = unit.origin;
    std::uint64_t flow = hash_mix(origin.source.hash(), origin.destination.hash());
    if (unit.kind == Unit::Kind::rlc) {
      const bool is_acknowledged_data = unit.job.pdu.bytes.front() >= 0x80;
      if (!is_acknowledged_data) return;
      flow = hash_mix(hash_mix(origin.radio->id, origin.radio->channel), static_cast<std::uint64_t>(*origin.direction));
    } else if (unit.kind != Unit::Kind::signalling ||
               (origin.transport != Transport::sctp && origin.transport != Transport::tcp)) {
      return;
    }
    std::vector<std::uint32_t>& frames = flows_[flow];
    if (frames.empty() || frames.back() != origin.frame.number) frames.push_back(origin.frame.number);
  }
  void on_skipped(std::string_view /*reason*/, Frame /*frame*/) override {}

  /// Those with a neighbour on each side, whose numbers would show the hole.
  std::vector<std::uint32_t> provable() const {
    std::vector<std::uint32_t> inner;
    for (const auto& [flow, frames] : flows_) {
      if (frames.size() > 2) inner.insert(inner.end(), frames.begin() + 1, frames.end() - 1);
    }
    return inner;
  }

 private:
  std::map<std::uint64_t, std::vector<std::uint32_t>> flows_;
};

TEST(CaptureLoss, when_a_packet_is_dropped_and_its_neighbours_prove_it_then_no_run_fails) {
  std::size_t dropped = 0;
  for (const TraceCase& trace : trace_cases()) {
    if (trace.verdict != "PASS" || trace.files.size() > 1) continue;
    const std::vector<StoredPacket> packets = read_packets(trace.files);
    NumberedFlows flows;
    Unframer unframer(flows, {});
    for (const StoredPacket& stored : packets) {
      Packet packet = stored.packet;
      packet.data = stored.data;
      unframer.add(packet, packet.timestamp - packets.front().packet.timestamp);
    }
    for (const std::uint32_t frame : flows.provable()) {
      std::vector<StoredPacket> rest = packets;
      dropped += std::erase_if(rest, [&](const StoredPacket& stored) { return stored.packet.frame.number == frame; });
      for (const RunResult& run : judge_packets(trace, rest)) {
        EXPECT_NE(run.verdict, Verdict::fail)
            << trace.name << " without frame " << frame << ": " << run.test << ": " << run.cause->reason;
      }
    }
  }
  EXPECT_GT(dropped, 1000U);
}

}  // namespace
}  // namespace sigverdict::test
