#pragma once

#include <epan/packet.h>

#include <functional>

#include "model/bytes.h"
#include "model/vocabulary.h"

// What the code that derives names from libwireshark needs of the running library. Each call starts it, if need be.
namespace sigverdict {

/// Keeps a field in the trees of all later dissections.
void prime_field(int id);

/// Lets one of Wireshark's protocols decode what the PDUs of one of ours carry for it.
void decode_within(const Protocol& carrier, int wireshark_protocol);

/// Wireshark may leave a task by longjmp, so it must hold nothing with a destructor while a dissector runs.
using PacketTask = std::function<void(tvbuff_t* bytes, packet_info* packet, proto_tree* tree)>;

/// Runs a task in the place of a packet's dissector, with a tree that keeps every field.
void run_in_packet(ByteView bytes, const PacketTask& task);

/// Whether the RRC in NGAP's handover containers is read, as NR's. Wireshark would know the kind of the target from
/// earlier PDUs. Returns the setting before.
bool take_targets_for_gnbs(bool wanted);

}  // namespace sigverdict
