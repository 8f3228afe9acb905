#pragma once

#include <optional>

#include "model/bytes.h"

namespace sigverdict {

struct NullEspPayload {
  std::uint8_t protocol = 0;
  ByteView data;
};

/// The payload of an ESP packet that is not encrypted: with NULL (RFC 2410), or with AES-GMAC (RFC 4543).
std::optional<NullEspPayload> open_null_esp(ByteView packet);

/// The same for a packet whose trailer was not captured. Only SIP over UDP can be told then.
std::optional<NullEspPayload> open_start_of_null_esp(ByteView packet);

}  // namespace sigverdict
