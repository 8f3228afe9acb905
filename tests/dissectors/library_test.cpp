#include "dissectors/wireshark/library.h"

#include <gmock/gmock.h>
#include <sys/single_threaded.h>

#include <filesystem>

extern "C" const char* get_datafile_dir();

namespace sigverdict::test {
namespace {

Dissection sip_from(const std::string& from) {
  const std::string text = "OPTIONS sip:b@example.org SIP/2.0\r\nFrom: " + from + "\r\nCSeq: 1 OPTIONS\r\n\r\n";
  return dissect_here({Syntax::sip, std::nullopt, to_bytes(as_bytes(text))}).outer;
}

std::string nas_name(Syntax syntax, const Bytes& message) {
  const Dissection dissection = dissect_here({syntax, Direction::uplink, message}).inner.at(0).second;
  return dissection.layers.empty() ? "" : dissection.layers.front().kind->full_name();
}

TEST(Wireshark, when_started_even_by_root_then_it_has_no_folder_of_system_scripts) {
  start_wireshark();
  EXPECT_FALSE(std::filesystem::exists(get_datafile_dir())) << get_datafile_dir();
}

TEST(Wireshark, when_started_then_the_process_has_never_had_a_second_thread) {
  start_wireshark();
  EXPECT_TRUE(__libc_single_threaded);
}

TEST(Wireshark, when_a_sip_header_is_ascii_or_utf8_then_it_is_kept_and_a_stray_byte_is_replaced) {
  const auto display_name = [](const std::string& name) {
    return std::string(sip_from('"' + name + "\" <sip:a@example.org>").layers.at(0).fields["from"]["display"].text());
  };
  EXPECT_EQ(display_name("Zoe; Smith, Jr"), "Zoe; Smith, Jr");
  EXPECT_EQ(display_name("Zoë"), "Zoë");
  EXPECT_EQ(display_name("Zo\xeb"), "Zo\uFFFD");
}

TEST(Wireshark, when_asn1_is_read_either_way_then_each_value_is_given_once) {
  using testing::ElementsAre;
  const auto numbers = [](Field::Range fields) {
    std::vector<std::int64_t> found;
    for (const Field field : fields) found.push_back(field.number().value_or(-1));
    return found;
  };
  const Pdu sib1{Syntax::nr_dl_sch, Direction::downlink, *from_hex("40000024c4070000000008")};
  const Pdu release{Syntax::nr_dl_dcch, Direction::downlink, *from_hex("1020000000091a00002b00")};
  // A UEContextReleaseCommand with a pair of identifiers.
  const Pdu command{Syntax::s1ap, std::nullopt, *from_hex("0017001000000200630004000700090002400120")};
  for (const auto read : {dissect_without_shortcuts, +[](const Pdu& pdu) { return dissect_by_grammar(pdu).value(); }}) {
    EXPECT_THAT(numbers(read(sib1).layers.at(0).fields["plmn"].children()), ElementsAre(2, 6, 2, 0, 7));
    EXPECT_THAT(numbers(read(release).layers.at(0).fields["suspendConfig"].children()), ElementsAre(0x1234, 0x56));
    EXPECT_THAT(numbers(read(command).layers.at(0).fields.all("core_id")), ElementsAre(7));
    EXPECT_THAT(numbers(read(command).layers.at(0).fields.all("ran_id")), ElementsAre(9));
  }
}

// RFC 3261 20.33.
TEST(Wireshark, when_retry_after_has_a_comment_or_parameters_then_its_number_is_read) {
  for (const std::string value : {"120", "120;duration=3600", "120 (busy: try later)", "\r\n 120 ;duration=1"}) {
    const std::string text = "SIP/2.0 503 Busy\r\nRetry-After: " + value + "\r\nContent-Length: 0\r\n\r\n";
    const Pdu pdu{Syntax::sip, std::nullopt, to_bytes(as_bytes(text))};
    for (const Dissection& read : {dissect_here(pdu).outer, dissect_without_shortcuts(pdu)})
      EXPECT_EQ(read.layers.at(0).fields["retry_after"].number(), 120) << value;
  }
}

TEST(Wireshark, when_a_pdu_follows_another_then_it_has_its_own_fields_and_no_others) {
  for (int round = 0; round < 3; ++round) {
    EXPECT_EQ(sip_from("<sip:a@example.org>;tag=1").layers.at(0).fields["from"]["tag"].text(), "1");
    EXPECT_FALSE(sip_from("<sip:a@example.org>").layers.at(0).fields["from"]["tag"]);
  }
}

TEST(Wireshark, when_more_nas_messages_come_than_are_remembered_then_each_keeps_its_own_values) {
  for (int number = 0; number < 2000; ++number) {
    const auto session = static_cast<std::uint8_t>(1 + number % 15);
    const auto transaction = static_cast<std::uint8_t>(1 + number % 67);
    const Dissections release_complete = dissect_here({Syntax::nas_5gs, {}, {0x2e, session, transaction, 0xd4}});
    const Fields& fields = release_complete.inner.at(0).second.layers.at(0).fields;
    ASSERT_EQ(fields["session_id"].number(), session);
    ASSERT_EQ(fields["pti"].number(), transaction);
  }
}

TEST(Wireshark, when_two_protocols_have_the_same_bytes_then_each_reads_them_its_own_way) {
  const Bytes message{0x07, 0x46};
  EXPECT_EQ(nas_name(Syntax::nas_eps, message), "emm.DetachAccept");
  EXPECT_NE(nas_name(Syntax::dtap, message), "emm.DetachAccept");
}

}  // namespace
}  // namespace sigverdict::test
