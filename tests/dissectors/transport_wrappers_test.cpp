#include <gmock/gmock.h>

#include "dissectors/wireshark/wireshark_unwrapper.h"
#include "tests/dissectors/transport_wire.h"

namespace sigverdict::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

class CountingUnwrapper : public WiresharkUnwrapper {
 public:
  std::vector<Content> unwrap(const Wrapper& wrapper, ByteView data) override {
    ++calls;
    return WiresharkUnwrapper::unwrap(wrapper, data);
  }
  int calls = 0;
};

const std::string sip_packet = ip(17, udp(5060, bye));
const std::string media = ip(17, udp(40000, hex("8060") + std::string(40, 'x')));

std::string l2tp(const std::string& packet) { return ip(17, udp(1701, hex("000200070009ff030021") + packet)); }

TEST(UnknownWrappers, when_media_flow_in_one_then_wireshark_is_asked_once) {
  CountingUnwrapper unwrapper;
  Wire wire({}, &unwrapper);
  for (int i = 0; i < 1000; ++i) wire.send(l2tp(media));
  EXPECT_THAT(wire.send(l2tp(sip_packet)).pdus, ElementsAre("sip " + bye));
  EXPECT_EQ(unwrapper.calls, 1);
}

TEST(UnknownWrappers, when_a_port_holds_no_packets_then_wireshark_is_not_asked) {
  CountingUnwrapper unwrapper;
  Wire({}, &unwrapper).send(media).send(ip(17, udp(53, std::string(60, 'q'))));
  EXPECT_EQ(unwrapper.calls, 0);
}

TEST(UnknownWrappers, when_a_link_long_holds_nothing_then_asking_stops_but_a_later_packet_is_found) {
  const auto wireless_lan = static_cast<LinkType>(105);
  const std::string addresses(22, '\x02');
  CountingUnwrapper unwrapper;
  Wire wire({}, &unwrapper);
  for (int i = 0; i < 1500; ++i) wire.send(hex("4801") + addresses, wireless_lan);
  EXPECT_EQ(unwrapper.calls, 1000);
  EXPECT_THAT(wire.skipped.back(), HasSubstr("link type 105"));
  wire.send(hex("0801") + std::string(22, '\0') + hex("aaaa030000000800") + sip_packet, wireless_lan);
  EXPECT_THAT(wire.pdus, ElementsAre("sip " + bye));
}

TEST(UnknownWrappers, when_a_ue_has_a_tunnel_of_its_own_then_it_stays_shut) {
  CountingUnwrapper unwrapper;
  EXPECT_THAT(Wire({}, &unwrapper).send(gtp(l2tp(sip_packet))).pdus, IsEmpty());
}

TEST(UnknownWrappers, when_the_packet_inside_has_another_inside_then_only_the_outer_is_taken) {
  CountingUnwrapper unwrapper;
  EXPECT_THAT(Wire({}, &unwrapper).send(l2tp(ip(4, sip_packet))).pdus, SizeIs(1));
}

TEST(RouterAdvertisement, when_it_is_in_a_tunnel_then_its_prefix_is_given) {
  const std::string option = hex("03044040ffffffffffffffff0000000020010db8000100110000000000000000");
  const std::string message = hex("8600000040000000") + std::string(8, '\0') + hex("0501000000000500") + option;
  const std::string packet =
      hex("60000000") + big_endian(message.size(), 2) + hex("3aff") + std::string(32, '\1') + message;
  const std::vector<Unit> prefixes = Wire().send(gtp(packet)).all(Unit::Kind::ipv6_prefix);
  ASSERT_THAT(prefixes, SizeIs(1));
  EXPECT_EQ(to_hex(prefixes[0].job.pdu.bytes), "20010db800010011");
  EXPECT_TRUE(prefixes[0].origin.tunnel);
}

TEST(PhoneLogs, when_scat_logs_a_second_sim_then_its_records_have_slot_1) {
  const auto to_loopback = [](unsigned host, unsigned port, const std::string& payload) {
    return ip(17, udp(port, payload)).replace(16, 4, hex("7f0000") + big_endian(host, 1));
  };
  const std::string nas = hex("03000002050400007e0043");
  Wire wire;
  wire.send(to_loopback(2, 4729, nas)).send(to_loopback(1, 4729, nas)).send(to_loopback(2, 47290, sip_packet));
  std::vector<int> slots;
  for (const Unit& unit : wire.all(Unit::Kind::signalling)) slots.push_back(static_cast<int>(unit.origin.sim.value()));
  EXPECT_THAT(slots, ElementsAre(1, 0, 1));
}

}  // namespace
}  // namespace sigverdict::test
