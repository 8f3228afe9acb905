#pragma once

#include "dissectors/transport/unit.h"

// Where SIP messages begin and end.
namespace sigverdict {

/// Whether the bytes begin a SIP message, on whatever port.
bool starts_as_sip(ByteView payload);

/// Too short to tell, as when a stack writes the start line in pieces.
bool may_become_sip(std::string_view text);

/// Whether the bytes may be from the middle of one.
bool starts_as_text(ByteView data);

std::string_view without_keep_alives(std::string_view text);

/// The size of the message that `text` starts with, once all its headers are there. It may be more than is there.
std::optional<std::size_t> sip_message_size(std::string_view text);

/// Where the first message starts among other bytes, or the size of `text`.
std::size_t find_sip_message(std::string_view text);

/// Gives out a datagram's message. It is whole if only bytes after its Content-Length are missing (RFC 3261 18.3).
void emit_sip_datagram(UnitSink& sink, Origin origin, ByteView payload);

}  // namespace sigverdict
