#pragma once

#include <utility>

#include "dissectors/security/nas_messages.h"
#include "model/basics.h"

namespace sigverdict {

/// Follows the sequence numbers of a UE's protected NAS messages, which are in the clear (TS 24.501 4.4.3.1).
class NasNumbering {
 public:
  /// If the number shows that a message is missing before this one: the time of the one before the hole.
  std::optional<Time> add(Direction direction, const NasEnvelope& envelope, std::optional<Ksi> ksi, Time now) {
    const bool is_new_context =
        envelope.header == NasHeader::integrity_new_context || envelope.header == NasHeader::ciphered_new_context;
    if (std::exchange(ksi_, ksi) != ksi) reset();
    std::optional<Latest>& latest = latest_[static_cast<std::size_t>(direction)];
    const bool is_short = envelope.header == NasHeader::service_request;
    if (!latest || is_new_context) {
      latest = {envelope.sequence, is_short, now};
      return std::nullopt;
    }
    const unsigned modulus = is_short || latest->is_short ? 32 : 256;
    const unsigned skipped = (envelope.sequence - latest->sequence - 1U) % modulus;
    if (skipped >= modulus - latest_reordering) return std::nullopt;
    const Time before = std::exchange(*latest, {envelope.sequence, is_short, now}).time;
    return skipped > 0 ? std::optional(before) : std::nullopt;
  }

  void reset() { latest_ = {}; }

 private:
  /// Messages on SRB1 and SRB2 may overtake each other.
  static constexpr unsigned latest_reordering = 4;

  struct Latest {
    std::uint8_t sequence = 0;
    bool is_short = false;  ///< Only five bits of it are known.
    Time time{};
  };

  std::array<std::optional<Latest>, 2> latest_;  ///< By direction.
  std::optional<Ksi> ksi_;
};

}  // namespace sigverdict
