#include <gmock/gmock.h>

#include "tests/dissectors/transport_wire.h"

namespace sigverdict::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

const std::size_t second = 100 + bye.size();
const std::size_t third = second + bye.size();

std::string ack(std::size_t end) { return tcp(0, "", end, true); }

TEST(TcpLoss, when_the_last_message_is_only_acknowledged_then_the_loss_is_on_the_senders_path) {
  Wire wire;
  wire.send(tcp(100, bye)).send(ack(third)).wait(1s);
  ASSERT_THAT(wire.losses, ElementsAre(HasSubstr("33 bytes of SIP over TCP that the receiver acknowledged")));
  EXPECT_EQ(wire.all(Unit::Kind::loss)[0].origin.source, wire.all(Unit::Kind::signalling).at(0).origin.source);
  EXPECT_THAT(wire.pdus, ElementsAre("sip " + bye));
}

TEST(TcpLoss, when_only_one_direction_is_captured_then_its_acknowledgements_show_the_other_missing) {
  Wire wire;
  wire.send(tcp(100, bye, 5000)).send(tcp(second, "", 5400)).wait(1s);
  ASSERT_THAT(wire.losses, ElementsAre(HasSubstr("400 bytes")));
  EXPECT_EQ(wire.all(Unit::Kind::loss)[0].origin.source, wire.all(Unit::Kind::signalling).at(0).origin.destination);
}

TEST(TcpLoss, when_an_acknowledgement_overtakes_or_covers_a_fin_then_nothing_is_lost) {
  EXPECT_THAT(Wire().send(tcp(100, bye)).send(ack(third)).send(tcp(second, bye)).wait(9s).losses, IsEmpty());
  std::string fin = tcp(second, "");
  fin[33] = 0x11;
  EXPECT_THAT(Wire().send(tcp(100, bye)).send(fin).send(ack(second + 1)).wait(9s).losses, IsEmpty());
}

TEST(TcpLoss, when_the_network_loses_a_segment_and_it_is_sent_again_late_then_nothing_is_lost) {
  Wire wire;
  wire.send(tcp(100, bye)).send(tcp(third, bye)).send(ack(second)).send(tcp(second, bye), LinkType::raw, 12s);
  EXPECT_THAT(wire.wait(90s).losses, IsEmpty());
  EXPECT_THAT(wire.pdus, SizeIs(3));
}

TEST(TcpLoss, when_a_hole_is_never_filled_then_what_is_behind_it_keeps_its_time) {
  Wire wire;
  wire.send(tcp(100, bye)).send(tcp(third, bye), LinkType::raw, 1s).wait(60s);
  EXPECT_THAT(wire.losses, ElementsAre(HasSubstr("sequence numbers show")));
  EXPECT_EQ(wire.all(Unit::Kind::signalling).at(1).origin.time, 1001ms);
}

TEST(TcpLoss, when_the_first_segment_is_missing_then_the_answer_shows_that_it_was_sip) {
  std::string syn = tcp(99, "");
  syn[33] = 0x02;
  Wire wire;
  EXPECT_THAT(wire.send(syn).send(tcp(125, bye.substr(25))).send(ack(second)).wait(1s).losses, IsEmpty());
  EXPECT_THAT(wire.send(tcp(0, bye, second, true)).losses, ElementsAre(HasSubstr("25 bytes")));
}

TEST(TcpLoss, when_only_a_keep_alive_is_missing_then_none_is_told) {
  Wire wire;
  wire.send(tcp(100, bye)).send(ack(second + 4)).send(tcp(second + 4, bye)).wait(9s);
  EXPECT_THAT(wire.losses, IsEmpty());
  EXPECT_THAT(wire.pdus, SizeIs(2));
}

TEST(TcpLoss, when_the_stream_is_not_sip_then_none_is_told) {
  EXPECT_THAT(Wire().send(tcp(100, "GET / HTTP/1.1\r\n\r\n")).send(ack(900)).wait(9s).losses, IsEmpty());
}

TEST(SipOverTcp, when_the_first_segments_of_the_capture_overtake_across_the_wrap_then_the_message_is_whole) {
  EXPECT_THAT(Wire().send(tcp(10, bye.substr(25))).send(tcp(0xfffffff1, bye.substr(0, 25))).pdus,
              ElementsAre("sip " + bye));
}

TEST(SipOverTcp, when_bytes_follow_the_body_then_they_are_no_message) {
  Wire wire;
  wire.send(tcp(100, bye + "\r\na=sendrecv\r\n" + bye));
  EXPECT_THAT(wire.pdus, ElementsAre("sip " + bye, "sip " + bye));
  EXPECT_THAT(wire.skipped, ElementsAre(HasSubstr("between SIP messages")));
}

TEST(SipOverUdp, when_the_snapshot_length_cuts_only_what_follows_the_body_then_the_message_is_whole) {
  const std::string packet = ip(17, udp(5060, bye + "padding"));
  EXPECT_THAT(Wire().send(packet.substr(0, packet.size() - 7)).pdus, ElementsAre("sip " + bye));
  EXPECT_THAT(Wire().send(packet.substr(0, packet.size() - 8)).pdus, ElementsAre(HasSubstr("sip cut")));
}

TEST(Tls, when_it_is_on_a_port_of_sip_or_towards_the_ues_proxy_then_it_may_hide_sip) {
  const auto record = [](unsigned port, std::size_t size) {
    std::string packet = tcp(1, hex("170303") + big_endian(size, 2) + std::string(size, '\x93'));
    return gtp(packet.replace(22, 2, big_endian(port, 2)));
  };
  EXPECT_THAT(Wire().send(record(5061, 400)).all(Unit::Kind::tls), SizeIs(1));
  EXPECT_THAT(Wire().send(record(5061, 28)).all(Unit::Kind::tls), IsEmpty());
  EXPECT_THAT(Wire().send(record(7000, 400)).all(Unit::Kind::tls), IsEmpty());
  const std::string first_sip = gtp(ip(17, udp(5060, bye)));
  EXPECT_THAT(Wire().send(first_sip).send(record(7000, 400)).all(Unit::Kind::tls), SizeIs(1));
  EXPECT_THAT(Wire().send(first_sip).send(record(443, 400)).all(Unit::Kind::tls), IsEmpty());
}

}  // namespace
}  // namespace sigverdict::test
