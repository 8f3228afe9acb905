#include <gmock/gmock.h>

#include <fstream>

#include "dissectors/capture/capture_clock.h"
#include "dissectors/capture/stream_parser.h"
#include "dissectors/links/radio/rlc.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "model/recent_set.h"
#include "tests/dissectors/transport_wire.h"
#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(PreFilter, when_media_flow_then_they_are_dropped_but_noticed_once_a_second) {
  Wire wire;
  for (int i = 0; i < 100; ++i)
    wire.send(gtp(ip(17, udp(5060, hex("8060") + std::string(40, 'x')))), LinkType::raw, 20ms);
  EXPECT_TRUE(wire.pdus.empty());
  EXPECT_EQ(wire.sightings, 2);
}

TEST(PreFilter, when_sip_is_on_any_port_or_in_any_tunnel_then_it_is_kept) {
  const std::string packet = ip(17, udp(49170, bye));
  const std::string ethernet = std::string(12, '\0') + hex("810000010800") + packet;
  for (const std::string& wrapped : {packet, gtp(packet), ip(4, packet), ip(47, hex("00000800") + packet),
                                     ip(17, udp(4789, std::string(8, '\0') + ethernet))}) {
    EXPECT_THAT(Wire().send(wrapped).pdus, ElementsAre("sip " + bye));
  }
}

TEST(PreFilter, when_an_icmp_error_quotes_sip_then_it_is_no_message) {
  EXPECT_TRUE(Wire().send(ip(1, hex("0303000000000000") + ip(17, udp(5060, bye)))).pdus.empty());
}

TEST(PreFilter, when_esp_is_null_encrypted_then_it_is_opened_and_otherwise_passed_on) {
  const std::string header = hex("0000000100000001");
  EXPECT_THAT(Wire().send(ip(50, header + udp(5062, bye) + hex("01020211") + std::string(12, 'i'))).pdus,
              ElementsAre("sip " + bye));
  EXPECT_THAT(Wire().send(ip(50, header + std::string(100, '\x93'))).pdus, ElementsAre("esp"));
}

TEST(Fragments, when_reordered_and_doubled_then_the_datagram_comes_once) {
  const std::string datagram = udp(5060, bye);
  const std::string first = ip(17, datagram.substr(0, 24), 0x2000);
  const std::string last = ip(17, datagram.substr(24), 3);
  EXPECT_THAT(Wire().send(last).send(last).send(first).send(first).pdus, ElementsAre("sip " + bye));
}

TEST(Fragments, when_one_is_lost_then_the_start_is_given_as_cut_short) {
  Wire wire;
  wire.send(ip(17, udp(5060, bye).substr(0, 24), 0x2000)).send(ip(1, "ping"), LinkType::raw, 10s);
  EXPECT_THAT(wire.pdus, ElementsAre("sip cut " + bye.substr(0, 16)));
  EXPECT_THAT(wire.skipped, ElementsAre(HasSubstr("missing fragments")));
}

TEST(SipOverTcp, when_segments_split_join_repeat_and_overtake_then_each_message_comes_once) {
  const std::string stream = bye + "\r\n\r\n" + bye;
  const auto segment = [&](std::size_t from, std::size_t to) {
    return tcp(100 + from, stream.substr(from, to - from));
  };
  EXPECT_THAT(Wire().send(segment(0, 20)).send(segment(45, 99)).send(segment(0, 20)).send(segment(10, 45)).pdus,
              ElementsAre("sip " + bye, "sip " + bye));
}

TEST(SipOverTcp, when_the_peer_acknowledges_what_the_capture_lacks_then_that_message_is_cut_short) {
  const std::size_t second = 100 + bye.size();
  EXPECT_THAT(
      Wire().send(tcp(100, bye.substr(0, 25))).send(tcp(second, bye)).send(tcp(1, "", second + bye.size(), true)).pdus,
      ElementsAre("sip cut " + bye.substr(0, 25), "sip " + bye));
}

std::string data_chunk(unsigned flags, unsigned sequence, const std::string& data) {
  return big_endian(flags, 2) + big_endian(16 + data.size(), 2) + big_endian(sequence, 4) + hex("000000000000003c") +
         data + std::string((4 - data.size() % 4) % 4, '\0');
}

TEST(Sctp, when_chunks_are_bundled_fragmented_and_sent_again_then_each_message_comes_once) {
  const auto packet = [](const std::string& chunks) { return ip(132, hex("960c960c0000000100000000") + chunks); };
  EXPECT_THAT(Wire()
                  .send(packet(data_chunk(3, 1, "one") + data_chunk(2, 2, "tw")))
                  .send(packet(data_chunk(3, 1, "one") + data_chunk(1, 3, "o")))
                  .pdus,
              ElementsAre("ngap one", "ngap two"));
}

TEST(UserLinks, when_the_content_tells_then_the_number_does_not_matter_and_an_override_wins) {
  const std::string ngap = hex("000f4009000001005500020001");
  const auto link = static_cast<LinkType>(150);
  EXPECT_THAT(Wire().send(ngap, link).pdus, ElementsAre("ngap " + ngap));
  EXPECT_THAT(Wire().send("????", LinkType::last_user).skipped, ElementsAre(HasSubstr("--link")));
  LinkOverrides overrides;
  add_link_override(overrides, "150=f1ap");
  EXPECT_THAT(Wire(overrides).send(ngap, link).pdus, ElementsAre("f1ap " + ngap));
  EXPECT_THROW(add_link_override(overrides, "150=x11"), UserError);
}

std::vector<std::string> reassembled(const RlcReceiver::Format& format, const std::vector<std::string>& pdus) {
  RlcReceiver receiver;
  std::vector<std::string> sdus;
  for (const std::string& pdu : pdus) {
    for (const Bytes& sdu : receiver.add(format, as_bytes(pdu))) sdus.emplace_back(as_text(sdu));
  }
  return sdus;
}

TEST(Rlc, when_nr_segments_are_reordered_and_retransmitted_then_each_sdu_comes_once) {
  EXPECT_THAT(reassembled({Rat::nr, true, 12}, {hex("a0010004") + "ef", hex("9001") + "ab", hex("000100"),
                                                hex("b0010002") + "cd", hex("8001") + "abcdef"}),
              ElementsAre("abcdef"));
}

TEST(Rlc, when_lte_pdus_concatenate_and_split_sdus_then_they_are_put_together) {
  EXPECT_THAT(reassembled({Rat::lte, true, 10}, {hex("8c000030") + "onetw", hex("9001") + "o", hex("9001") + "o"}),
              ElementsAre("one", "two"));
}

TEST(CaptureClock, when_stamps_step_back_or_jump_then_no_time_is_invented) {
  CaptureClock clock;
  clock.read(1000s);
  EXPECT_EQ(clock.read(1010s).time, 10s);
  EXPECT_EQ(clock.read(1009s).time, 10s);
  EXPECT_TRUE(clock.read(500s).jump);
  EXPECT_EQ(clock.read(1011s).time, 10s);
  EXPECT_EQ(clock.read(1012s).time, 11s);
  EXPECT_TRUE(clock.read(24h * 365 * 45).jump);
  EXPECT_EQ(clock.read(24h * 365 * 45 + 3600s).time, 3611s);
}

TEST(StreamParser, when_fed_byte_by_byte_then_it_gives_the_packets_that_wiretap_does) {
  std::ifstream file(trace_path("registration.pcap"), std::ios::binary);
  const std::vector<StoredPacket> expected = read_packets({"registration.pcap"});
  StreamParser parser;
  std::size_t count = 0;
  for (char byte = 0; file.get(byte);) {
    parser.feed(as_bytes({&byte, 1}));
    for (Packet packet; parser.next(packet); ++count) {
      EXPECT_EQ(to_bytes(packet.data), expected.at(count).data);
      EXPECT_EQ(packet.timestamp, expected[count].packet.timestamp);
    }
  }
  EXPECT_EQ(count, expected.size());
}

Fields sip_fields(const std::string& headers, const std::string& body = "") {
  const std::string text =
      "INVITE sip:bob@[2001:db8::1]:5070;lr SIP/2.0\r\nCSeq: 7 INVITE\r\n" + headers + "\r\n" + body;
  return dissect_here({Syntax::sip, {}, to_bytes(as_bytes(text))}).outer.layers.at(0).fields;
}

TEST(SipFields, when_headers_are_compact_folded_listed_or_quoted_then_their_parts_are_found) {
  const Fields fields = sip_fields(
      "f: \"Doe, <J>; \\\"x\\\"\" <sip:j@example.org;user=phone>;TAG=a1\r\nv: SIP / 2.0 / TCP 192.0.2.1:5060 ; "
      "branch=z9 ,\r\n SIP/2.0/UDP b\r\n"
      "Security-Verify: ipsec-3gpp; spi-c=1 ;ALG=x\r\n");
  EXPECT_EQ(fields["uri"]["ip"].text(), "2001:db8::1");
  EXPECT_EQ(fields["uri"]["port"].number(), 5070);
  EXPECT_EQ(fields["from"]["bare"].text(), "sip:j@example.org");
  EXPECT_EQ(fields["from"]["tag"].text(), "a1");
  EXPECT_EQ(fields["via"]["transport"].text(), "TCP");
  EXPECT_EQ(fields["via"]["branch"].text(), "z9");
  EXPECT_EQ((*++fields.all("via")).text(), "b");
  EXPECT_EQ(fields["security_verify"]["whole"].text(), "ipsec-3gpp;alg=x;spi-c=1");
}

TEST(SipFields, when_a_message_holds_keys_then_its_field_lines_do_not) {
  std::string lines;
  const Fields fields = sip_fields(
      "WWW-Authenticate: Digest nonce=\"n\",ck=\"secret1\",ik=\"secret2\"\r\nContent-Type: application/sdp\r\n",
      "v=0\r\nm=audio 1 RTP/SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:secret3" + std::string(33, 'A') +
          "\r\n");
  append_field_lines(lines, fields.root(), 0);
  EXPECT_THAT(lines, testing::AllOf(HasSubstr("nonce: n"), HasSubstr("crypto:1"), testing::Not(HasSubstr("secret"))));
}

TEST(SipFields, when_an_sdp_is_odd_then_it_is_read_or_the_message_counts_as_malformed) {
  const std::string text =
      "INVITE sip:bob@b SIP/2.0\r\nVia: SIP/2.0/UDP a\r\nCSeq: 7 INVITE\r\nContent-Type: application/sdp\r\n\r\n"
      "v=0\r\nm=audio 1 RTP/SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:short\r\n";
  const Layer layer = dissect_here({Syntax::sip, {}, to_bytes(as_bytes(text))}).outer.layers.at(0);
  EXPECT_NE(layer.malformed, static_cast<bool>(layer.fields["sdp"]));
}

TEST(RecentSet, when_a_hash_returns_then_only_its_own_last_sighting_decides_whether_it_is_a_copy) {
  for (Time first = 0s; first < 25s; first += 1s) {
    for (Duration pause = 1s; pause < 25s; pause += 1s) {
      for (const bool with_other_traffic : {false, true}) {
        RecentSet seen(10s);
        for (Time now = 0s; now < first + pause; now += 1s) {
          if (with_other_traffic) seen.insert(2, now);
          if (now == first) seen.insert(1, now);
        }
        ASSERT_EQ(seen.insert(1, first + pause), pause >= 10s) << first / 1s << " s, then " << pause / 1s << " s";
      }
    }
  }
}

}  // namespace
}  // namespace sigverdict::test
