#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "dissectors/security/key_ring.h"
#include "model/bytes.h"

namespace sigverdict {

struct EspPayload {
  std::uint8_t next_header = 0;
  Bytes data;
};

/// The IPsec associations between one UE and its P-CSCF (TS 33.203).
class EspSecurity {
 public:
  /// `keys` may be null, and must outlive this object and its copies.
  explicit EspSecurity(const KeyRing* keys) : ring_(keys) {}

  /// Takes the nonce of a 401 (RFC 3310). Returns whether a key verifies its AUTN. An empty `imsi` tries every row.
  bool add_challenge(std::string_view base64_nonce, std::string_view imsi = {});

  /// Takes the `ck` and `ik` that the S-CSCF hands to the P-CSCF.
  void add_keys(const Key128& ck, const Key128& ik);

  bool has_keys() const { return !key_sets_.empty(); }

  /// Opens a packet, given from its SPI on. Nothing unless its ICV verifies under one of the last few key sets.
  std::optional<EspPayload> open(ByteView packet);

 private:
  enum class Integrity : std::uint8_t { hmac_sha1, hmac_md5, hmac_sha256, by_gcm };
  enum class Encryption : std::uint8_t { aes_cbc, triple_des_cbc, null, aes_gcm };
  struct Association {
    std::uint32_t spi;
    SessionKeys keys;
    Integrity integrity;
    Encryption encryption;
    std::array<std::uint8_t, 4> salt{};  ///< Of AES-GCM.
  };

  static std::vector<Association> candidates(std::uint32_t spi, const SessionKeys& keys, ByteView packet);
  static std::size_t icv_length(Integrity integrity);
  static bool is_authentic(const Association& association, ByteView packet);
  static std::optional<EspPayload> decrypt(const Association& association, ByteView packet);

  const KeyRing* ring_;
  std::vector<SessionKeys> key_sets_;      ///< Latest first.
  std::vector<Association> associations_;  ///< Latest first.
};

}  // namespace sigverdict
