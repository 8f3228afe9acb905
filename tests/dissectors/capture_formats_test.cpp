#include <gmock/gmock.h>

#include "dissectors/capture/stream_parser.h"
#include "tests/dissectors/transport_wire.h"

namespace sigverdict::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::IsEmpty;

std::string block(unsigned type, const std::string& body) {
  return big_endian(type, 4) + big_endian(12 + body.size(), 4) + body + big_endian(12 + body.size(), 4);
}

std::string option(unsigned code, std::uint64_t value) {
  return big_endian(code, 2) + hex("0008") + big_endian(value, 8);
}

std::string stamp(Duration time) { return big_endian(static_cast<std::uint64_t>(time / 1us), 8); }

std::string packet_at(Duration time, const std::string& options = "") {
  return block(6, hex("00000000") + stamp(time) + hex("0000000400000004") + "data" + options);
}

std::string statistics(Duration time, const std::string& options) {
  return block(5, hex("00000000") + stamp(time) + options);
}

const std::string pcapng_start =
    block(0x0a0d0d0a, hex("1a2b3c4d00010000ffffffffffffffff")) + block(1, hex("0001000000000000"));

std::vector<DropSpan> drops_in(const std::string& blocks) {
  StreamParser parser;
  parser.feed(as_bytes(pcapng_start + blocks));
  for (Packet packet; parser.next(packet);) {
  }
  return parser.take_drops();
}

TEST(StreamParser, when_a_pcap_is_in_the_modified_format_then_its_longer_headers_are_skipped) {
  const std::string record = hex("00000005000000010000000400000004") + hex("0000000208000000") + "data";
  StreamParser parser;
  parser.feed(as_bytes(hex("a1b2cd340002000400000000000000000000ffff00000001") + record + record));
  Packet packet;
  ASSERT_TRUE(parser.next(packet) && parser.next(packet));
  EXPECT_EQ(as_text(packet.data), "data");
  EXPECT_EQ(packet.timestamp, 5s + 1us);
}

TEST(DropStatistics, when_the_counts_grow_then_what_is_new_lies_between_two_blocks) {
  EXPECT_THAT(drops_in(packet_at(10s) + statistics(20s, option(5, 0)) + packet_at(25s) +
                       statistics(30s, option(5, 2) + option(7, 1)) + packet_at(35s) +
                       statistics(40s, option(5, 2) + option(7, 1))),
              ElementsAre(FieldsAre(3, 20s, 30s)));
}

TEST(DropStatistics, when_a_block_states_its_times_then_they_count_only_if_they_fit_the_packets) {
  const std::string packets = packet_at(10s) + packet_at(50s);
  EXPECT_THAT(drops_in(packets + statistics(50s, option(2, 20'000'000) + option(3, 30'000'000) + option(5, 1))),
              ElementsAre(FieldsAre(1, 20s, 30s)));
  EXPECT_THAT(drops_in(packets + statistics(50ms, option(2, 10'000) + option(3, 50'000) + option(5, 1))),
              ElementsAre(FieldsAre(1, 10s, 50s)));
}

TEST(DropStatistics, when_a_packet_has_told_of_the_drops_then_the_block_adds_nothing) {
  StreamParser parser;
  parser.feed(as_bytes(pcapng_start + packet_at(10s, option(4, 7)) + statistics(20s, option(5, 7))));
  Packet packet;
  ASSERT_TRUE(parser.next(packet));
  EXPECT_EQ(packet.dropped_before, 7U);
  EXPECT_FALSE(parser.next(packet));
  EXPECT_THAT(parser.take_drops(), IsEmpty());
}

}  // namespace
}  // namespace sigverdict::test
