#pragma once

#include <map>

#include "dissectors/capture/packet.h"
#include "dissectors/transport/ip_stack.h"
#include "dissectors/transport/link_names.h"

namespace sigverdict {

/// Packets in, units out: removes the link layer, whatever its kind.
class Unframer {
 public:
  /// Without an unwrapper, link types and wrappers that we do not know are dropped.
  Unframer(UnitSink& sink, LinkOverrides overrides, Unwrapper* unwrapper = nullptr)
      : sink_(sink), overrides_(std::move(overrides)), stack_(sink, unwrapper) {}

  void add(const Packet& packet, Time time);
  void expire(Time now) { stack_.expire(now); }

 private:
  void read_link(const Packet& packet, Origin& origin);
  void read_user_link(const Packet& packet, Origin& origin);
  void read_unknown_link(const Packet& packet, Origin& origin);
  void read_pktap(ByteView data, Origin& origin);
  void read_exported_pdu(ByteView data, Origin& origin);
  void read_nflog(ByteView data, Origin& origin);
  bool read_named(std::string_view name, ByteView data, Origin& origin);

  UnitSink& sink_;
  LinkOverrides overrides_;
  IpStack stack_;
  std::map<std::pair<std::uint32_t, LinkType>, std::string_view> guesses_;  ///< By file and link type.
};

}  // namespace sigverdict
