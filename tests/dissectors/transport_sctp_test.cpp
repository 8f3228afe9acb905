#include <gmock/gmock.h>

#include "tests/dissectors/transport_wire.h"

namespace sigverdict::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

/// One direction of an association, between two hosts of 192.0.2.0.
struct Sender {
  unsigned source;
  unsigned destination;
  unsigned tag;
  unsigned port = 38412;

  std::string packet(unsigned type, unsigned flags, const std::string& value) const {
    const std::string chunk = big_endian(type, 1) + big_endian(flags, 1) + big_endian(4 + value.size(), 2) + value;
    std::string bytes =
        ip(132, big_endian(port, 2) + big_endian(port, 2) + big_endian(tag, 4) + hex("00000000") + chunk);
    bytes[15] = static_cast<char>(source);
    bytes[19] = static_cast<char>(destination);
    return bytes;
  }
  std::string data(unsigned tsn, const std::string& message = "data") const {
    return packet(0, 3, big_endian(tsn, 4) + hex("00000000") + big_endian(port == 38412 ? 60 : 46, 4) + message);
  }
  std::string sack(unsigned tsn, const std::string& blocks = "") const {
    return packet(3, 0, big_endian(tsn, 4) + hex("0000ffff") + big_endian(blocks.size() / 4, 2) + hex("0000") + blocks);
  }
  /// An INIT if this direction has no tag, and else its answer.
  std::string init(unsigned own_tag, unsigned tsn) const {
    return packet(tag == 0 ? 1 : 2, 0, big_endian(own_tag, 4) + hex("0000ffff00020002") + big_endian(tsn, 4));
  }
};

constexpr Sender station{11, 1, 0xc0};
constexpr Sender core{1, 11, 0x5a};
constexpr Sender newcomer{11, 1, 0};

std::vector<std::string> events(const Wire& wire) {
  std::vector<std::string> names;
  for (const Unit& unit : wire.all(Unit::Kind::link_event))
    names.push_back(unit.job.result.outer.layers.at(0).kind->name);
  return names;
}

TEST(SctpLinks, when_two_stations_have_the_same_tag_and_numbers_then_their_links_differ) {
  Wire wire;
  wire.send(station.data(1, "from one")).send(Sender{12, 1, station.tag}.data(1, "from two"));
  wire.send(core.data(1, "same")).send(Sender{1, 12, core.tag}.data(1, "same"));
  const std::vector<Unit> units = wire.all(Unit::Kind::signalling);
  ASSERT_THAT(units, SizeIs(4));
  EXPECT_NE(units[0].origin.link, units[1].origin.link);
  EXPECT_EQ(units[0].origin.link, units[2].origin.link);
  EXPECT_EQ(units[1].origin.link, units[3].origin.link);
}

TEST(SctpLinks, when_only_a_sack_joins_two_paths_then_both_directions_have_one_link_and_one_pair_of_ends) {
  const Sender second_path{101, 111, core.tag};
  Wire wire;
  wire.send(station.data(7000)).send(second_path.data(90)).send(second_path.sack(7000));
  wire.send(second_path.data(91)).send(station.data(7001)).wait(10s);
  const std::vector<Unit> units = wire.all(Unit::Kind::signalling);
  ASSERT_THAT(units, SizeIs(4));
  EXPECT_EQ(units[2].origin.link, units[3].origin.link);
  EXPECT_EQ(units[2].origin.source, units[3].origin.destination);
  EXPECT_EQ(units[2].origin.destination, units[3].origin.source);
  EXPECT_THAT(wire.losses, IsEmpty());
}

TEST(SctpLoss, when_the_peer_acknowledges_a_chunk_that_was_not_seen_then_its_path_and_time_are_told) {
  Wire wire;
  wire.send(station.data(0xffffffff)).send(core.sack(0xffffffff)).send(core.sack(0), LinkType::raw, 20s).wait(1s);
  const std::vector<Unit> losses = wire.all(Unit::Kind::loss);
  ASSERT_THAT(losses, SizeIs(1));
  const Origin first = wire.all(Unit::Kind::signalling).at(0).origin;
  EXPECT_EQ(losses[0].origin.link, first.link);
  EXPECT_EQ(losses[0].origin.source, first.source);
  EXPECT_EQ(losses[0].origin.frame.number, 3U);
  EXPECT_EQ(losses[0].since, losses[0].origin.time - 1s);
  EXPECT_THAT(losses[0].reason, HasSubstr("an SCTP chunk that the receiver acknowledged"));
}

TEST(SctpLoss, when_chunks_or_sacks_overtake_then_nothing_is_lost) {
  EXPECT_THAT(Wire().send(station.data(1)).send(station.data(3)).send(station.data(2)).wait(60s).losses, IsEmpty());
  EXPECT_THAT(Wire().send(station.data(1)).send(core.sack(2)).send(station.data(2)).wait(60s).losses, IsEmpty());
}

TEST(SctpLoss, when_the_peer_lacks_the_chunk_too_then_its_retransmission_is_waited_for) {
  Wire wire;
  wire.send(station.data(1)).send(station.data(3)).send(core.sack(1, hex("00020002")));
  EXPECT_THAT(wire.send(station.data(2), LinkType::raw, 20s).send(core.sack(3)).wait(60s).losses, IsEmpty());
}

TEST(SctpLoss, when_only_a_later_sack_or_its_block_covers_the_hole_then_it_is_a_loss) {
  Wire wire;
  EXPECT_THAT(wire.send(station.data(1)).send(station.data(4)).send(core.sack(1)).wait(1s).losses, IsEmpty());
  EXPECT_THAT(wire.send(core.sack(4)).wait(1s).losses, ElementsAre(HasSubstr("2 SCTP chunks")));
  EXPECT_THAT(wire.send(core.sack(4, hex("00020002"))).wait(60s).losses, SizeIs(2));
}

TEST(SctpLoss, when_there_are_no_sacks_then_a_hole_counts_once_a_retransmission_is_overdue) {
  Wire wire;
  EXPECT_THAT(wire.send(station.data(1)).send(station.data(3)).wait(3s).losses, IsEmpty());
  EXPECT_THAT(wire.wait(1s).losses, ElementsAre(HasSubstr("sequence numbers show")));
}

TEST(SctpLoss, when_the_first_chunk_after_the_handshake_is_missing_then_it_is_a_loss) {
  Wire wire;
  wire.send(newcomer.init(core.tag, 50)).send(core.init(station.tag, 900));
  EXPECT_THAT(wire.send(core.sack(50)).wait(1s).losses, SizeIs(1));
}

TEST(SctpLoss, when_chunks_are_abandoned_or_of_another_protocol_then_none_is_told) {
  const std::string forward_tsn = station.packet(192, 0, big_endian(2, 4));
  EXPECT_THAT(Wire().send(station.data(1)).send(forward_tsn).send(core.sack(2)).wait(60s).losses, IsEmpty());
  const Sender diameter{1, 2, 7, 3868};
  EXPECT_THAT(Wire().send(diameter.data(1)).send(diameter.data(5)).wait(60s).losses, IsEmpty());
}

TEST(SctpEvents, when_an_init_is_refused_then_the_abort_says_so_and_comes_from_the_core) {
  Wire wire;
  wire.send(newcomer.init(core.tag, 1)).send(core.packet(6, 0, "")).send(core.packet(6, 0, ""));
  ASSERT_THAT(events(wire), ElementsAre("Abort"));
  const Unit abort = wire.all(Unit::Kind::link_event).front();
  EXPECT_EQ(abort.origin.direction, Direction::downlink);
  EXPECT_EQ(abort.job.result.outer.layers[0].fields["answers_init"].number(), 1);
}

TEST(SctpEvents, when_an_abort_reflects_the_tag_then_it_has_its_link_and_cause) {
  Wire wire;
  wire.send(station.data(1)).send(Sender{1, 11, station.tag}.packet(6, 1, hex("000c0008") + "gone"));
  const Unit abort = wire.all(Unit::Kind::link_event).at(0);
  EXPECT_EQ(abort.origin.link, wire.all(Unit::Kind::signalling).at(0).origin.link);
  EXPECT_EQ(abort.job.result.outer.layers[0].fields["cause"].number(), 12);
  EXPECT_EQ(abort.job.result.outer.layers[0].fields["detail"].text(), "gone");
}

TEST(SctpEvents, when_a_station_starts_afresh_then_it_is_a_restart_unless_it_shut_down_first) {
  const auto come_back = [](Wire& wire) -> Wire& {
    return wire.send(newcomer.init(0x77, 1)).send(Sender{1, 11, 0x77}.init(0x88, 1)).send(Sender{11, 1, 0x88}.data(1));
  };
  Wire crashed;
  EXPECT_THAT(events(come_back(crashed.send(station.data(1)))), ElementsAre("Restart"));
  const std::vector<Unit> units = crashed.all(Unit::Kind::signalling);
  EXPECT_NE(units.at(0).origin.link, units.at(1).origin.link);
  Wire stopped;
  stopped.send(station.data(1)).send(station.packet(7, 0, big_endian(0, 4)));
  EXPECT_THAT(events(come_back(stopped)), ElementsAre("Shutdown"));
}

TEST(SctpEvents, when_an_init_is_sent_again_then_that_is_told_once_but_not_for_a_copy) {
  const std::string init = newcomer.init(core.tag, 1);
  Wire wire;
  EXPECT_THAT(events(wire.send(init).send(init)), IsEmpty());
  EXPECT_THAT(events(wire.send(init, LinkType::raw, 3s).send(init, LinkType::raw, 6s)), ElementsAre("InitRepeated"));
}

}  // namespace
}  // namespace sigverdict::test
