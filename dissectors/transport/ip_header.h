#pragma once

#include <optional>

#include "dissectors/byte_reader.h"

namespace sigverdict {

enum IpProtocol : std::uint8_t {
  hop_by_hop = 0,
  icmp_protocol = 1,
  igmp_protocol = 2,
  ip_in_ip = 4,
  tcp_protocol = 6,
  udp_protocol = 17,
  ipv6_in_ip = 41,
  routing = 43,
  ipv6_fragment = 44,
  gre_protocol = 47,
  esp_protocol = 50,
  authentication = 51,
  icmpv6_protocol = 58,
  destination_options = 60,
  sctp_protocol = 132,
  mpls_in_ip = 137,
};

/// The size that an IP header at the start of the bytes gives its packet, if there is such a header.
inline std::optional<std::size_t> stated_ip_size(ByteView data) {
  if (data.size() >= 20 && data[0] >= 0x45 && data[0] <= 0x4f) {
    const std::size_t size = ByteReader(data.subspan(2)).u16();
    if (size >= 20) return size;
  }
  if (data.size() >= 40 && data[0] >> 4 == 6) return ByteReader(data.subspan(4)).u16() + 40U;
  return std::nullopt;
}

inline bool is_whole_ip_packet(ByteView data) { return stated_ip_size(data) == data.size(); }

}  // namespace sigverdict
