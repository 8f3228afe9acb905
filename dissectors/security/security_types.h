#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace sigverdict {

using AesBlock = std::array<std::uint8_t, 16>;
using Key128 = std::array<std::uint8_t, 16>;
using Key256 = std::array<std::uint8_t, 32>;

/// MCC and MNC as NAS codes them: 00 f1 10 is 001/01 (TS 24.008 10.5.1.3).
using Plmn = std::array<std::uint8_t, 3>;

/// For the radio, `eps` is LTE and `fivegs` is NR.
enum class System : std::uint8_t { eps, fivegs };

/// Numbered as in NAS and RRC. Other values may be cast from a message; none of them is available.
enum class Algorithm : std::uint8_t { null, snow3g, aes, zuc };

enum class PduStatus : std::uint8_t {
  plain,     ///< Not ciphered, or deciphered. Its MAC verified, or there is no key to check it with.
  unknown,   ///< NAS only: marked as ciphered, but the algorithm was not seen and may be the null one.
  ciphered,  ///< It cannot be read.
  bad_mac,   ///< Its MAC fails, so it must not be judged.
};

/// Why something cannot be deciphered, in words for the user.
struct Obstacle {
  std::string reason;  ///< A clause: "no key was given".
  std::string advice;  ///< What would remove it.
};

}  // namespace sigverdict
