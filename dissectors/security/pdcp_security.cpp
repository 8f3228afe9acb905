#include "dissectors/security/pdcp_security.h"

#include "dissectors/security/ciphers.h"
#include "dissectors/security/key_derivation.h"
#include "dissectors/security/primitives.h"

namespace sigverdict {
namespace {

constexpr std::size_t mac_length = 4;
constexpr std::uint8_t searches_at_most = 16;  // Each derives the keys of every candidate.
constexpr std::size_t candidates_at_most = 1024;

// The first five bits of an UL-DCCH-Message, which are alike in TS 36.331 and TS 38.331.
constexpr std::uint8_t security_mode_complete = 5;
constexpr std::uint8_t security_mode_failure = 6;

std::size_t srb_header_length(System system) { return system == System::eps ? 1 : 2; }

}  // namespace

struct PdcpSecurity::Pdu {
  std::uint8_t identity;
  Direction direction;
  std::uint32_t count;
  ByteView bytes;
  std::size_t clear_length;  ///< The PDCP and SDAP headers, which are covered by the MAC-I but never ciphered.
  bool is_signalling;
  bool has_mac;
  bool is_ciphered;

  std::uint8_t bearer() const { return static_cast<std::uint8_t>(identity - 1); }
  bool is_whole() const { return bytes.size() >= clear_length + (has_mac ? mac_length : 0); }
  bool has_zero_mac() const { return read_big_endian(bytes.last(mac_length)) == 0; }
  Bytes payload_of(ByteView whole) const {
    return to_bytes(whole.subspan(clear_length, whole.size() - clear_length - (has_mac ? mac_length : 0)));
  }
};

bool PdcpSecurity::activate(Algorithm cipher, Algorithm integrity, std::vector<Key256> candidates, std::uint8_t srb,
                            std::uint32_t count, ByteView command_pdu, Obstacle why_no_key) {
  const Pdu pdu{srb, Direction::downlink, count, command_pdu, srb_header_length(system_), true, true, false};
  *this = PdcpSecurity(system_);
  active_ = true;
  cipher_ = cipher;
  integrity_ = integrity;
  command_count_ = count;
  verifies_ = integrity != Algorithm::null && pdu.is_whole() && !pdu.has_zero_mac();
  if (candidates.empty()) {
    why_no_key_ = !why_no_key.reason.empty() ? std::move(why_no_key)
                                             : Obstacle{"its key is not known",
                                                        "give the subscriber's key with --keys FILE.csv, and capture "
                                                        "the authentication"};
    return false;
  }
  if (!verifies_) {
    keys_ = derive_keys(candidates.front());
    return true;
  }
  why_no_key_ = {"no key from the NAS context verifies the SecurityModeCommand",
                 "capture the connection from its start, without loss"};
  candidates_ = std::move(candidates);
  searches_left_ = searches_at_most;
  return settle(pdu).has_value();
}

bool PdcpSecurity::rekey(std::uint16_t pci, std::uint32_t downlink_arfcn, const std::vector<Key256>& candidates) {
  command_count_.reset();
  if (!active_ || (!keys_ && candidates.empty())) return false;
  if (!verifies_) {
    keys_ = derive_keys(derive_target_cell_key(system_, keys_ ? keys_->base : candidates.front(), pci, downlink_arfcn));
    return true;
  }
  if (!rekeying_ || candidates_.size() > candidates_at_most) candidates_.clear();
  if (keys_) candidates_.push_back(derive_target_cell_key(system_, keys_->base, pci, downlink_arfcn));
  for (const Key256& candidate : candidates) {
    candidates_.push_back(derive_target_cell_key(system_, candidate, pci, downlink_arfcn));
    candidates_.push_back(candidate);  // A fresh key is taken as it is (TS 33.401 7.2.9.2).
  }
  rekeying_ = true;
  searches_left_ = searches_at_most;
  why_no_key_ = {"no key has verified since the change of cell",
                 "capture the handover and the target cell's signalling, without loss"};
  return true;
}

void PdcpSecurity::change_algorithms(Algorithm cipher, Algorithm integrity) {
  cipher_ = cipher;
  integrity_ = integrity;
  if (integrity == Algorithm::null) verifies_ = rekeying_ = false;
  if (keys_) keys_ = derive_keys(keys_->base);
}

PdcpPdu PdcpSecurity::open_srb(std::uint8_t srb, Direction direction, std::uint32_t count, ByteView pdu) {
  return open({srb, direction, count, pdu, srb_header_length(system_), true, true, true});
}

PdcpPdu PdcpSecurity::open_drb(std::uint8_t drb, Direction direction, std::uint32_t count, std::size_t header_length,
                               bool has_sdap_header, bool has_mac, ByteView pdu, bool ciphering_disabled) {
  return open(
      {drb, direction, count, pdu, header_length + (has_sdap_header ? 1 : 0), false, has_mac, !ciphering_disabled});
}

PdcpSecurity::Keys PdcpSecurity::derive_keys(const Key256& base) const {
  return {base, derive_algorithm_key(system_, base, KeyUse::rrc_cipher, cipher_),
          derive_algorithm_key(system_, base, KeyUse::rrc_integrity, integrity_),
          derive_algorithm_key(system_, base, KeyUse::user_cipher, cipher_),
          derive_algorithm_key(system_, base, KeyUse::user_integrity, integrity_)};
}

/// The whole PDU, deciphered.
std::optional<Bytes> PdcpSecurity::unprotect(const Keys& keys, const Pdu& pdu) const {
  if (!pdu.is_ciphered) return to_bytes(pdu.bytes);
  auto plain = apply_cipher(cipher_, pdu.is_signalling ? keys.rrc_cipher : keys.user_cipher, pdu.count, pdu.bearer(),
                            pdu.direction, pdu.bytes.subspan(pdu.clear_length));
  const ByteView headers = pdu.bytes.first(pdu.clear_length);
  if (plain) plain->insert(plain->begin(), headers.begin(), headers.end());
  return plain;
}

/// The payload, if the MAC-I verifies.
std::optional<Bytes> PdcpSecurity::verify(const Keys& keys, Pdu pdu) const {
  if (const auto plain = unprotect(keys, pdu)) {
    const ByteView whole = *plain;
    const auto mac = compute_mac(integrity_, pdu.is_signalling ? keys.rrc_integrity : keys.user_integrity, pdu.count,
                                 pdu.bearer(), pdu.direction, whole.first(whole.size() - mac_length));
    if (mac == read_big_endian(whole.last(mac_length))) return pdu.payload_of(whole);
  }
  if (!pdu.is_ciphered || !pdu.is_signalling) return std::nullopt;
  // NR sends RRCReestablishment with integrity only (TS 38.331 5.3.7.4).
  pdu.is_ciphered = false;
  return verify(keys, pdu);
}

std::optional<Bytes> PdcpSecurity::settle(const Pdu& pdu) {
  if (searches_left_ == 0) return std::nullopt;
  --searches_left_;
  for (const Key256& candidate : candidates_) {
    const Keys keys = derive_keys(candidate);
    auto payload = verify(keys, pdu);
    if (!payload) continue;
    keys_ = keys;
    candidates_ = {};
    searches_left_ = 0;
    rekeying_ = false;
    return payload;
  }
  return std::nullopt;
}

/// Ciphering starts after the SecurityModeCommand and its answer (TS 36.331 5.3.4.3, TS 38.331 5.3.4.3).
bool PdcpSecurity::precedes_ciphering(const Pdu& pdu) {
  if (!command_count_ || !pdu.is_signalling || pdu.identity != 1) return false;
  if (pdu.direction == Direction::downlink) return pdu.count <= *command_count_;
  if (uplink_ciphered_from_) return pdu.count < *uplink_ciphered_from_;

  const Bytes message = pdu.payload_of(pdu.bytes);
  const int type = message.empty() || message.size() > 2 ? 0 : message[0] >> 3;
  if (type == security_mode_complete) {
    uplink_ciphered_from_ = pdu.count + 1;
  } else if (!pdu.has_zero_mac()) {
    uplink_ciphered_from_ = pdu.count;  // The answer was lost.
    return false;
  } else if (type == security_mode_failure) {
    active_ = false;
  }
  return true;
}

PdcpPdu PdcpSecurity::open(const Pdu& received) {
  if (!received.is_whole()) {
    return {.status = PduStatus::bad_mac, .reason = "its PDCP PDU is cut short", .advice = "capture whole packets"};
  }
  Pdu pdu = received;
  const bool is_early = active_ && precedes_ciphering(pdu);
  if (!active_ || (is_early && pdu.has_zero_mac())) return {.payload = pdu.payload_of(pdu.bytes)};
  if (is_early || cipher_ == Algorithm::null) pdu.is_ciphered = false;

  const bool checks_mac = verifies_ && pdu.has_mac && available(integrity_);
  if (checks_mac) {
    auto payload = keys_ ? verify(*keys_, pdu) : std::nullopt;
    // The search is slow, so of the many data PDUs none starts it.
    if (!payload && pdu.is_signalling) payload = settle(pdu);
    if (payload) return {.payload = std::move(*payload)};
  }
  if (!keys_ || rekeying_) return pdu.is_ciphered ? unreadable() : PdcpPdu{.payload = pdu.payload_of(pdu.bytes)};

  const auto plain = unprotect(*keys_, pdu);
  if (!plain) return unreadable();
  if (!checks_mac) return {.payload = pdu.payload_of(*plain)};
  return {.status = PduStatus::bad_mac,
          .reason = "its " + integrity_name(system_, integrity_) +
                    " MAC-I does not verify: it is damaged, or its sender used other keys",
          .advice = "capture again, without loss; if it recurs, the sender's integrity protection is at fault"};
}

PdcpPdu PdcpSecurity::unreadable() const {
  Obstacle why = why_no_key_;
  if (keys_ && !rekeying_) why = {"it is too long for that algorithm", "have the network select AES"};
  if (keys_ || !candidates_.empty())
    why = missing_algorithm(system_, cipher_, verifies_ ? integrity_ : Algorithm::null).value_or(why);
  return {.status = PduStatus::ciphered,
          .reason = "ciphered in PDCP with " + cipher_name(system_, cipher_) + ", and " + why.reason,
          .advice = std::move(why.advice)};
}

}  // namespace sigverdict
