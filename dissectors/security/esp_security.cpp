#include "dissectors/security/esp_security.h"

#include <algorithm>

#include "dissectors/security/primitives.h"

namespace sigverdict {
namespace {

constexpr std::size_t key_sets_kept = 4;
constexpr std::size_t associations_kept = 4 * key_sets_kept;  // A registration sets up four (TS 33.203 7.1).

// RFC 4303 2.
constexpr std::size_t header_length = 8;
constexpr std::size_t trailer_length = 2;
constexpr std::size_t longest_icv = 16;
constexpr std::size_t gcm_iv_length = 8;  // RFC 4106 3.1.

template <typename T>
void put_first(std::vector<T>& values, const T& value, std::size_t kept) {
  values.insert(values.begin(), value);
  if (values.size() > kept) values.pop_back();
}

/// Decodes up to the first character that is not a base64 digit.
Bytes from_base64(std::string_view text) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  Bytes bytes;
  std::size_t buffer = 0;
  unsigned bits = 0;
  for (const char digit : text) {
    const std::size_t value = digits.find(digit);
    if (value == std::string_view::npos) break;
    buffer = buffer << 6 | value;
    bits += 6;
    if (bits < 8) continue;
    bits -= 8;
    bytes.push_back(static_cast<std::uint8_t>(buffer >> bits));
  }
  return bytes;
}

bool is_likely_protocol(std::uint8_t next_header) {
  // ICMP, IPv4, TCP, UDP, IPv6, IPv6 fragment, ICMPv6 and the dummy packet.
  constexpr std::array<std::uint8_t, 8> protocols{1, 4, 6, 17, 41, 44, 58, 59};
  return std::find(protocols.begin(), protocols.end(), next_header) != protocols.end();
}

/// Padding counts up from 1 (RFC 4303 2.4), which tells the right cipher from a wrong one.
std::optional<EspPayload> remove_trailer(Bytes plain) {
  if (plain.size() < trailer_length) return std::nullopt;
  const std::uint8_t next_header = plain.back();
  const std::size_t padding = plain[plain.size() - trailer_length];
  if (padding + trailer_length > plain.size() || !is_likely_protocol(next_header)) return std::nullopt;
  const std::size_t length = plain.size() - trailer_length - padding;
  for (std::size_t i = 0; i < padding; ++i) {
    if (plain[length + i] != i + 1) return std::nullopt;
  }
  plain.resize(length);
  return EspPayload{next_header, std::move(plain)};
}

std::optional<EspPayload> open_cbc(BlockCipher cipher, ByteView key, std::size_t block_length, ByteView body) {
  if (body.size() < 2 * block_length || body.size() % block_length != 0) return std::nullopt;
  return remove_trailer(cbc_decrypt(cipher, key, body.first(block_length), body.subspan(block_length)));
}

/// The KDF of TS 33.220 B.2 under CK and IK, with the codes and labels of TS 33.203 annex I.
Key256 expand(const SessionKeys& keys, std::uint8_t code, std::string_view label) {
  Key256 key{};
  std::ranges::copy(keys.ik, std::ranges::copy(keys.ck, key.begin()).out);
  Bytes input{code};
  for (const char letter : label) input.push_back(static_cast<std::uint8_t>(letter));
  input.push_back(0);
  input.push_back(static_cast<std::uint8_t>(label.size()));
  return hmac(Hash::sha256, key, input);
}

// RFC 4106 4 and 5.
std::optional<EspPayload> open_gcm(const Key128& key, ByteView salt, ByteView packet) {
  if (packet.size() < header_length + gcm_iv_length + trailer_length + longest_icv) return std::nullopt;
  std::array<std::uint8_t, 12> nonce{};
  std::ranges::copy(packet.subspan(header_length, gcm_iv_length), std::ranges::copy(salt, nonce.begin()).out);
  const ByteView body = packet.first(packet.size() - longest_icv).subspan(header_length + gcm_iv_length);
  std::optional<Bytes> plain = gcm_decrypt(key, nonce, packet.first(header_length), body, packet.last(longest_icv));
  return plain ? remove_trailer(std::move(*plain)) : std::nullopt;
}

}  // namespace

bool EspSecurity::add_challenge(std::string_view base64_nonce, std::string_view imsi) {
  if (base64_nonce.starts_with('"')) base64_nonce.remove_prefix(1);
  const Bytes nonce = from_base64(base64_nonce);  // RAND, AUTN and the server's own data.
  if (ring_ == nullptr || nonce.size() < 32) return false;
  const auto matches = ring_->answer({to_block(nonce), to_block(ByteView(nonce).subspan(16))}, imsi);
  // Backwards, so that the likeliest row ends up first.
  std::for_each(matches.rbegin(), matches.rend(), [&](const auto& match) { add_keys(match.keys.ck, match.keys.ik); });
  return !matches.empty();
}

void EspSecurity::add_keys(const Key128& ck, const Key128& ik) {
  const SessionKeys keys{ck, ik};
  std::erase(key_sets_, keys);
  put_first(key_sets_, keys, key_sets_kept);
}

std::size_t EspSecurity::icv_length(Integrity integrity) {
  return integrity == Integrity::hmac_sha1 || integrity == Integrity::hmac_md5 ? 12 : longest_icv;
}

bool EspSecurity::is_authentic(const Association& association, ByteView packet) {
  if (association.integrity == Integrity::by_gcm) return true;  // Decrypting checks it.
  const ByteView icv = packet.last(icv_length(association.integrity));
  const ByteView covered = packet.first(packet.size() - icv.size());
  // TS 33.203 annex I appends zeros to IK for SHA-1, as HMAC does with any short key.
  const Key256 mac =
      association.integrity == Integrity::hmac_sha256
          ? hmac(Hash::sha256, expand(association.keys, 0x5a, "HMAC-SHA2-256-128"), covered)
          : hmac(association.integrity == Integrity::hmac_sha1 ? Hash::sha1 : Hash::md5, association.keys.ik, covered);
  return std::equal(icv.begin(), icv.end(), mac.begin());
}

std::optional<EspPayload> EspSecurity::decrypt(const Association& association, ByteView packet) {
  if (association.encryption == Encryption::aes_gcm) return open_gcm(association.keys.ck, association.salt, packet);
  const ByteView body = packet.first(packet.size() - icv_length(association.integrity)).subspan(header_length);
  const Key128& ck = association.keys.ck;
  if (association.encryption == Encryption::null) return remove_trailer(to_bytes(body));
  if (association.encryption == Encryption::aes_cbc) return open_cbc(BlockCipher::aes128, ck, 16, body);
  std::array<std::uint8_t, 24> key{};  // CK1, CK2 and CK1 again (TS 33.203 annex I).
  std::copy_n(ck.begin(), 8, std::copy(ck.begin(), ck.end(), key.begin()));
  return open_cbc(BlockCipher::triple_des, key, 8, body);
}

std::vector<EspSecurity::Association> EspSecurity::candidates(std::uint32_t spi, const SessionKeys& keys,
                                                              ByteView packet) {
  std::vector<Association> found;
  for (const Integrity integrity : {Integrity::hmac_sha1, Integrity::hmac_md5, Integrity::hmac_sha256}) {
    if (!is_authentic({spi, keys, integrity, Encryption::null}, packet)) continue;
    for (const Encryption encryption : {Encryption::aes_cbc, Encryption::triple_des_cbc, Encryption::null}) {
      found.push_back({spi, keys, integrity, encryption});
    }
    return found;
  }
  const Key256 expanded = expand(keys, 0x59, "AES_GCM_SALT");
  // With "aes-gcm-us", each of the four associations changes the last two bits in its own way.
  for (std::uint8_t change = 0; change < 4; ++change) {
    const std::array salt{expanded[28], expanded[29], expanded[30], static_cast<std::uint8_t>(expanded[31] ^ change)};
    found.push_back({spi, keys, Integrity::by_gcm, Encryption::aes_gcm, salt});
  }
  return found;
}

std::optional<EspPayload> EspSecurity::open(ByteView packet) {
  if (packet.size() < header_length + longest_icv) return std::nullopt;
  const std::uint32_t spi = read_big_endian(packet);
  for (const Association& known : associations_) {
    if (known.spi != spi || !is_authentic(known, packet)) continue;
    if (auto payload = decrypt(known, packet)) return payload;
  }
  for (const SessionKeys& keys : key_sets_) {
    for (const Association& trial : candidates(spi, keys, packet)) {
      auto payload = decrypt(trial, packet);
      if (!payload) continue;
      put_first(associations_, trial, associations_kept);
      return payload;
    }
  }
  return std::nullopt;
}

}  // namespace sigverdict
