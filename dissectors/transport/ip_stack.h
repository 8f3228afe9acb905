#pragma once

#include <array>

#include "dissectors/transport/fragments.h"
#include "dissectors/transport/gsmtap.h"
#include "dissectors/transport/sctp.h"
#include "dissectors/transport/sip_streams.h"

namespace sigverdict {

/// Finds the signalling in IP packets, through fragments, tunnels and null-encrypted ESP, and drops all else before
/// libwireshark sees it.
class IpStack {
 public:
  explicit IpStack(UnitSink& sink) : sink_(sink), sctp_(sink), streams_(sink), gsmtap_(sink) {}

  // Each fills in `origin` as it goes down.
  void ethernet(ByteView frame, Origin& origin);
  void ether_payload(std::uint16_t type, ByteView payload, Origin& origin);
  void ip(ByteView packet, Origin& origin);
  /// `missing` bytes at the end were not captured.
  void ip_payload(std::uint8_t protocol, ByteView payload, std::size_t missing, Origin& origin);
  void udp(ByteView datagram, Origin& origin);

  /// Gives up on what has been incomplete for long. Time::max() gives up on all.
  void expire(Time now);

 private:
  void ipv4(ByteView packet, Origin& origin);
  void ipv6(ByteView packet, Origin& origin);
  void ipv6_headers(std::uint8_t next, ByteView payload, std::size_t missing, Origin& origin);
  void fragment(const Fragments::Fragment& fragment, Origin& origin);
  bool network_side_udp(ByteView payload, Origin& origin);
  bool gtp(ByteView packet, Origin& origin);
  void gre(ByteView packet, Origin& origin);
  void esp(ByteView packet, std::size_t missing, Origin& origin);
  void user_data(const Origin& origin);

  struct Sighting {
    std::uint64_t flow = 0;
    Time time{};
  };

  UnitSink& sink_;
  Fragments fragments_;
  Sctp sctp_;
  SipStreams streams_;
  Gsmtap gsmtap_;
  std::vector<Sighting> sightings_ = std::vector<Sighting>(4096);
  Time expired_at_{};
};

}  // namespace sigverdict
