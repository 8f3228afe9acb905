#pragma once

#include "dissectors/dissector_pool.h"
#include "dissectors/transport/ip_address.h"

namespace sigverdict {

/// In the order of `ue.rat`.
enum class Rat : std::uint8_t { nr, lte, utra, geran };

enum class Transport : std::uint8_t { none = 0, tcp = 6, udp = 17, sctp = 132 };

struct Tunnel {
  IpAddress source;
  IpAddress destination;
  std::uint32_t teid = 0;
  std::optional<Direction> direction;  ///< From the PDU session container of N3.
};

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
  };
  Kind kind = Kind::signalling;
  Origin origin;
  DissectorPool::Job job;  ///< Its bytes, and for signalling their syntax and dissection.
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
