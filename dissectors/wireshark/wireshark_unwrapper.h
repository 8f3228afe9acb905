#pragma once

#include <bitset>

#include "dissectors/dissector_pool.h"
#include "dissectors/unwrapper.h"

namespace sigverdict {

/// Unwraps with all of Wireshark's dissectors, in a worker process of its own: what they remember of one packet, and
/// the protocols that they need, must not reach the workers that dissect PDUs.
class WiresharkUnwrapper : public Unwrapper {
 public:
  WiresharkUnwrapper();

  bool knows_udp_port(std::uint16_t port) override;
  std::vector<Content> unwrap(const Wrapper& wrapper, ByteView data) override;

 private:
  DissectorPool worker_;
  std::optional<std::bitset<UINT16_MAX + 1>> udp_ports_;
};

}  // namespace sigverdict
