#include "dissectors/wireshark/plain_sip.h"

#include <gtest/gtest.h>

#include <random>
#include <set>

#include "dissectors/wireshark/library.h"
#include "dissectors/wireshark/plain_sdp.h"
#include "tests/support/pdus.h"

namespace sigverdict::test {
namespace {

std::set<std::string> sip_of_all_traces() {
  std::set<std::string> messages;
  for (const Pdu& pdu : pdus_in(all_trace_files())) {
    if (pdu.syntax == Syntax::sip) messages.emplace(as_text(pdu.bytes));
  }
  return messages;
}

bool is_plain(std::string_view message) {
  static const PlainSipReader reader(field_table());
  Fields fields;
  return reader.read(message, fields).has_value();
}

void expect_as_wireshark_reads_it(const std::string& message) {
  const Pdu pdu{Syntax::sip, std::nullopt, to_bytes(as_bytes(message))};
  EXPECT_EQ(listing(dissect_here(pdu).outer), listing(dissect_without_shortcuts(pdu))) << message;
}

std::string options_with(const std::string& lines, const std::string& body = "") {
  return "OPTIONS sip:b@example.org SIP/2.0\r\nCSeq: 1 OPTIONS\r\n" + lines +
         "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
}

TEST(PlainSip, when_a_message_is_in_another_form_then_it_is_left_to_wireshark) {
  EXPECT_TRUE(is_plain(options_with("call-id:1\r\nX-Own: a\r\n")));
  EXPECT_TRUE(is_plain(options_with("Content-Type: application/sdp\r\n", "v=0\r\n")));
  for (const char* lines :
       {"i: 1\r\n", "Call-ID : 1\r\n", "Call-ID:\r\n 1\r\n", "Call-ID: 1\n", "Call-ID: 1 \r\n", "Call-ID:\t1\r\n",
        "Call-ID: \xc3\xab\r\n", "Call-ID\r\n", "Supported:\r\n", "Expires: x\r\n", "RAck: 1 INVITE\r\n",
        "Content-Length: 0\r\n", "Content-Encoding: gzip\r\n"})
    EXPECT_FALSE(is_plain(options_with(lines))) << lines;
  EXPECT_FALSE(is_plain(options_with("Content-Type: text/plain\r\n", "v=0\r\n")));
  EXPECT_FALSE(is_plain(options_with("") + "more"));
}

TEST(PlainSip, when_the_traces_are_read_then_most_messages_are_plain_and_all_are_as_wireshark_reads_them) {
  const std::set<std::string> messages = sip_of_all_traces();
  EXPECT_GT(2 * std::ranges::count_if(messages, is_plain), std::ssize(messages));
  for (const std::string& message : messages) expect_as_wireshark_reads_it(message);
}

TEST(PlainSip, when_each_header_of_the_tables_has_an_odd_value_then_it_is_as_wireshark_reads_it) {
  for (const FieldRow& row : field_table().rows) {
    for (const FieldSource& source : row.sources) {
      if (!source.name.starts_with("sip.")) continue;
      for (const char* value :
           {"7", "007", "7 INVITE", "7 8 INVITE", "*", "<", "\"", ";", "=", ",", "a;b=\"c, d",
            "<sip:", "Digest a=", "SIP/2.0/", "sip:[", "tel:", "a;tag=", "SIP;cause=", "a;spi-c=;port-c"})
        expect_as_wireshark_reads_it(options_with(source.name.substr(4) + ": " + value + "\r\nCall-ID: 1\r\n"));
    }
  }
}

constexpr std::string_view some_sdp =
    "v=0\r\no=- 7 8 IN IP4 192.0.2.1\r\ns=-\r\ni=a\r\nu=b\r\ne=c\r\np=d\r\nc=IN IP4 192.0.2.1\r\nb=AS:49\r\nt=0 0\r\n"
    "a=sendrecv\r\nm=audio 4000 RTP/AVP 97 8\r\ni=e\r\nb=RS:0\r\na=rtpmap:97 AMR-WB/16000/1\r\na=fmtp:97 max-red=0\r\n"
    "a=candidate:1 1 UDP 9 192.0.2.1 4000 typ host\r\n"
    "m=video 0 RTP/AVPF 99\r\nc=IN IP6 ::1\r\na=rtpmap:99 H264/90000\r\na=fmtp:99 "
    "profile-level-id=42e00c\r\na=rtcp:9\r\n";

TEST(PlainSdp, when_it_is_in_another_form_then_it_is_left_to_wireshark) {
  start_wireshark();
  PlainSdpReader reader;
  EXPECT_NE(reader.read(some_sdp), nullptr);
  for (const char* sdp :
       {"v=0\n", "v=0", "v=\r\n", "k=clear:a\r\n", "a=crypto:1\r\n", "s=\"\r\n", "o=- 7  8 IN IP4 a\r\n", "o=- 7 8\r\n",
        "m=audio 9/2 RTP/AVP 8\r\n", "m=audio 65536 RTP/AVP 8\r\n", "m=audio 9 RTP/AVP\r\n"})
    EXPECT_EQ(reader.read(sdp), nullptr) << sdp;
}

TEST(PlainSdp, when_any_character_is_changed_or_a_line_is_cut_there_then_it_is_as_wireshark_reads_it) {
  for (std::size_t place = 0; place < some_sdp.size() && !HasFailure(); ++place) {
    for (const std::size_t cut : {std::size_t{0}, std::size_t{1}, some_sdp.find('\r', place) - place}) {
      for (const char* mark : {"", " ", ":", "/", "=", ";", "9", "m"}) {
        const std::string sdp = std::string(some_sdp).replace(place, cut, mark);
        expect_as_wireshark_reads_it(options_with("Content-Type: application/sdp\r\n", sdp));
      }
    }
  }
}

TEST(PlainSip, when_messages_are_damaged_at_random_then_they_are_as_wireshark_reads_them) {
  constexpr std::string_view marks = " :;,=<>\"@/[]\\0a\r\n";
  std::mt19937 random(17);  // NOLINT(cert-msc32-c,cert-msc51-cpp): a failure must come again.
  std::size_t plain = 0;
  for (const std::string& sound : sip_of_all_traces()) {
    for (int round = 0; round < 30 && !HasFailure(); ++round) {
      std::string message = sound;
      const std::size_t place = random() % message.size();
      const std::size_t cut = random() % 2 == 0 ? random() % 3 : message.find('\r', place) - place;
      message.replace(place, cut, random() % 2, marks[random() % marks.size()]);
      if (!is_plain(message)) continue;
      ++plain;
      expect_as_wireshark_reads_it(message);
    }
  }
  EXPECT_GT(plain, 1000U);
}

}  // namespace
}  // namespace sigverdict::test
