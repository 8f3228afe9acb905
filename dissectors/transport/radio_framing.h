#pragma once

#include "dissectors/transport/unit.h"

// The framings in which radio stacks and simulators log the air interface.
namespace sigverdict {

/// Wireshark's context header, then a MAC PDU: "mac-nr-framed" and "mac-lte-framed". False if it is not that.
bool read_framed_mac(Rat rat, ByteView frame, Origin& origin, UnitSink& sink);

/// The same behind the magic word "mac-nr" or "mac-lte".
bool read_mac_over_udp(ByteView payload, Origin& origin, UnitSink& sink);

/// UERANSIM's radio link simulation.
bool read_rls(ByteView payload, Origin& origin, UnitSink& sink);

}  // namespace sigverdict
