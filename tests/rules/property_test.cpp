// What must hold for every trace, whatever its verdict.
#include <gtest/gtest.h>

#include <random>

#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

using Packets = std::vector<StoredPacket>;

std::multiset<std::string> verdicts(const std::vector<RunResult>& runs, std::uint32_t file = 0) {
  std::multiset<std::string> lines;
  for (const RunResult& run : runs) {
    std::string line = run.test + ' ' + to_string(run.verdict) + (run.cause ? " at " + run.cause->step : "");
    for (const PurposeResult& purpose : run.purposes) line += ' ' + purpose.id + '=' + to_string(purpose.verdict);
    if (run.first_frame.file <= file) lines.insert(line);
  }
  return lines;
}

void expect_same_verdicts(const std::function<Packets(const Packets&)>& change) {
  const std::vector<TraceCase> traces = trace_cases();
  ASSERT_GT(traces.size(), 50U);
  for (const TraceCase& trace : traces) {
    const Packets packets = read_packets(trace.files);
    const auto last_file = static_cast<std::uint32_t>(trace.files.size() - 1);
    EXPECT_EQ(verdicts(judge_packets(trace, change(packets)), last_file),
              verdicts(judge_packets(trace, packets), last_file))
        << trace.name;
  }
}

TEST(Traces, when_shifted_in_time_then_no_verdict_changes) {
  std::mt19937_64 random(1);
  expect_same_verdicts([&](Packets packets) {
    const Duration shift = std::chrono::microseconds(random() % 1'000'000'000'000'000);
    for (StoredPacket& stored : packets) stored.packet.timestamp += shift;
    return packets;
  });
}

TEST(Traces, when_packets_are_duplicated_then_no_verdict_changes) {
  std::mt19937 random(2);
  for (const unsigned one_in : {1U, 3U}) {
    expect_same_verdicts([&](const Packets& packets) {
      Packets doubled;
      for (const StoredPacket& stored : packets) doubled.insert(doubled.end(), random() % one_in == 0 ? 2 : 1, stored);
      return doubled;
    });
  }
}

TEST(Traces, when_another_ue_is_mixed_in_then_no_verdict_changes) {
  const std::vector<TraceCase> traces = trace_cases();
  const TraceCase busy{.files = {"many-ues-n2.pcap"}};
  const Recording others = record(busy, read_packets(busy.files));
  std::mt19937 random(3);
  for (const TraceCase& trace : traces) {
    const Recording alone = record(trace, read_packets(trace.files));
    Recording mixed = alone;
    std::map<UeId, std::shared_ptr<UeView>> strangers;
    const Duration shift = std::chrono::milliseconds(random() % 4000);
    for (Recording::Entry entry : others.entries) {
      if (!entry.message || entry.message->time + shift > alone.end) continue;
      const auto message = std::make_shared<Message>(*entry.message);
      std::shared_ptr<UeView>& ue = strangers[message->ue->id];
      if (!ue) ue = std::make_shared<UeView>(UeView{static_cast<UeId>(1000 + strangers.size())});
      message->ue = ue;
      message->time += shift;
      message->frames = {{9, 1}};
      entry.message = message;
      mixed.entries.push_back(entry);
    }
    std::ranges::stable_sort(mixed.entries, {}, [](const Recording::Entry& entry) {
      return entry.message ? entry.message->time : entry.gap.time;
    });
    EXPECT_EQ(verdicts(mixed.judge(trace.judge_options()), 8), verdicts(alone.judge(trace.judge_options()), 8))
        << trace.name;
  }
}

TEST(Traces, when_a_passing_one_is_cut_at_any_point_then_nothing_fails) {
  constexpr std::size_t most_cuts = 80;
  std::mt19937 random(4);
  for (const TraceCase& trace : trace_cases()) {
    if (trace.verdict != "PASS") continue;
    const Packets packets = read_packets(trace.files);
    for (std::size_t size = 1; size < packets.size(); ++size) {
      if (random() % packets.size() >= most_cuts) continue;
      for (const RunResult& run :
           judge_packets(trace, {packets.begin(), packets.begin() + static_cast<std::ptrdiff_t>(size)})) {
        EXPECT_NE(run.verdict, Verdict::fail)
            << trace.name << " cut after " << size << " packets: " << run.cause->reason;
      }
    }
  }
}

}  // namespace
}  // namespace sigverdict::test
