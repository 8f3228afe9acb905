#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dissectors/syntax.h"
#include "model/bytes.h"

namespace sigverdict {

/// What a packet's outer layer says it holds, in the terms in which Wireshark picks a dissector.
struct Wrapper {
  enum class Kind : std::uint8_t {
    link_type,      ///< Of pcap.
    encapsulation,  ///< Of libwiretap.
    ethertype,
    ip_protocol,
    ppp_protocol,
    udp_port,
    dissector,  ///< By `name`.
    table,      ///< The entry `number` of the table `name`.
  };
  Kind kind = Kind::link_type;
  std::uint32_t number = 0;
  std::string name;
  ByteView pseudo_header;  ///< What libwiretap took off the packet.
};

/// Opens the link layers and tunnels that transport/ does not know itself.
class Unwrapper {
 public:
  struct Content {
    std::optional<Syntax> syntax;  ///< Unset for an IP packet.
    Bytes bytes;
  };

  virtual ~Unwrapper() = default;
  /// Cheap, and looks at no packet.
  virtual bool knows_udp_port(std::uint16_t port) = 0;
  /// The outermost IP packets in `data`, or the signalling that it holds without them.
  virtual std::vector<Content> unwrap(const Wrapper& wrapper, ByteView data) = 0;
};

}  // namespace sigverdict
