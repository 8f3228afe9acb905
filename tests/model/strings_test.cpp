#include "model/strings.h"

#include <gtest/gtest.h>

namespace sigverdict {
namespace {

// Short texts are compared in overlapping words, whose width depends on the length.
TEST(IsSameText, when_one_byte_or_the_length_differs_then_it_is_false) {
  for (std::string text; text.size() < 40; text += static_cast<char>('a' + text.size() % 26)) {
    EXPECT_TRUE(is_same_text(text, std::string(text))) << text;
    EXPECT_FALSE(is_same_text(text, text + '\0')) << text;
    for (std::size_t place = 0; place < text.size(); ++place) {
      std::string other = text;
      other[place] = to_upper(other[place]);
      EXPECT_FALSE(is_same_text(text, other)) << other;
      EXPECT_TRUE(equal_ignoring_case(text, other)) << other;
    }
  }
}

}  // namespace
}  // namespace sigverdict
