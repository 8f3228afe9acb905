#include <gmock/gmock.h>

#include "dissectors/security/key_file.h"
#include "model/error.h"
#include "model/text_file.h"
#include "tests/dissectors/security/support.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;

const std::string k = set_1.k;
const std::string opc = set_1.opc;

std::string replaced(std::string_view text, char old, std::string_view by) {
  std::string result;
  for (const char c : text) result += c == old ? by : std::string_view(&c, 1);
  return result;
}

std::string as_utf16(std::string_view ascii) {
  std::string wide = "\xff\xfe";
  for (const char c : ascii) wide += {c, '\0'};
  return wide;
}

std::string error_of(const std::string& text) {
  try {
    parse_key_file(text, "keys");
    return "";
  } catch (const UserError& error) {
    return error.what();
  }
}

void for_each_sample(void (*check)(const fs::path&, const std::string&)) {
  std::size_t count = 0;
  for (const fs::directory_entry& file : fs::directory_iterator(SOURCE_DIR "/tests/cli/keys")) {
    SCOPED_TRACE(file.path().string());
    check(file.path(), read_text_file(file.path(), 1 << 20));
    ++count;
  }
  EXPECT_GT(count, 10U);
}

TEST(KeyFormats, when_saved_on_windows_or_by_a_spreadsheet_then_each_gives_the_same_subscriber) {
  for_each_sample([](const fs::path& path, const std::string& text) {
    const std::string windows = replaced(text, '\n', "\r\n");
    std::vector<std::string> forms{text, windows, "\xef\xbb\xbf" + windows, as_utf16(windows)};
    if (path.extension() == ".csv" && path.stem() != "open5gs-security")
      forms.push_back(as_utf16(replaced(windows, ',', ";")));
    for (const std::string& form : forms) {
      const KeyRing ring = parse_key_file(decode_text(form), "keys");
      EXPECT_EQ(ring.subscribers().front().imsi, "001010000000001");
      EXPECT_EQ(ring.subscribers().front().credentials, set_1.credentials());
    }
  });
}

TEST(KeyFormats, when_cut_or_damaged_anywhere_then_no_error_shows_a_key) {
  for_each_sample([](const fs::path& /*path*/, const std::string& text) {
    for (std::size_t at = 0; at < text.size(); ++at) {
      for (const std::string& damaged : {text.substr(0, at), std::string(text).replace(at, 1, "\"")}) {
        const std::string error = error_of(damaged);
        for (const char* start : {"465b5", "465B5", "cd63c", "CD63C", "cdc20", "a6bc", "2baf"})
          ASSERT_EQ(error.find(start), std::string::npos) << error;
      }
    }
  });
}

TEST(KeyFormats, when_something_is_wrong_then_the_error_names_the_place) {
  const std::string good = R"({"imsi": "001010000000001", "k": ")" + k + R"(", "opc": ")" + opc + "\"}\n";
  const std::pair<std::string, const char*> rows[] = {
      {good + R"({"imsi": "001010000000002", "k": "12ab"})", "keys, subscriber 2: k has 4"},
      {good + R"({"imsi": 1010000000002, "k": "12ab"})", "keys, subscriber 2: imsi has 13 digits"},
      {good + "{\"imsi\"\n\"1\"}", "keys, line 3: the JSON is malformed"},
      {good + "{\"imsi\": ", "keys, line 2: the JSON is cut short"},
      {"// Exported\n" + good + R"({"imsi": "001010000000002", "k": ""})", "keys, subscriber 2: k is empty"},
      {"\n", "keys: the file is empty"},
      {R"({"imsi": "001010000000001"})", "keys: no subscriber"},
      {std::string(100'000, '['), "keys: it is nested"},
      {"supi: imsi-001010000000001\nkey: " + k + "\nop: " + opc + "\nopType: x", "at line 2: op_type is neither"},
      {"supi: imsi-001010000000001\nkey: 'a\n", "the YAML is malformed"},
      {"[usim]\nmode = pcsc\n", "keys, section [usim]: imsi is empty"},
      {"uicc0 = {\nimsi = ;\n}", "keys, line 2: syntax error"},
      {"uicc0 = {}\n" + std::string(300'000, '\n'), "at most 256 KiB"}};
  for (const auto& [text, error] : rows) EXPECT_THAT(error_of(text), testing::HasSubstr(error));
}

TEST(KeyFormats, when_srsue_has_the_test_usim_then_its_unused_opc_does_not_matter) {
  const KeyRing ring = parse_key_file("[usim]\nalgo=xor\nopc=" + opc + "\nk=" + k + "\nimsi=001010123456789", "keys");
  EXPECT_EQ(ring.subscribers().front().credentials.algorithm, AkaAlgorithm::test_xor);
}

TEST(KeyFormats, when_a_table_has_a_title_or_columns_like_another_format_then_it_is_still_a_table) {
  const std::string table = "supi,IMSI,K,OPc\nx,001010000000001," + k + "," + opc + "\n";
  for (const char* title : {"", "[Lab SIMs]\n", "Key: see the safe\n", "UE1 = the phone\n"})
    EXPECT_EQ(error_of(title + table), "") << title;
}

}  // namespace
}  // namespace sigverdict
