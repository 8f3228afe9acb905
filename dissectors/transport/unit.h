#pragma once

#include "dissectors/byte_reader.h"
#include "dissectors/dissector_pool.h"
#include "model/route.h"

namespace sigverdict {

/// Who is on the air: a C-RNTI, or what a simulator has in its place.
struct RadioAddress {
  Rat rat = Rat::nr;
  std::uint64_t id = 0;
  bool simulated = false;
  std::uint8_t channel = 0;
};

/// Where and when something was seen.
struct Origin {
  Frame frame;
  Time time{};
  Endpoint source;
  Endpoint destination;
  Transport transport = Transport::none;
  std::optional<Tunnel> tunnel;
  std::optional<RadioAddress> radio;
  std::optional<Direction> direction;
  std::optional<Rat> rat;                  ///< For NAS that a phone logged without its carrier.
  std::optional<std::uint16_t> frequency;  ///< GSMTAP's ARFCN, which tells a phone's cells apart.
  std::optional<SimSlot> sim;              ///< Set for a record of a phone's log.
  std::optional<LinkId> link;              ///< Its SCTP association: the same both ways, and on every path.
  bool cut_short = false;
  std::uint8_t depth = 0;  ///< Of tunnels in tunnels.
};

/// What is left of packets when their framing is gone and their media are dropped.
struct Unit {
  enum class Kind : std::uint8_t {
    signalling,    ///< A PDU for libwireshark.
    rlc,           ///< An RLC PDU, which takes the UE's bearers and keys to read.
    esp,           ///< An encrypted ESP packet.
    user_data,     ///< No bytes: it only shows that the capture sees this UE's user plane.
    legacy_radio,  ///< No bytes: it only shows that the capture sees 2G or 3G.
    ipv6_prefix,   ///< The first 8 bytes of the prefix that a router advertisement gives a UE.
    loss,          ///< No bytes: the capture lacks packets on this path and in this direction.
    tls,           ///< No bytes: TLS records on a port of SIP.
    link_event,    ///< No bytes: `job.result` has a message of the protocol `sctp`.
  };
  Kind kind = Kind::signalling;
  Origin origin;
  DissectorPool::Job job;  ///< Its bytes, and for signalling their syntax and dissection.
  std::string reason;      ///< For a loss: what proves it.
  Time since{};            ///< For a loss: the last time at which nothing was missing.
};

class UnitSink {
 public:
  virtual ~UnitSink() = default;
  virtual void on_unit(Unit unit) = 0;
  /// Something that might be signalling cannot be read.
  virtual void on_skipped(std::string_view reason, Frame frame) = 0;

  void emit(Unit::Kind kind, const Origin& origin, ByteView bytes = {}) {
    on_unit({kind, origin, {{.bytes = to_bytes(bytes)}}});
  }
  void emit(Syntax syntax, Origin origin, ByteView bytes) {
    origin.cut_short |= bytes.size() > max_pdu_size;
    if (info(syntax).direction) origin.direction = info(syntax).direction;
    Pdu pdu{syntax, origin.direction, to_bytes(bytes.first(std::min(bytes.size(), max_pdu_size)))};
    on_unit({Unit::Kind::signalling, origin, {std::move(pdu)}});
  }
};

}  // namespace sigverdict
