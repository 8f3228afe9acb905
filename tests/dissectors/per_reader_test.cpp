#include "dissectors/wireshark/per_reader.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <iostream>
#include <random>

#include "dissectors/wireshark/library.h"
#include "tests/support/pdus.h"

namespace sigverdict::test {
namespace {

std::vector<Pdu> asn1_in(const std::vector<std::string>& files) {
  std::vector<Pdu> pdus = pdus_in(files);
  std::erase_if(pdus, [](const Pdu& pdu) {
    const std::string& stratum = vocabulary().find_protocol(info(pdu.syntax).protocol)->stratum->name;
    return stratum != "ran" && stratum != "rrc";
  });
  return pdus;
}

bool is_read_by_grammar_as_by_wireshark(const Pdu& pdu) {
  const std::optional<Dissection> own = dissect_by_grammar(pdu);
  if (!own) return false;
  EXPECT_EQ(listing(*own), listing(dissect_without_shortcuts(pdu)))
      << info(pdu.syntax).dissector << ' ' << to_hex(pdu.bytes);
  return true;
}

void expect_most_to_be_read_by_grammar(const std::vector<Pdu>& pdus) {
  std::map<std::string_view, std::pair<int, int>> read_of_all;
  for (const Pdu& pdu : pdus) {
    auto& [read, all] = read_of_all[info(pdu.syntax).protocol];
    read += is_read_by_grammar_as_by_wireshark(pdu) ? 1 : 0;
    ++all;
  }
  for (const auto& [protocol, counts] : read_of_all) {
    std::cout << protocol << ": " << counts.first << " of " << counts.second << " distinct PDUs\n";
    EXPECT_GT(2 * counts.first, counts.second) << protocol;
  }
}

// A changed bit often gives another message that is sound, with types that no capture has.
void expect_damage_to_be_read_alike(const std::vector<Pdu>& pdus) {
  constexpr std::size_t rounds = 200'000;
  std::mt19937 random(17);  // NOLINT(cert-msc32-c,cert-msc51-cpp): a failure must come again.
  std::size_t read = 0;
  for (std::size_t round = 0; round < rounds && !testing::Test::HasFailure(); ++round) {
    Pdu pdu = pdus[random() % pdus.size()];
    if (round % 8 == 0) pdu.bytes.resize(random() % (2 * pdu.bytes.size() + 8));
    for (std::size_t flips = 1 + random() % 3; flips > 0 && !pdu.bytes.empty(); --flips)
      pdu.bytes[random() % pdu.bytes.size()] ^= static_cast<std::uint8_t>(1 << random() % 8);
    read += is_read_by_grammar_as_by_wireshark(pdu) ? 1U : 0U;
  }
  EXPECT_GT(read, rounds / 10);
}

TEST(PerReader, when_the_traces_are_read_then_most_pdus_need_no_dissector_and_all_are_as_wireshark_reads_them) {
  expect_most_to_be_read_by_grammar(asn1_in(all_trace_files()));
}

TEST(PerReader, when_pdus_are_damaged_at_random_then_they_are_left_to_wireshark_or_as_it_reads_them) {
  expect_damage_to_be_read_alike(asn1_in(all_trace_files()));
}

TEST(PerReader, when_public_captures_are_read_whole_and_damaged_then_they_are_as_wireshark_reads_them) {
  const std::filesystem::path folder = SOURCE_DIR "/../shared/captures";
  if (!std::filesystem::is_directory(folder)) GTEST_SKIP() << "there is no ../shared";
  std::vector<std::string> files;
  for (const std::filesystem::directory_entry& file : std::filesystem::directory_iterator(folder)) {
    if (file.path().extension().string().starts_with(".pcap")) files.push_back(file.path());
  }
  std::ranges::sort(files);
  const std::vector<Pdu> pdus = asn1_in(files);
  expect_most_to_be_read_by_grammar(pdus);
  expect_damage_to_be_read_alike(pdus);
}

// A UEContextReleaseComplete with its two identifiers, and an RRCSetupRequest.
const Pdu release_complete{Syntax::ngap, std::nullopt, *from_hex("2029000f000002000a40020007005540020009")};
const Pdu setup_request{Syntax::nr_ul_ccch, Direction::uplink, *from_hex("1000000000e6")};

TEST(PerReader, when_a_pdu_is_cut_short_then_it_is_left_to_wireshark) {
  Pdu pdu = release_complete;
  const std::optional<Dissection> whole = dissect_by_grammar(pdu);
  ASSERT_TRUE(whole);
  EXPECT_EQ(whole->layers.at(0).kind->name, "UEContextReleaseComplete");
  EXPECT_EQ(whole->layers.at(0).fields["core_id"].number(), 7);
  EXPECT_EQ(whole->layers.at(0).fields["ran_id"].number(), 9);
  while (!pdu.bytes.empty()) {
    pdu.bytes.pop_back();
    EXPECT_FALSE(dissect_by_grammar(pdu)) << pdu.bytes.size();
  }
}

TEST(PerReader, when_wireshark_reads_a_pdu_otherwise_then_its_new_types_are_left_to_wireshark_and_others_are_not) {
  start_wireshark();
  PerReader reader;
  for (const Pdu* pdu : {&release_complete, &setup_request}) {
    ASSERT_NE(reader.read(*pdu, {}, false), nullptr);
    EXPECT_TRUE(reader.needs_confirmation());
    reader.confirm(pdu == &setup_request);
  }
  EXPECT_EQ(reader.read(release_complete, {}, false), nullptr);
  EXPECT_NE(reader.read(setup_request, {}, false), nullptr);
  EXPECT_FALSE(reader.needs_confirmation());
}

}  // namespace
}  // namespace sigverdict::test
