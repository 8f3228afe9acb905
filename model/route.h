#pragma once

#include "model/basics.h"
#include "model/ip_address.h"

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

/// Which of a phone's SIMs a log record is of, from 0.
enum class SimSlot : std::uint8_t {};

/// The way that something travelled.
struct Route {
  Endpoint source;
  Endpoint destination;
  Transport transport = Transport::none;
  std::optional<Tunnel> tunnel;
  std::optional<std::uint16_t> frequency;  ///< GSMTAP's ARFCN, which tells a phone's cells apart.
  std::optional<SimSlot> sim;              ///< Set for a record of a phone's log.
};

}  // namespace sigverdict
