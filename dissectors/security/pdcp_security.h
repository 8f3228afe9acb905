#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dissectors/security/security_types.h"
#include "model/basics.h"
#include "model/bytes.h"

namespace sigverdict {

struct PdcpPdu {
  PduStatus status = PduStatus::plain;
  Bytes payload;  ///< Without the PDCP header, the SDAP header and the MAC-I. Empty unless `plain`.
  std::string reason;
  std::string advice;
};

/// The security of one radio connection (TS 36.323 5.6, 5.7; TS 38.323 5.8, 5.9). It takes data PDUs only, and
/// bearers by their identity in RRC, from 1. Until it is activated every PDU is plain.
class PdcpSecurity {
 public:
  explicit PdcpSecurity(System system) : system_(system) {}

  /// Starts security at the PDU that holds the SecurityModeCommand. Returns whether one of `candidates` for KeNB or
  /// KgNB fits. `why_no_key` is what results say when there are none.
  bool activate(Algorithm cipher, Algorithm integrity, std::vector<Key256> candidates, std::uint8_t srb,
                std::uint32_t count, ByteView command_pdu, Obstacle why_no_key = {});

  /// Expects the keys of a target cell after a handover, re-establishment or resumption: derived from the present key
  /// or one of `candidates` (NH, or a fresh key). The next MAC-I that verifies settles it. May be called once for each
  /// cell that is possible. Returns false if there is nothing to derive from.
  bool rekey(std::uint16_t pci, std::uint32_t downlink_arfcn, const std::vector<Key256>& candidates);

  /// For a handover that changes the algorithms.
  void change_algorithms(Algorithm cipher, Algorithm integrity);

  bool active() const { return active_; }
  Algorithm cipher() const { return cipher_; }

  PdcpPdu open_srb(std::uint8_t srb, Direction direction, std::uint32_t count, ByteView pdu);
  PdcpPdu open_drb(std::uint8_t drb, Direction direction, std::uint32_t count, std::size_t header_length,
                   bool has_sdap_header, bool has_mac, ByteView pdu, bool ciphering_disabled = false);

 private:
  struct Pdu;
  struct Keys {
    Key256 base;
    Key128 rrc_cipher;
    Key128 rrc_integrity;
    Key128 user_cipher;
    Key128 user_integrity;
  };

  Keys derive_keys(const Key256& base) const;
  std::optional<Bytes> unprotect(const Keys& keys, const Pdu& pdu) const;
  std::optional<Bytes> verify(const Keys& keys, Pdu pdu) const;
  std::optional<Bytes> settle(const Pdu& pdu);
  bool precedes_ciphering(const Pdu& pdu);
  PdcpPdu open(const Pdu& received);
  PdcpPdu unreadable() const;

  System system_;
  bool active_ = false;
  bool verifies_ = false;  ///< Whether MAC-I values are real.
  bool rekeying_ = false;  ///< `keys_` are those of the cell that the UE has left.
  Algorithm cipher_ = Algorithm::null;
  Algorithm integrity_ = Algorithm::null;
  std::uint8_t searches_left_ = 0;
  std::optional<Keys> keys_;
  std::vector<Key256> candidates_;
  std::optional<std::uint32_t> command_count_;         ///< On SRB1, until the keys change.
  std::optional<std::uint32_t> uplink_ciphered_from_;  ///< The same.
  Obstacle why_no_key_;
};

}  // namespace sigverdict
