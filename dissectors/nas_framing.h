#pragma once

#include "dissectors/syntax.h"
#include "model/bytes.h"

namespace sigverdict {

/// A NAS PDU without its security header (TS 24.501 9.1.1, TS 24.301 9.1). It may be ciphertext.
ByteView nas_body(Syntax syntax, ByteView pdu);

/// Whether the bytes start as a plain message does.
bool starts_as_plain_nas(Syntax syntax, ByteView body);

/// Whether a message of TS 24.008 is MM, CC or GMM, and not RR, SMS or another protocol on the same channel.
inline bool is_mobility_or_call_control(ByteView message) {
  return message.size() >= 2 && ((message[0] & 15) == 3 || (message[0] & 15) == 5 || (message[0] & 15) == 8);
}

struct SplitNas {
  Bytes outer;         ///< The message without its NAS message container.
  ByteView container;  ///< The container's value, which may be ciphered (TS 24.501 4.4.6). Empty if there is none.
};
SplitNas split_nas_container(Syntax syntax, ByteView message);
/// From now on a SECURITY MODE COMPLETE is left whole, because a rule looks into the request that it replays.
void keep_replayed_requests();

}  // namespace sigverdict
