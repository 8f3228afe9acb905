#pragma once

#include <epan/packet.h>

#include <functional>

namespace sigverdict {

/// Runs `attempt`, and swallows the exception with which Wireshark may end it.
void try_in_wireshark(const std::function<void()>& attempt);

/// Calls a dissector, even if its protocol is switched off, and swallows its exceptions.
void try_dissector(dissector_handle_t dissector, tvbuff_t* bytes, packet_info* packet, proto_tree* tree);

}  // namespace sigverdict
