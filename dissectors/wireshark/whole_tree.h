#pragma once

#include <string>

#include "dissectors/dissection.h"

// A PDU as Wireshark itself shows it, with all that it carries. These change the library's settings, so they are for a
// worker that does nothing else.
namespace sigverdict {

/// The keys in a PDU between nodes or in a plain NAS message, and each container that may hold one and cannot be
/// decoded. Nothing if a key may lie where the dissector did not get to.
std::optional<std::vector<Bytes>> find_keys(const Pdu& pdu);

/// Indented lines. With `nas_is_plain`, NAS is decoded even behind a header that says it is ciphered.
std::string whole_tree_text(const Pdu& pdu, bool nas_is_plain);

/// Wireshark's name for the dissector of this PDU.
std::string_view dissector_name(const Pdu& pdu);

}  // namespace sigverdict
