#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dissectors/security/nas_messages.h"
#include "model/basics.h"

namespace sigverdict {

/// What enters the keys besides the challenge and the USIM's secrets. A MAC that verifies picks among them.
struct KeyInputs {
  const KeyRing* ring = nullptr;
  std::string imsi;            ///< Empty if not known.
  std::vector<Plmn> networks;  ///< Likeliest first.
};

/// One NAS security context (TS 33.401 7.2.4, TS 33.501 6.3), as far as the capture and the key file reveal it.
class NasContext {
 public:
  enum class Origin : std::uint8_t {
    not_captured,
    eap,
    no_key,     ///< No row could be tried on the challenge.
    wrong_key,  ///< No row verifies the AUTN.
    verified,
    mapped,  ///< From a context of the other system whose keys are known.
  };

  /// A context whose authentication was not seen.
  NasContext(System system, Ksi ksi) : system_(system), ksi_(ksi) {}
  NasContext(System system, const AuthenticationRequest& request, const KeyInputs& inputs);

  Ksi ksi() const { return ksi_; }
  Origin origin() const { return origin_; }
  const std::optional<Challenge>& challenge() const { return challenge_; }
  std::optional<Algorithm> cipher() const { return cipher_; }
  std::optional<Algorithm> integrity() const { return integrity_; }

  /// Whether a MAC has verified, so that the keys are beyond doubt.
  bool confirmed() const { return root_.has_value(); }
  /// The IMSI that a confirmed KAMF was derived with.
  const std::string& imsi() const { return imsi_; }
  /// Whether nothing is lacking to check a MAC, so that a failure means something.
  bool can_verify(const KeyInputs& inputs) const;

  void select(Algorithm cipher, Algorithm integrity);
  void forget_algorithms();

  /// The COUNT under which the MAC verifies. Settles the keys and the integrity algorithm if they were open.
  std::optional<std::uint32_t> verify(Direction direction, const NasEnvelope& envelope, const KeyInputs& inputs);

  /// Settles the cipher, if it is open and only one turns a verified PDU into a NAS message.
  void find_cipher(Direction direction, std::uint32_t count, const NasEnvelope& envelope);
  std::optional<Bytes> decipher(Direction direction, std::uint32_t count, ByteView data) const;

  /// Notes the uplink COUNT that the next KeNB or KgNB is derived with.
  void set_access_count(std::uint32_t count) { access_count_ = count; }
  std::vector<Key256> access_keys(std::size_t next_hops) const;

  /// The context that a new AMF gets when the UE registers with it (TS 33.501 6.9.3).
  NasContext derive_horizontally() const;
  /// The context that the UE has if it moves to the other system now (TS 33.501 8.2 to 8.6). A MAC settles its key.
  NasContext map_to_other_system() const;
  void set_ksi(Ksi ksi) { ksi_ = ksi; }

 private:
  std::optional<std::uint32_t> verify_with(const Key256& root, Direction direction, const NasEnvelope& envelope);
  std::uint8_t bearer() const { return system_ == System::fivegs ? 1 : 0; }

  System system_;
  Ksi ksi_;
  Origin origin_ = Origin::not_captured;
  std::optional<Algorithm> cipher_;
  std::optional<Algorithm> integrity_;
  std::optional<Challenge> challenge_;
  std::optional<Key256> root_;        ///< KASME or KAMF.
  std::vector<Key256> mapped_roots_;  ///< What `root_` may be.
  Bytes abba_;
  std::string imsi_;
  std::array<std::uint32_t, 2> next_count_{};  ///< By direction.
  std::uint32_t access_count_ = 0;
  std::size_t rows_searched_ = 0;
};

}  // namespace sigverdict
