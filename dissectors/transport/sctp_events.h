#pragma once

#include "dissectors/transport/unit.h"

namespace sigverdict {

enum class SctpEvent : std::uint8_t { init_repeated, refusal, abort, shutdown, restart };

/// Gives out a message of the protocol `sctp`. `causes` is the value of an ABORT chunk.
void emit_sctp_event(UnitSink& sink, SctpEvent event, const Origin& origin, ByteView causes = {});

}  // namespace sigverdict
