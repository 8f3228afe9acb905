#include <gtest/gtest.h>

#include "dissectors/security/ciphers.h"
#include "dissectors/security/key_derivation.h"
#include "dissectors/security/nas_security.h"
#include "dissectors/security/pdcp_security.h"
#include "tests/dissectors/security/support.h"

namespace sigverdict {
namespace {

constexpr Direction up = Direction::uplink;
constexpr Direction down = Direction::downlink;
constexpr Plmn home{0x00, 0xF1, 0x10};
constexpr Plmn visited{0x13, 0x00, 0x14};
const std::string imsi = "001010000000001";

Bytes byte(unsigned value) { return {static_cast<std::uint8_t>(value)}; }

Bytes damaged(Bytes pdu) {
  pdu.back() ^= 1;
  return pdu;
}

template <typename Pdu>
std::string outcome(const Pdu& pdu) {
  constexpr std::array names{"plain", "unknown", "ciphered", "bad_mac"};
  return names.at(static_cast<std::size_t>(pdu.status));
}

/// Both ends of one NAS security context.
struct Peers {
  Peers(System of, const MilenageSet& set, Ksi key_set, Plmn network = home)
      : system(of),
        ksi(key_set),
        challenge(set.challenge()),
        root(of == System::eps ? derive_kasme(set.keys(), challenge.autn, network)
                               : derive_kamf(derive_kseaf(set.keys(), challenge.autn, network), imsi, hex("0000"))) {}

  Bytes message(std::string_view from_type_on) const {
    return join({hex(system == System::eps ? "07" : "7e00"), hex(from_type_on)});
  }
  Bytes authentication_request() const {
    if (system == System::eps) return join({message("52"), byte(ksi), challenge.rand, byte(16), challenge.autn});
    return join({message("56"), byte(ksi), hex("02000021"), challenge.rand, hex("2010"), challenge.autn});
  }
  Bytes plain_command(std::string_view options = "") const {
    const unsigned algorithms = static_cast<unsigned>(cipher) << 4 | static_cast<unsigned>(integrity);
    return join({message("5d"), byte(algorithms), byte(ksi), hex("02f0f0"), hex(options)});
  }
  Bytes command(std::uint32_t count = 0) const { return protect(3, down, count, plain_command()); }
  Bytes complete(std::uint32_t count = 0) const { return protect(4, up, count, message("5e")); }
  Bytes status() const { return message(system == System::eps ? "606f" : "646f"); }
  Bytes traffic(Direction direction, std::uint32_t count) const { return protect(2, direction, count, status()); }

  std::uint8_t bearer() const { return system == System::fivegs; }
  Bytes encipher(Direction direction, std::uint32_t count, ByteView data) const {
    const Key128 key = derive_algorithm_key(system, root, KeyUse::nas_cipher, cipher);
    return apply_cipher(cipher, key, count, bearer(), direction, data).value();
  }
  Bytes mac(Direction direction, std::uint32_t count, ByteView data) const {
    const Key128 key = derive_algorithm_key(system, root, KeyUse::nas_integrity, integrity);
    return to_bytes(big_endian(compute_mac(integrity, key, count, bearer(), direction, data).value()));
  }
  Bytes protect(unsigned header, Direction direction, std::uint32_t count, const Bytes& plain) const {
    const Bytes covered = join({byte(count), header % 2 == 0 ? encipher(direction, count, plain) : plain});
    const Bytes prefix = system == System::eps ? byte(header << 4 | 7) : join({byte(0x7E), byte(header)});
    return join({prefix, mac(direction, count, covered), covered});
  }
  Bytes short_service_request(std::uint32_t count) const {
    const Bytes covered = join({byte(0xC7), byte(unsigned{ksi} << 5 | (count & 0x1F))});
    return join({covered, ByteView(mac(up, count, covered)).last(2)});
  }

  System system;
  Ksi ksi;
  Challenge challenge;
  Key256 root;
  Algorithm cipher = Algorithm::aes;
  Algorithm integrity = Algorithm::aes;
};

void secure(NasSecurity& nas, const Peers& peers) {
  nas.open(down, peers.authentication_request());
  nas.open(down, peers.command());
  nas.open(up, peers.complete());
}

void expect_read(NasSecurity& nas, const Peers& peers, Direction direction, std::uint32_t count) {
  const NasPdu pdu = nas.open(direction, peers.traffic(direction, count));
  EXPECT_EQ(outcome(pdu), "plain") << "COUNT " << count << ": " << pdu.reason;
  EXPECT_EQ(pdu.plain, peers.status());
  EXPECT_EQ(pdu.count, count);
}

// Two rows for one IMSI stand in for two challenges of one USIM.
const KeyRing ring("keys.csv", {{imsi, set_1.credentials()}, {imsi, set_2.credentials()}});

class Nas : public testing::TestWithParam<System> {
 protected:
  std::string reason_with(const KeyRing* keys) const {
    NasSecurity other(GetParam(), keys);
    other.set_imsi(imsi);
    secure(other, peers);
    const NasPdu pdu = other.open(up, peers.traffic(up, 1));
    EXPECT_EQ(outcome(pdu), "ciphered");
    EXPECT_FALSE(pdu.advice.empty());
    return pdu.reason;
  }

  NasSecurity nas{GetParam(), &ring};
  NasSecurity keyless{GetParam(), nullptr};
  Peers peers{GetParam(), set_1, 1};
  Peers next{GetParam(), set_2, 2};
};
INSTANTIATE_TEST_SUITE_P(Systems, Nas, testing::Values(System::eps, System::fivegs),
                         [](const auto& test) { return test.param == System::eps ? "eps" : "fivegs"; });

TEST_P(Nas, when_the_key_is_given_then_every_algorithm_is_read) {
  for (const Algorithm algorithm : {Algorithm::snow3g, Algorithm::aes, Algorithm::zuc}) {
    if (!available(algorithm)) continue;
    peers.cipher = peers.integrity = algorithm;
    secure(nas, peers);
    expect_read(nas, peers, down, 1);
    expect_read(nas, peers, up, 1);
    EXPECT_EQ(nas.cipher(), algorithm);
  }
  EXPECT_FALSE(nas.key_rejected());
}

TEST_P(Nas, when_it_cannot_be_deciphered_then_the_reason_says_why) {
  const std::string start = "ciphered with " + cipher_name(GetParam(), Algorithm::aes) + ", and ";
  const KeyRing wrong("wrong.csv", {{"", set_2.credentials()}});
  const KeyRing foreign("other.csv", {{"001010000000002", set_1.credentials()}});
  EXPECT_EQ(reason_with(nullptr), start + "no key was given");
  EXPECT_EQ(reason_with(&wrong), start + "no key in wrong.csv verifies the AUTN: the key is wrong");
  EXPECT_EQ(reason_with(&foreign), start + "other.csv has no key for IMSI " + imsi);

  nas.open(down, peers.command());
  EXPECT_EQ(nas.open(up, peers.complete()).reason,
            start + "the authentication that made its keys is not in the capture");

  NasSecurity rejected(GetParam(), &wrong);
  secure(rejected, peers);
  EXPECT_TRUE(rejected.key_rejected());
}

TEST_P(Nas, when_the_build_lacks_the_cipher_then_the_reason_names_it) {
  peers.cipher = available(Algorithm::zuc) ? static_cast<Algorithm>(4) : Algorithm::zuc;
  nas.open(down, peers.authentication_request());
  nas.open(down, peers.command());
  Peers sender = peers;
  sender.cipher = Algorithm::aes;
  const NasPdu pdu = nas.open(up, sender.complete());
  EXPECT_EQ(outcome(pdu), "ciphered");
  EXPECT_TRUE(pdu.reason.ends_with(missing_algorithm(GetParam(), peers.cipher, peers.integrity).value().reason));
}

TEST_P(Nas, when_null_ciphering_is_announced_then_no_key_is_needed_until_a_plain_registration) {
  peers.cipher = Algorithm::null;
  secure(keyless, peers);
  EXPECT_EQ(outcome(keyless.open(up, peers.traffic(up, 1))), "plain");
  keyless.open(up, peers.message("4171"));
  const NasPdu pdu = keyless.open(up, peers.traffic(up, 2));
  EXPECT_EQ(outcome(pdu), "unknown");
  EXPECT_EQ(pdu.plain, peers.status());
}

TEST_P(Nas, when_a_pdu_is_damaged_then_its_mac_fails_and_the_next_is_read) {
  for (const Algorithm cipher : {Algorithm::null, Algorithm::aes}) {
    peers.cipher = cipher;
    secure(nas, peers);
    EXPECT_EQ(outcome(nas.open(up, damaged(peers.traffic(up, 1)))), "bad_mac");
    EXPECT_EQ(outcome(nas.open(down, damaged(peers.command(1)))), "bad_mac");
    expect_read(nas, peers, up, 2);
  }
}

TEST_P(Nas, when_frames_are_lost_late_or_repeated_then_count_is_followed_across_the_wrap) {
  secure(nas, peers);
  for (const std::uint32_t count : {200U, 254U, 257U, 255U, 257U, 258U, 900U, 901U}) expect_read(nas, peers, up, count);
}

TEST_P(Nas, when_the_network_authenticates_again_then_the_old_keys_serve_until_the_command) {
  secure(nas, peers);
  nas.open(down, peers.protect(2, down, 1, next.authentication_request()));
  expect_read(nas, peers, up, 1);
  EXPECT_EQ(nas.ksi(), 1);
  nas.open(down, next.command());
  expect_read(nas, peers, up, 2);
  EXPECT_EQ(nas.open(up, next.complete()).plain, next.message("5e"));
  expect_read(nas, next, down, 1);
  EXPECT_EQ(nas.ksi(), 2);
}

TEST_P(Nas, when_a_challenge_with_the_current_ksi_fails_then_the_keys_stay) {
  secure(nas, peers);
  next.ksi = peers.ksi;
  next.challenge.autn.back() ^= 1;
  nas.open(down, peers.protect(2, down, 1, next.authentication_request()));
  nas.open(up, peers.protect(2, up, 1, peers.message(GetParam() == System::eps ? "5c14" : "5914")));
  EXPECT_EQ(nas.open(down, peers.command(2)).count, 2U);
  expect_read(nas, peers, down, 3);
  EXPECT_FALSE(nas.key_rejected());
}

TEST_P(Nas, when_the_ue_rejects_a_repeated_command_then_the_old_algorithms_stay) {
  peers.cipher = Algorithm::null;
  secure(keyless, peers);
  keyless.open(down, next.command());
  keyless.open(down, next.command(1));
  keyless.open(up, peers.message("5f18"));
  EXPECT_EQ(keyless.cipher(), Algorithm::null);
  EXPECT_EQ(keyless.ksi(), 1);
}

TEST_P(Nas, when_the_command_is_lost_then_the_algorithms_are_found_by_trial) {
  nas.open(down, peers.authentication_request());
  EXPECT_EQ(nas.open(up, peers.complete()).plain, peers.message("5e"));
  peers.cipher = Algorithm::null;
  EXPECT_EQ(nas.open(up, peers.complete(1)).plain, peers.message("5e"));
  expect_read(nas, peers, down, 2);
}

TEST_P(Nas, when_the_ue_roams_then_the_mac_picks_the_serving_network) {
  const Peers roaming(GetParam(), set_1, 1, visited);
  secure(nas, roaming);
  EXPECT_EQ(outcome(nas.open(up, roaming.traffic(up, 1))), "ciphered");
  nas.add_serving_network(visited);
  nas.add_serving_network({0x62, 0xF2, 0x10});
  expect_read(nas, roaming, up, 2);
}

TEST_P(Nas, when_an_initial_message_fails_its_mac_then_only_the_current_ksi_makes_it_damaged) {
  secure(nas, peers);
  EXPECT_EQ(outcome(nas.open(up, next.protect(1, up, 9, next.message("4111")))), "bad_mac");
  EXPECT_EQ(outcome(nas.open(up, next.protect(1, up, 9, next.message("4121")))), "plain");
}

TEST_P(Nas, when_a_phone_logs_plain_copies_before_and_after_then_the_context_holds) {
  nas.observe_plain(down, peers.authentication_request());
  nas.observe_plain(down, peers.plain_command());
  EXPECT_EQ(nas.open(down, peers.command()).count, 0U);
  nas.observe_plain(down, peers.plain_command());
  EXPECT_EQ(nas.open(up, peers.complete()).plain, peers.message("5e"));
  nas.observe_plain(up, peers.message("4111"));
  EXPECT_EQ(nas.ksi(), 1);
}

TEST_P(Nas, when_a_protected_pdu_is_cut_anywhere_then_it_is_never_plain) {
  secure(nas, peers);
  for (const Bytes& pdu : {peers.command(1), peers.traffic(down, 1)}) {
    for (std::size_t length = 2; length < pdu.size(); ++length) {
      EXPECT_EQ(outcome(nas.open(down, to_bytes(ByteView(pdu).first(length)))), "bad_mac") << length;
    }
  }
  const Bytes request = next.authentication_request();
  for (std::size_t length = 0; length < request.size(); ++length) {
    EXPECT_FALSE(read_authentication_request(GetParam(), to_bytes(ByteView(request).first(length))));
  }
}

TEST(FiveGsNas, when_the_suci_is_concealed_and_sims_share_a_key_then_the_mac_tells_the_imsi) {
  const KeyRing batch("keys.csv", {{"001010000000000", set_1.credentials()}, {imsi, set_1.credentials()}});
  NasSecurity nas(System::fivegs, &batch);
  secure(nas, Peers(System::fivegs, set_1, 1));
  EXPECT_EQ(nas.imsi(), imsi);
}

TEST(FiveGsNas, when_the_row_is_for_any_imsi_then_the_keys_wait_for_the_imsi) {
  const KeyRing any("keys.csv", {{"", set_1.credentials()}});
  const Peers peers(System::fivegs, set_1, 1);
  NasSecurity nas(System::fivegs, &any);
  secure(nas, peers);
  EXPECT_TRUE(nas.missing_key().reason.starts_with("its keys depend on the IMSI"));
  nas.set_imsi(imsi);
  expect_read(nas, peers, up, 1);
}

TEST(FiveGsNas, when_an_initial_message_has_a_container_then_it_opens_under_the_same_count) {
  const Peers peers(System::fivegs, set_1, 1);
  NasSecurity nas(System::fivegs, &ring);
  NasSecurity keyless(System::fivegs, nullptr);
  const Bytes inner = peers.message("4c31");
  for (NasSecurity* side : {&nas, &keyless}) {
    secure(*side, peers);
    EXPECT_EQ(outcome(side->open(up, peers.protect(1, up, 5, inner))), "plain");
  }
  EXPECT_EQ(nas.open_container(peers.encipher(up, 5, inner)), inner);
  EXPECT_FALSE(keyless.open_container(peers.encipher(up, 5, inner)));
  EXPECT_EQ(nas.access_keys().at(0), derive_access_key(System::fivegs, peers.root, 5));
}

TEST(FiveGsNas, when_a_new_amf_derives_horizontally_then_it_is_done_once) {
  Peers peers(System::fivegs, set_1, 1);
  NasSecurity nas(System::fivegs, &ring);
  secure(nas, peers);
  nas.open(up, peers.protect(1, up, 7, peers.message("4112")));
  peers.root = derive_next_kamf(peers.root, 7);
  for (const std::uint32_t count : {0U, 1U}) {
    EXPECT_EQ(nas.open(down, peers.protect(3, down, count, peers.plain_command("e15722360101"))).count, count);
  }
  expect_read(nas, peers, up, 0);
}

TEST(EpsNas, when_a_short_service_request_comes_then_it_gives_the_count_of_kenb) {
  const Peers peers(System::eps, set_1, 1);
  NasSecurity nas(System::eps, &ring);
  secure(nas, peers);
  expect_read(nas, peers, up, 30);
  const Bytes request = peers.short_service_request(33);
  EXPECT_EQ(nas.open(up, request).plain, request);
  const Key256 kenb = derive_access_key(System::eps, peers.root, 33);
  EXPECT_EQ(nas.access_keys().at(0), kenb);
  EXPECT_EQ(nas.access_keys(1).back(), derive_next_hop(System::eps, peers.root, kenb));
  EXPECT_EQ(outcome(nas.open(up, damaged(peers.short_service_request(34)))), "bad_mac");
}

TEST(EpsNas, when_a_message_is_partly_ciphered_then_its_container_is_deciphered_in_place) {
  const Peers peers(System::eps, set_1, 1);
  NasSecurity nas(System::eps, &ring);
  secure(nas, peers);
  const Bytes start = peers.message("4d10780003");
  const Bytes sent = join({start, peers.encipher(up, 1, hex("5200eb"))});
  EXPECT_EQ(nas.open(up, peers.protect(5, up, 1, sent)).plain, join({start, hex("5200eb")}));
}

class Pdcp : public testing::TestWithParam<System> {
 protected:
  Bytes seal(bool is_srb, std::uint8_t identity, Direction direction, std::uint32_t count, const Bytes& header,
             const Bytes& payload, bool has_mac, Algorithm with_cipher) const {
    const auto key = [&](KeyUse use, Algorithm which) { return derive_algorithm_key(GetParam(), base, use, which); };
    const auto bearer = static_cast<std::uint8_t>(identity - 1);
    const auto mac = compute_mac(integrity, key(is_srb ? KeyUse::rrc_integrity : KeyUse::user_integrity, integrity),
                                 count, bearer, direction, join({header, payload}));
    const Bytes body = has_mac ? join({payload, big_endian(mac.value())}) : payload;
    const Key128 cipher_key = key(is_srb ? KeyUse::rrc_cipher : KeyUse::user_cipher, cipher);
    return join({header, apply_cipher(with_cipher, cipher_key, count, bearer, direction, body).value()});
  }
  Bytes srb_header(std::uint32_t count) const {
    return GetParam() == System::eps ? byte(count) : join({byte(0), byte(count)});
  }
  Bytes srb1(Direction direction, std::uint32_t count, const Bytes& payload, bool is_ciphered = true) const {
    return seal(true, 1, direction, count, srb_header(count), payload, true, is_ciphered ? cipher : Algorithm::null);
  }
  Bytes command() const { return srb1(down, 3, hex("300220"), false); }
  bool activate(std::vector<Key256> candidates) {
    const bool found = pdcp.activate(cipher, integrity, std::move(candidates), 1, 3, command());
    EXPECT_EQ(pdcp.open_srb(1, up, 4, srb1(up, 4, hex("2800"), false)).payload, hex("2800"));
    return found;
  }
  PdcpPdu send_data() {
    return pdcp.open_drb(2, up, 9, 2, false, false, seal(false, 2, up, 9, hex("8009"), payload, false, cipher));
  }

  PdcpSecurity pdcp{GetParam()};
  Key256 base{1};
  Algorithm cipher = Algorithm::aes;
  Algorithm integrity = Algorithm::aes;
  const Bytes payload = hex("0123456789");
};
INSTANTIATE_TEST_SUITE_P(Systems, Pdcp, testing::Values(System::eps, System::fivegs),
                         [](const auto& test) { return test.param == System::eps ? "lte" : "nr"; });

TEST_P(Pdcp, when_a_candidate_verifies_the_command_then_all_bearers_are_read) {
  for (const Algorithm algorithm : {Algorithm::snow3g, Algorithm::aes, Algorithm::zuc}) {
    if (!available(algorithm)) continue;
    cipher = integrity = algorithm;
    ASSERT_TRUE(activate({Key256{9}, base}));
    EXPECT_EQ(pdcp.open_srb(1, down, 4, srb1(down, 4, payload)).payload, payload);
    EXPECT_EQ(pdcp.open_srb(2, up, 0, seal(true, 2, up, 0, srb_header(0), payload, true, cipher)).payload, payload);
    EXPECT_EQ(send_data().payload, payload);
    const Bytes with_sdap = seal(false, 1, down, 70000, hex("81117005"), payload, true, cipher);
    EXPECT_EQ(pdcp.open_drb(1, down, 70000, 3, true, true, with_sdap).payload, payload);
    EXPECT_EQ(outcome(pdcp.open_drb(1, down, 70000, 3, true, true, damaged(with_sdap))), "bad_mac");
    EXPECT_EQ(outcome(pdcp.open_srb(1, up, 5, damaged(srb1(up, 5, payload)))), "bad_mac");
  }
}

TEST_P(Pdcp, when_no_key_fits_then_only_what_precedes_ciphering_is_read) {
  EXPECT_FALSE(activate({Key256{9}}));
  EXPECT_EQ(pdcp.open_srb(1, down, 3, command()).payload, hex("300220"));
  EXPECT_EQ(pdcp.open_srb(1, up, 3, join({srb_header(3), payload, Bytes(4)})).payload, payload);
  EXPECT_EQ(outcome(pdcp.open_srb(1, up, 5, srb1(up, 5, payload))), "ciphered");
  EXPECT_TRUE(send_data().reason.ends_with("no key from the NAS context verifies the SecurityModeCommand"));
}

TEST_P(Pdcp, when_the_ue_refuses_the_command_then_nothing_is_ciphered) {
  pdcp.activate(cipher, integrity, {base}, 1, 3, command());
  EXPECT_EQ(pdcp.open_srb(1, up, 4, join({srb_header(4), hex("3000"), Bytes(4)})).payload, hex("3000"));
  EXPECT_FALSE(pdcp.active());
}

TEST_P(Pdcp, when_integrity_is_null_then_the_first_candidate_is_taken) {
  integrity = Algorithm::null;
  ASSERT_TRUE(activate({base, Key256{9}}));
  EXPECT_EQ(pdcp.open_srb(1, up, 5, srb1(up, 5, payload)).payload, payload);
}

TEST_P(Pdcp, when_the_ue_changes_cell_then_the_next_mac_settles_the_key) {
  const Key256 next_hop{7};
  ASSERT_TRUE(activate({base}));
  for (const bool is_vertical : {false, true}) {
    ASSERT_TRUE(pdcp.rekey(42, 3350, {Key256{9}, next_hop}));
    base = derive_target_cell_key(GetParam(), is_vertical ? next_hop : base, 42, 3350);
    EXPECT_EQ(outcome(send_data()), "ciphered");
    EXPECT_EQ(pdcp.open_srb(1, up, 0, srb1(up, 0, payload)).payload, payload);
    EXPECT_EQ(send_data().payload, payload);
  }
}

TEST_P(Pdcp, when_a_pdu_is_cut_anywhere_then_it_is_never_plain) {
  ASSERT_TRUE(activate({base}));
  const Bytes pdu = srb1(down, 4, payload);
  for (std::size_t length = 0; length < pdu.size(); ++length) {
    EXPECT_EQ(outcome(pdcp.open_srb(1, down, 4, to_bytes(ByteView(pdu).first(length)))), "bad_mac");
  }
}

}  // namespace
}  // namespace sigverdict
