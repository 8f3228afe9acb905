#include "dissectors/security/key_derivation.h"

#include "dissectors/security/primitives.h"

namespace sigverdict {
namespace {

/// TS 33.220 B.2.
Key256 kdf(const Key256& key, std::uint8_t function, std::initializer_list<ByteView> parameters) {
  Bytes input;
  input.reserve(64);
  input.push_back(function);
  for (const ByteView parameter : parameters) {
    for (const std::uint8_t byte : parameter) input.push_back(byte);
    input.push_back(static_cast<std::uint8_t>(parameter.size() >> 8));
    input.push_back(static_cast<std::uint8_t>(parameter.size()));
  }
  return hmac(Hash::sha256, key, input);
}

std::array<std::uint8_t, 1> octet(std::uint8_t value) { return {value}; }

Key256 concatenate(const SessionKeys& keys) {
  Key256 key{};
  std::copy(keys.ik.begin(), keys.ik.end(), std::copy(keys.ck.begin(), keys.ck.end(), key.begin()));
  return key;
}

ByteView concealed_sqn(const AesBlock& autn) { return ByteView(autn).first(6); }

/// TS 24.501 9.12.1.
std::string serving_network_name(const Plmn& network) {
  const auto digit = [](int nibble) { return static_cast<char>('0' + (nibble & 0x0F)); };
  const std::string mcc{digit(network[0]), digit(network[0] >> 4), digit(network[1])};
  const std::string mnc = network[1] >> 4 == 0x0F
                              ? std::string{'0', digit(network[2]), digit(network[2] >> 4)}
                              : std::string{digit(network[2]), digit(network[2] >> 4), digit(network[1] >> 4)};
  return "5G:mnc" + mnc + ".mcc" + mcc + ".3gppnetwork.org";
}

}  // namespace

Key256 derive_kasme(const SessionKeys& keys, const AesBlock& autn, const Plmn& network) {
  return kdf(concatenate(keys), 0x10, {network, concealed_sqn(autn)});
}

Key256 derive_kseaf(const SessionKeys& keys, const AesBlock& autn, const Plmn& network) {
  const std::string name = serving_network_name(network);
  const Key256 kausf = kdf(concatenate(keys), 0x6A, {as_bytes(name), concealed_sqn(autn)});
  return kdf(kausf, 0x6C, {as_bytes(name)});
}

Key256 derive_kamf(const Key256& kseaf, std::string_view imsi, ByteView abba) {
  return kdf(kseaf, 0x6D, {as_bytes(imsi), abba});
}

Key256 derive_next_kamf(const Key256& kamf, std::uint32_t uplink_count) {
  constexpr std::uint8_t idle_mode = 0;
  return kdf(kamf, 0x72, {octet(idle_mode), big_endian(uplink_count)});
}

Key256 derive_mapped_kasme(const Key256& kamf, Mobility mobility, std::uint32_t count) {
  return kdf(kamf, mobility == Mobility::idle ? 0x73 : 0x74, {big_endian(count)});
}

Key256 derive_mapped_kamf(const Key256& kasme, std::uint32_t uplink_count) {
  return kdf(kasme, 0x75, {big_endian(uplink_count)});
}

Key256 derive_mapped_kamf(const Key256& kasme, const Key256& next_hop) { return kdf(kasme, 0x76, {next_hop}); }

Key128 derive_algorithm_key(System system, const Key256& parent, KeyUse use, Algorithm algorithm) {
  const Key256 key = kdf(parent, system == System::eps ? 0x15 : 0x69,
                         {octet(static_cast<std::uint8_t>(use)), octet(static_cast<std::uint8_t>(algorithm))});
  return to_block(ByteView(key).last(16));
}

Key256 derive_access_key(System system, const Key256& root, std::uint32_t uplink_count) {
  constexpr std::uint8_t access_3gpp = 1;
  if (system == System::eps) return kdf(root, 0x11, {big_endian(uplink_count)});
  return kdf(root, 0x6E, {big_endian(uplink_count), octet(access_3gpp)});
}

Key256 derive_next_hop(System system, const Key256& root, const Key256& previous) {
  return kdf(root, system == System::eps ? 0x12 : 0x6F, {previous});
}

Key256 derive_target_cell_key(System system, const Key256& base, std::uint16_t pci, std::uint32_t downlink_arfcn) {
  const std::size_t arfcn_length = system == System::eps && downlink_arfcn <= 0xFFFF ? 2 : 3;
  const auto pci_bytes = big_endian(pci);
  const auto arfcn_bytes = big_endian(downlink_arfcn);
  return kdf(base, system == System::eps ? 0x13 : 0x70,
             {ByteView(pci_bytes).last(2), ByteView(arfcn_bytes).last(arfcn_length)});
}

}  // namespace sigverdict
