#include "model/text_file.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

#include "model/error.h"

namespace sigverdict {
namespace {

using namespace std::string_view_literals;

TEST(DecodeText, when_lines_end_in_crlf_or_cr_then_they_end_in_lf) {
  EXPECT_EQ(decode_text("a\r\nb\rc\n\r\nd\r"), "a\nb\nc\n\nd\n");
}

TEST(DecodeText, when_there_is_a_byte_order_mark_then_it_names_the_encoding_and_is_dropped) {
  EXPECT_EQ(decode_text("\xEF\xBB\xBFk\xC3\xA9"), "ké");
  EXPECT_EQ(decode_text("\xFF\xFEk\0\xE9\0"sv), "ké");
  EXPECT_EQ(decode_text("\xFE\xFF\0k\0\xE9"sv), "ké");
  EXPECT_EQ(decode_text("\xFF\xFE\0\0k\0\0\0"sv), "k");
  EXPECT_EQ(decode_text("\0\0\xFE\xFF\0\0\0k"sv), "k");
}

TEST(DecodeText, when_wide_text_has_no_mark_then_it_is_recognised) {
  EXPECT_EQ(decode_text("o\0p\0\r\0\n\0"sv), "op\n");
  EXPECT_EQ(decode_text("\0o\0p"sv), "op");
  EXPECT_EQ(decode_text("o\0\0\0p\0\0\0"sv), "op");
  EXPECT_EQ(decode_text("\0\0\0o\0\0\0p"sv), "op");
}

TEST(DecodeText, when_utf16_has_surrogates_then_pairs_join_and_strays_are_replaced) {
  EXPECT_EQ(decode_text("\xFF\xFE\x3D\xD8\xF1\xDC\x3D\xD8"sv), "\U0001F4F1\uFFFD");
}

TEST(DecodeText, when_bytes_are_not_utf8_then_they_are_windows_1252) {
  EXPECT_EQ(decode_text("cl\xE9 \x80 \x93x\x94 \xC3\xA9"), "clé € “x” é");
  EXPECT_EQ(decode_text("\xC0\xAF"), "À¯");
}

class ReadTextFile : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove(path_); }
  void write(std::string_view content) const { std::ofstream(path_, std::ios::binary) << content; }
  std::string cause() const {
    try {
      return "no error: " + read_text_file(path_, 16);
    } catch (const UserError& error) {
      const std::string prefix = "cannot read " + path_.string() + ": ";
      EXPECT_TRUE(std::string_view(error.what()).starts_with(prefix));
      return std::string(error.what()).substr(prefix.size());
    }
  }

  std::filesystem::path path_ = testing::TempDir() + "sigverdict-text-" + std::to_string(getpid());
};

TEST_F(ReadTextFile, when_the_file_is_text_then_it_is_decoded) {
  write("\xFF\xFEk\0\r\0\n\0"sv);
  EXPECT_EQ(read_text_file(path_, 8), "k\n");
}

TEST_F(ReadTextFile, when_the_file_is_missing_then_the_error_says_so) {
  EXPECT_EQ(cause(), "No such file or directory");
}

TEST_F(ReadTextFile, when_the_path_is_a_directory_then_the_error_says_so) {
  std::filesystem::create_directory(path_);
  EXPECT_EQ(cause(), "it is a directory");
}

TEST_F(ReadTextFile, when_the_file_is_a_capture_then_it_is_called_binary) {
  write("\xD4\xC3\xB2\xA1\x02\0\x04\0\0\0\0\0\0\0\0\0\0\0\x04\0"sv);
  EXPECT_EQ(cause(), "it is a binary file, not text");
}

TEST_F(ReadTextFile, when_the_file_is_too_large_then_the_error_names_the_limit) {
  write(std::string(17, 'x'));
  EXPECT_EQ(cause(), "it is larger than the limit of 16 bytes");
}

}  // namespace
}  // namespace sigverdict
