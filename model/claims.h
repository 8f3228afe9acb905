#pragma once

#include <array>

#include "model/layers.h"

// The identities that messages give for a UE.
namespace sigverdict {

/// As much as a message tells of the core that gave out a TMSI. AMF region, set and pointer are the same 24 bits as MME
/// group and code (TS 23.003 2.10.2).
struct CoreName {
  static constexpr std::uint32_t whole = 0xffffff;

  std::uint32_t bits = 0;
  std::uint32_t known = 0;  ///< Which of the bits.
  std::optional<std::array<std::uint8_t, 3>> plmn;

  bool may_be(const CoreName& other) const {
    return ((bits ^ other.bits) & known & other.known) == 0 && (!plmn || !other.plmn || plmn == other.plmn);
  }
};

struct Claim {
  /// Each gives out TMSIs of its own.
  enum class Domain : std::uint8_t { none, fivegs, eps, cs, ps };

  std::string_view kind;  ///< As in Identifier.
  std::string value;
  Domain domain = Domain::none;
  std::uint32_t tmsi = 0;
  CoreName core;
};

/// In a NAS message. The UE's own identity comes first; those after it are older, or for another system.
std::vector<Claim> claims_of(const Layer& nas);

/// The S-TMSI with which RRC, NGAP or S1AP opens a connection.
std::optional<Claim> opening_claim(const Layer& carrier);

constexpr std::string_view i_rnti_kind = "i-rnti";

/// The I-RNTI by which the RAN will page the UE that an RRCRelease suspends.
std::optional<Claim> suspension_claim(const Layer& release);

/// The S-TMSIs and I-RNTIs that a Paging message calls for.
std::vector<Claim> paged_claims(const Layer& paging);

/// Whether a message that goes this way makes the identity the UE's. The network only repeats other kinds.
inline bool is_binding(const Claim& claim, Direction direction) {
  return direction == Direction::uplink || claim.kind == "tmsi" || claim.kind == "imsi";
}

/// Digits in the BCD of TS 24.008 10.5.1.4, low half first.
std::string bcd_digits(ByteView bytes);

/// The IMSI that a UE without an ISIM builds its IMS identities from (TS 23.003 13.3), or nothing.
std::string imsi_in(std::string_view user_at_domain);

}  // namespace sigverdict
