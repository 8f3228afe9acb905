#include "model/ip_address.h"

#include <gtest/gtest.h>

#include <set>

namespace sigverdict {
namespace {

IpAddress parsed(std::string_view text) { return IpAddress::parse(text).value_or(IpAddress()); }

// A tunnel's inner address takes the place of its outer one.
TEST(IpAddress, KeepsNothingOfTheOneThatItReplaces) {
  IpAddress address = parsed("2001:db8::1");
  const IpAddress inner = parsed("192.0.2.1");
  address.assign(inner.bytes());
  EXPECT_EQ(address.text(), "192.0.2.1");
  EXPECT_TRUE(address == inner);
  EXPECT_EQ(address.hash(), inner.hash());

  address.assign(inner.bytes().first(3));
  EXPECT_TRUE(address == IpAddress());
}

// Tables of UEs are keyed by the hash alone.
TEST(IpAddress, HashesDifferWithinAPoolAndBetweenFamilies) {
  std::set<std::uint64_t> hashes{IpAddress().hash(), parsed("0.0.0.0").hash(), parsed("::").hash(),
                                 parsed("a2d::").hash()};
  for (unsigned host = 0; host < 65'536; ++host) {
    const std::array<std::uint8_t, 4> bytes{10, 45, static_cast<std::uint8_t>(host >> 8),
                                            static_cast<std::uint8_t>(host)};
    hashes.insert(IpAddress(bytes).hash());
  }
  EXPECT_EQ(hashes.size(), 65'540U);
}

}  // namespace
}  // namespace sigverdict
