#include "dissectors/wireshark/plain_sip.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <random>

#include "dissectors/transport/unframer.h"
#include "dissectors/wireshark/library.h"
#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

class SipList : public UnitSink {
 public:
  void on_unit(Unit unit) override {
    if (unit.kind == Unit::Kind::signalling && unit.job.pdu.syntax == Syntax::sip)
      messages.emplace(as_text(unit.job.pdu.bytes));
  }
  void on_skipped(std::string_view /*reason*/, Frame /*frame*/) override {}

  std::set<std::string> messages;
};

std::set<std::string> sip_of_all_traces() {
  std::set<std::string> files;
  for (const TraceCase& trace : trace_cases()) files.insert(trace.files.begin(), trace.files.end());
  SipList list;
  for (const std::string& file : files) {
    Unframer unframer(list, {});
    for (const StoredPacket& stored : read_packets({file})) {
      Packet packet = stored.packet;
      packet.data = stored.data;
      unframer.add(packet, {});
    }
  }
  return list.messages;
}

// With its hidden fields, which the reports leave out.
std::string listing(const Dissection& dissection) {
  std::string text;
  for (const Layer& layer : dissection.layers) {
    text += layer.kind->full_name() + (layer.malformed ? " malformed\n" : "\n");
    for (const FieldNode& node : std::span(layer.fields.nodes()).subspan(1)) {
      const bool is_number = node.spec->type == FieldType::number || node.spec->type == FieldType::duration;
      text += node.spec->name + '/' + std::to_string(node.size) + ": ";
      text += is_number ? std::to_string(node.value)
                        : layer.fields.text().substr(static_cast<std::size_t>(node.value), node.length);
      text += '\n';
    }
  }
  return text;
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
