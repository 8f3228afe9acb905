#pragma once

#include <string_view>

#include "dissectors/security/key_ring.h"
#include "model/bytes.h"

// The key hierarchies of TS 33.401 annex A (EPS) and TS 33.501 annex A (5GS).
namespace sigverdict {

/// The algorithm type distinguisher (TS 33.401 A.7, TS 33.501 A.8).
enum class KeyUse : std::uint8_t {
  nas_cipher = 1,
  nas_integrity,
  rrc_cipher,
  rrc_integrity,
  user_cipher,
  user_integrity,
};

Key256 derive_kasme(const SessionKeys& keys, const AesBlock& autn, const Plmn& network);
Key256 derive_kseaf(const SessionKeys& keys, const AesBlock& autn, const Plmn& network);
Key256 derive_kamf(const Key256& kseaf, std::string_view imsi, ByteView abba);

/// KAMF' in idle mode mobility, from the COUNT of the REGISTRATION REQUEST.
Key256 derive_next_kamf(const Key256& kamf, std::uint32_t uplink_count);

enum class Mobility : std::uint8_t { idle, handover };

/// KASME' from KAMF, with the uplink COUNT in idle mode and the downlink COUNT in a handover (TS 33.501 A.14).
Key256 derive_mapped_kasme(const Key256& kamf, Mobility mobility, std::uint32_t count);
/// KAMF' from KASME, with the uplink COUNT in idle mode, or with NH in a handover (TS 33.501 A.15).
Key256 derive_mapped_kamf(const Key256& kasme, std::uint32_t uplink_count);
Key256 derive_mapped_kamf(const Key256& kasme, const Key256& next_hop);

Key128 derive_algorithm_key(System system, const Key256& parent, KeyUse use, Algorithm algorithm);

/// KeNB or KgNB, from KASME or KAMF.
Key256 derive_access_key(System system, const Key256& root, std::uint32_t uplink_count);

/// NH, from the first access key or the NH before it.
Key256 derive_next_hop(System system, const Key256& root, const Key256& previous);

/// KeNB* or KgNB*.
Key256 derive_target_cell_key(System system, const Key256& base, std::uint16_t pci, std::uint32_t downlink_arfcn);

}  // namespace sigverdict
