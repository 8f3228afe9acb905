#pragma once

#include "dissectors/transport/fragments.h"
#include "dissectors/transport/phone_logs.h"
#include "dissectors/transport/sctp.h"
#include "dissectors/transport/sip_streams.h"
#include "dissectors/transport/unknown_wrappers.h"

namespace sigverdict {

/// Finds the signalling in IP packets, through fragments, tunnels and null-encrypted ESP, and drops all else before
/// libwireshark sees it. The wrappers around IP are in wrappers.cpp.
class IpStack {
 public:
  /// Without an unwrapper, wrappers that we do not know are dropped.
  explicit IpStack(UnitSink& sink, Unwrapper* unwrapper = nullptr) : sink_(sink), unknown_(unwrapper) {}

  // Each fills in `origin` as it goes down.
  void ip(ByteView packet, Origin& origin);
  /// `missing` bytes at the end were not captured.
  void ip_payload(std::uint8_t protocol, ByteView payload, std::size_t missing, Origin& origin);
  void udp(ByteView datagram, Origin& origin);

  void ethernet(ByteView frame, Origin& origin);
  void ether_payload(std::uint16_t type, ByteView payload, Origin& origin);
  void ppp(ByteView frame, Origin& origin);
  /// False if it is not GTP-U.
  bool gtp(ByteView packet, Origin& origin);
  bool gsmtap(ByteView packet, const Origin& origin) { return phone_logs_.add_gsmtap(packet, origin); }
  /// Leaves the wrapper to Wireshark. False if nothing was found in it, nor in any of its kind before.
  bool unwrap(const Wrapper& wrapper, ByteView data, Origin& origin);

  /// Gives up on what has been incomplete for long. Time::max() gives up on all.
  void expire(Time now);

 private:
  static constexpr std::uint8_t deepest_nesting = 24;

  void ipv4(ByteView packet, Origin& origin);
  void ipv6(ByteView packet, Origin& origin);
  void ipv6_headers(std::uint8_t next, ByteView payload, std::size_t missing, Origin& origin);
  void fragment(const Fragments::Fragment& fragment, Origin& origin);
  void tcp(ByteView segment, std::size_t missing, Origin& origin);
  void sip_datagram(ByteView payload, Origin& origin);
  void esp(ByteView packet, std::size_t missing, Origin& origin);
  void router_advertisement(ByteView message, const Origin& origin);
  void user_data(const Origin& origin);

  bool log_over_udp(ByteView payload, Origin& origin);
  bool tunnel_over_udp(ByteView payload, Origin& origin);
  bool tzsp(ByteView packet, Origin& origin);
  void gre(ByteView packet, Origin& origin);
  void mpls(ByteView packet, Origin& origin);

  struct Sighting {
    std::uint64_t flow = 0;
    Time time{};
  };

  UnitSink& sink_;
  UnknownWrappers unknown_;
  Fragments fragments_;
  Sctp sctp_{sink_, Sctp::Plane::network};
  Sctp user_sctp_{sink_, Sctp::Plane::user};
  SipStreams streams_{sink_};
  PhoneLogs phone_logs_{sink_};
  static constexpr std::size_t most_sightings = 4096;
  std::vector<Sighting> sightings_ = std::vector<Sighting>(most_sightings);
  std::vector<std::uint64_t> sip_peers_ = std::vector<std::uint64_t>(1024);  ///< Recent pairs of UE and proxy.
  Time expired_at_{};
};

}  // namespace sigverdict
