#pragma once

#include <optional>
#include <string>

#include "dissectors/security/security_types.h"
#include "model/basics.h"
#include "model/bytes.h"

// The algorithms of TS 33.401 annex B, which TS 33.501 annex D takes over under other names.
namespace sigverdict {

/// SNOW 3G and ZUC need intel-ipsec-mb and a processor that it supports.
bool available(Algorithm algorithm);

std::string cipher_name(System system, Algorithm algorithm);     ///< "128-NEA2", "EEA0"
std::string integrity_name(System system, Algorithm algorithm);  ///< "128-EIA1"

/// What keeps this build from following a pair of algorithms, if anything.
std::optional<Obstacle> missing_algorithm(System system, Algorithm cipher, Algorithm integrity);

/// Ciphers or deciphers. Nothing if the algorithm is not available, or `data` is longer than it takes.
std::optional<Bytes> apply_cipher(Algorithm algorithm, const Key128& key, std::uint32_t count, std::uint8_t bearer,
                                  Direction direction, ByteView data);

/// The MAC, its first byte the most significant. Nothing as above, or if `data` is empty.
std::optional<std::uint32_t> compute_mac(Algorithm algorithm, const Key128& key, std::uint32_t count,
                                         std::uint8_t bearer, Direction direction, ByteView data);

}  // namespace sigverdict
