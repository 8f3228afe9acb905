#pragma once

#include "dissectors/transport/unit.h"

// What SCTP and TCP share in telling a capture's losses from the network's.
namespace sigverdict {

/// A mirrored port, or a capture of several interfaces, may show an acknowledgement just before its data.
constexpr Duration reordering_time = std::chrono::milliseconds(50);

/// What the network lost is sent again within 3 s (RFC 4960 15, RFC 6298 5.7). A hole that lasts is the capture's.
constexpr Duration retransmission_time = std::chrono::milliseconds(3500);

/// The way back. A tunnel keeps only its ends, since each direction has its own TEID.
inline Origin reversed(Origin origin) {
  std::swap(origin.source, origin.destination);
  if (origin.direction) origin.direction = opposite(*origin.direction);
  if (const std::optional<Tunnel> there = origin.tunnel) {
    origin.tunnel = Tunnel{there->destination, there->source};
    if (there->direction) origin.tunnel->direction = opposite(*there->direction);
  }
  return origin;
}

/// `syntax` and `origin` have the protocol and the path of what is missing, and the frame and time that prove it.
inline void emit_loss(UnitSink& sink, Syntax syntax, Origin origin, std::string reason, Time since) {
  origin.cut_short = false;
  sink.on_unit(
      {.kind = Unit::Kind::loss, .origin = origin, .job = {{syntax}}, .reason = std::move(reason), .since = since});
}

}  // namespace sigverdict
