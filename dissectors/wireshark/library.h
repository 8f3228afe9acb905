#pragma once

#include <string>

#include "dissectors/dissection.h"

struct epan_session;

// libwireshark as a function of one PDU. It never sees whole packets, so it has no conversations or reassemblies that
// would tie a PDU to one process, grow with the capture, or be lost in a crash.
namespace sigverdict {

/// The names that rules may use. Wireshark is started only if a rule names one of its fields directly.
const Vocabulary& vocabulary();

std::string wireshark_version();

/// Starts libwiretap alone. Later calls do nothing.
void start_wiretap();

/// Starts libwireshark without any of the user's settings or plug-ins, and checks that it has the fields in our tables.
/// Later calls do nothing.
void start_wireshark();

/// The one session that libwireshark allows.
epan_session* wireshark_session();

/// Dissects in this process. Use a DissectorPool for input that may crash a dissector.
Dissections dissect_here(const Pdu& pdu);
/// Has Wireshark read all of a PDU that is no NAS message. It gives what dissect_here does as `outer`, but more slowly.
Dissection dissect_without_shortcuts(const Pdu& pdu);
/// What is read of an ASN.1 PDU without Wireshark's dissectors, unchecked. Nothing if the PDU is left to them.
std::optional<Dissection> dissect_by_grammar(const Pdu& pdu);

}  // namespace sigverdict
