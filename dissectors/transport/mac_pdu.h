#pragma once

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Gives out the SDUs of a UE's MAC PDU, in NR or LTE. `origin` has the radio address and the direction.
void read_mac_pdu(ByteView pdu, Origin origin, UnitSink& sink);

}  // namespace sigverdict
