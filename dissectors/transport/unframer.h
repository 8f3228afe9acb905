#pragma once

#include <array>
#include <map>

#include "dissectors/capture/packet.h"
#include "dissectors/transport/ip_stack.h"

namespace sigverdict {

/// What the user says a link type holds: Wireshark's name of a dissector, by link type. LinkType::unknown stands for
/// all user link types.
using LinkOverrides = std::map<LinkType, std::string>;

/// Parses "NAME" or "NUMBER=NAME". Throws UserError, with the names that there are.
void add_link_override(LinkOverrides& overrides, std::string_view text);

/// Packets in, units out: removes the link layer, whatever its kind.
class Unframer {
 public:
  Unframer(UnitSink& sink, LinkOverrides overrides) : sink_(sink), overrides_(std::move(overrides)), stack_(sink) {}

  void add(const Packet& packet, Time time);
  void expire(Time now) { stack_.expire(now); }

 private:
  void read_link(const Packet& packet, Origin& origin);
  void read_user_link(const Packet& packet, Origin& origin);
  void read_exported_pdu(ByteView data, Origin& origin);
  void read_nflog(ByteView data, Origin& origin);
  bool read_named(std::string_view name, ByteView data, Origin& origin);

  UnitSink& sink_;
  LinkOverrides overrides_;
  IpStack stack_;
  std::map<std::pair<std::uint32_t, LinkType>, std::string_view> guesses_;  ///< By file and link type.
};

}  // namespace sigverdict
