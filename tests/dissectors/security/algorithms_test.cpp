#include <gtest/gtest.h>

#include "dissectors/security/ciphers.h"
#include "dissectors/security/esp_security.h"
#include "dissectors/security/key_derivation.h"
#include "tests/dissectors/security/support.h"

namespace sigverdict {
namespace {

constexpr Direction up = Direction::uplink;
constexpr Direction down = Direction::downlink;

TEST(Aka, when_milenage_gets_the_sets_of_ts_35_208_then_it_gives_their_keys) {
  for (const MilenageSet& set : {set_1, set_2}) {
    EXPECT_EQ(derive_opc(block(set.k), block(set.op)), block(set.opc));
    EXPECT_EQ(authenticate(set.credentials(), set.challenge()), set.keys());
  }
  EXPECT_FALSE(authenticate(set_1.credentials(), set_2.challenge()));
}

TEST(Aka, when_the_test_usim_is_challenged_then_its_keys_are_rotations_of_k_xor_rand) {
  Credentials usim{AkaAlgorithm::test_xor, block("000102030405060708090a0b0c0d0e0f")};
  const Challenge challenge{block("34343434343434343434343434343434"), block("37303132333d8000343536373030b233")};
  const SessionKeys keys{block("353637303132333c3d3e3f38393a3b34"), block("3637303132333c3d3e3f38393a3b3435")};
  EXPECT_EQ(authenticate(usim, challenge), keys);
  usim.k[0] ^= 1;
  EXPECT_FALSE(authenticate(usim, challenge));
}

// The expected value was computed with Python's hmac from TS 33.501 A.2 and A.6.
TEST(KeyDerivation, when_the_mnc_has_three_digits_then_the_serving_network_name_has_them_in_order) {
  EXPECT_EQ(to_hex(derive_kseaf(set_1.keys(), block(set_1.autn), {0x13, 0x00, 0x14})),
            "e971fbdff952c77e4565e5300035e837db474c5d0f62cda575f4dc0ac3542c4f");
}

// TS 33.401 C.1, test set 1, as far as its last whole byte.
TEST(Ciphers, when_eea2_gets_the_published_input_then_it_gives_the_published_output) {
  EXPECT_EQ(apply_cipher(Algorithm::aes, block("d3c5d592327fb11c4035c6680af8c6d1"), 0x398a59b4, 0x15, down,
                         hex("981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1")),
            hex("e9fed8a63d155304d71df20bf3e82214b20ed7dad2f233dc3c22d7bdeeed8e"));
}

// TS 33.401 C.2, test set 2.
TEST(Ciphers, when_eia2_gets_the_published_input_then_it_gives_the_published_mac) {
  EXPECT_EQ(compute_mac(Algorithm::aes, block("d3c5d592327fb11c4035c6680af8c6d1"), 0x398a59b4, 0x1a, down,
                        hex("484583d5afe082ae")),
            0xb93787e6);
}

TEST(Ciphers, when_an_algorithm_is_missing_then_it_is_named_and_gives_nothing) {
  const auto reserved = static_cast<Algorithm>(5);
  EXPECT_EQ(missing_algorithm(System::fivegs, reserved, Algorithm::aes).value().reason, "NEA5 is not supported");
  EXPECT_FALSE(apply_cipher(reserved, {}, 0, 0, up, hex("00")));
  EXPECT_FALSE(missing_algorithm(System::eps, Algorithm::null, Algorithm::aes));
  if (!available(Algorithm::zuc)) {
    EXPECT_EQ(missing_algorithm(System::eps, Algorithm::aes, Algorithm::zuc).value().reason,
              "128-EIA3 (ZUC) is not available in this build");
  }
}

class StreamCiphers : public testing::Test {
  void SetUp() override {
    if (!available(Algorithm::zuc)) GTEST_SKIP() << "built without intel-ipsec-mb";
  }
};

// UEA2 test set 3, which TS 33.401 C.3 takes over.
TEST_F(StreamCiphers, when_eea1_gets_the_published_input_then_it_gives_the_published_output) {
  EXPECT_EQ(apply_cipher(Algorithm::snow3g, block("5acb1d644c0d51204ea5f1451010d852"), 0xfa556b26, 3, down,
                         hex("ad9c441f890b38c457a49d421407e8")),
            hex("ba0f31300334c56b52a7497cbac046"));
}

// TS 33.401 C.4, test set 1.
TEST_F(StreamCiphers, when_eia1_gets_the_published_input_then_it_gives_the_published_mac) {
  EXPECT_EQ(compute_mac(Algorithm::snow3g, block("2bd6459f82c5b300952c49104881ff48"), 0x38a6f056, 0x1f, up,
                        hex("3332346263393861373479")),
            0x731f1165U);
}

// 128-EEA3 test set 1, as far as its last whole byte.
TEST_F(StreamCiphers, when_eea3_gets_the_published_input_then_it_gives_the_published_output) {
  EXPECT_EQ(apply_cipher(Algorithm::zuc, block("173d14ba5003731d7a60049470f00a29"), 0x66035492, 0x0f, up,
                         hex("6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b2")),
            hex("a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc8"));
}

// No published 128-EIA3 message is whole bytes. But the MAC is the xor of 32-bit windows on the key stream: one at each
// bit that is set, one at the length and one at the last word. Messages of whole bytes reveal each of them.
TEST_F(StreamCiphers, when_eia3_gets_the_published_input_then_it_gives_the_published_mac) {
  const auto mac = [](const Bytes& message) {  // Test set 3.
    return compute_mac(Algorithm::zuc, block("c9e6cec4607c72db000aefa88385ab0a"), 0xa94059da, 0x0a, down, message)
        .value();
  };
  const auto set_bits = [&](const Bytes& message) { return mac(message) ^ mac(Bytes(message.size())); };
  const auto window = [&](std::size_t bit) {
    Bytes message(bit / 8 + 1);
    message.back() = static_cast<std::uint8_t>(0x80 >> bit % 8);
    return set_bits(message);
  };
  const Bytes message =
      hex("983b41d47d780c9e1ad11d7eb70391b1de0b35da2dc62f83e7b78d6306ca0ea07e941b7be9"
          "1348f9fcb170e2217fecd97f9f68adb16e5d7d21e569d280ed775cebde3f4093c5388100");
  EXPECT_EQ(set_bits(message) ^ window(577) ^ window(640), 0xfae8ff0b);
  EXPECT_EQ(mac(message), set_bits(message) ^ window(584) ^ window(640));
}

TEST_F(StreamCiphers, when_data_is_longer_than_zuc_takes_then_nothing_is_made_up) {
  const auto longest = apply_cipher(Algorithm::zuc, {}, 0, 0, up, Bytes(8188));
  EXPECT_NE(longest.value(), Bytes(8188));
  EXPECT_FALSE(apply_cipher(Algorithm::zuc, {}, 0, 0, up, Bytes(8189)));
}

// "REGISTER" as UDP under the keys of set 1, sealed with Python's cryptography package.
const char* const nonce = "I1U8vpY3qJ0hiuZNrke/NVXzKLQ1d7m5Sp/6w1Tfr7NzcnY=";
const std::array esp_packets{
    "0000000100000001000102030405060708090a0b0c0d0e0f1de967c9549d0e52bffda2b638b4ccf5ea932178252654d6ebe36116",
    "0000000200000001000102030405060708090a0b0c0d0e0f1de967c9549d0e52bffda2b638b4ccf52c2503c1cd4dfb4fae1d488a",
    "000000030000000100010203040506072ac6b70da103207131fe55b6c45fe02f6e9c1c0c1c735169879776e8",
    "000000040000000100010203040506072ac6b70da103207131fe55b6c45fe02f8bd8d3b36176d04b266e2841",
    "00000005000000015245474953544552010202110c8e7a52a8e3ca9278408e05"};

TEST(Esp, when_the_challenge_verifies_then_packets_of_every_algorithm_open) {
  const KeyRing ring("keys.csv", {{"001010000000002", set_2.credentials()}, {"001010000000001", set_1.credentials()}});
  EspSecurity esp(&ring);
  ASSERT_TRUE(esp.add_challenge(nonce));
  for (int round = 0; round < 2; ++round) {  // By trial, then as remembered.
    for (const char* packet : esp_packets) {
      const EspPayload payload = esp.open(hex(packet)).value();
      EXPECT_EQ(payload.next_header, 17);
      EXPECT_EQ(as_text(payload.data), "REGISTER");
    }
  }
}

TEST(Esp, when_the_key_is_wrong_or_absent_then_nothing_opens) {
  const KeyRing ring("keys.csv", {{"", set_2.credentials()}});
  EspSecurity esp(&ring);
  EXPECT_FALSE(esp.add_challenge(nonce));
  EXPECT_FALSE(esp.add_challenge("c2hvcnQ="));
  EXPECT_FALSE(esp.open(hex(esp_packets[0])));
  EXPECT_FALSE(EspSecurity(nullptr).add_challenge(nonce));
}

TEST(Esp, when_a_core_hop_gives_new_keys_then_the_old_ones_still_serve) {
  EspSecurity esp(nullptr);
  esp.add_keys(block(set_1.ck), block(set_1.ik));
  esp.add_keys(block(set_2.ck), block(set_2.ik));
  EXPECT_TRUE(esp.open(hex(esp_packets[2])));
}

TEST(Esp, when_a_packet_is_damaged_or_cut_then_it_does_not_open) {
  EspSecurity esp(nullptr);
  esp.add_keys(block(set_1.ck), block(set_1.ik));
  const Bytes packet = hex(esp_packets[0]);
  ASSERT_TRUE(esp.open(packet));
  for (std::size_t i = 0; i < packet.size(); ++i) {
    Bytes damaged = packet;
    damaged[i] ^= 1;
    EXPECT_FALSE(esp.open(damaged));
    EXPECT_FALSE(esp.open(ByteView(packet).first(i)));
  }
}

}  // namespace
}  // namespace sigverdict
