#pragma once

#include "dissectors/syntax.h"
#include "model/bytes.h"

// What the first bytes of NGAP, S1AP and F1AP tell without a dissector.
namespace sigverdict {

/// By SCTP's payload protocol identifier, and by its ports.
std::optional<Syntax> syntax_of_payload_protocol(std::uint32_t identifier);
std::optional<Syntax> syntax_of_sctp_ports(std::uint16_t source, std::uint16_t destination);

/// Tells NGAP, S1AP and F1AP apart by their first information element.
std::optional<Syntax> guess_application_protocol(ByteView pdu);

struct Outline {
  std::optional<Direction> direction;
  /// The same in a message and its answer: it stands for the UE's number in the RAN, or for the set-up of the link.
  std::optional<std::uint64_t> topic;
  bool asks_for_setup = false;
};

/// Empty for other protocols. The start of a PDU will do.
Outline outline_of(Syntax syntax, ByteView pdu);

}  // namespace sigverdict
