#pragma once

#include "dissectors/transport/unit.h"

// The Homer Encapsulation Protocol, in which SIP servers and probes mirror their messages to a collector.
namespace sigverdict {

/// The size of the packet of version 3 that the bytes start with. Only that version can be cut from a stream.
std::optional<std::size_t> hep_packet_size(ByteView bytes);

/// Gives out the SIP message with the addresses that it had. False if the packet is not HEP.
bool read_hep(ByteView packet, const Origin& carrier, UnitSink& sink);

}  // namespace sigverdict
