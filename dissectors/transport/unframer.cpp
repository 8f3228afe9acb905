#include "dissectors/transport/unframer.h"

#include <fmt/core.h>

#include "dissectors/nas_framing.h"
#include "dissectors/transport/exported_pdu.h"
#include "dissectors/transport/hep.h"
#include "dissectors/transport/ip_header.h"
#include "dissectors/transport/radio_framing.h"

namespace sigverdict {
namespace {

std::size_t little_endian(ByteView bytes) {
  std::size_t value = 0;
  for (std::size_t i = bytes.size(); i-- > 0;) value = value << 8 | bytes[i];
  return value;
}

}  // namespace

void Unframer::add(const Packet& packet, Time time) {
  Origin origin{.frame = packet.frame, .time = time, .cut_short = packet.cut_short};
  if (const auto chosen = overrides_.find(packet.link);
      chosen != overrides_.end() && packet.link != LinkType::unknown) {
    read_named(chosen->second, packet.data, origin);
  } else {
    read_link(packet, origin);
  }
}

void Unframer::read_link(const Packet& packet, Origin& origin) {
  ByteReader reader(packet.data);
  switch (packet.link) {
    case LinkType::ethernet: return stack_.ethernet(packet.data, origin);
    case LinkType::null:
    case LinkType::loop: reader.skip(4); return stack_.ip(reader.rest(), origin);
    case LinkType::ppp:
    case LinkType::ppp_serial: return stack_.ppp(packet.data, origin);
    case LinkType::ppp_with_direction:
      reader.skip(packet.encapsulation ? 0 : 1);  // Libwiretap has taken the direction off.
      return stack_.ppp(reader.rest(), origin);
    case LinkType::pktap: return read_pktap(packet.data, origin);
    case LinkType::raw:
    case LinkType::raw_bsd:
    case LinkType::raw_openbsd:
    case LinkType::ipv4:
    case LinkType::ipv6: return stack_.ip(packet.data, origin);
    case LinkType::linux_cooked:
    case LinkType::linux_cooked2: {
      const bool first_version = packet.link == LinkType::linux_cooked;
      reader.skip(first_version ? 14 : 0);
      const std::uint16_t type = reader.u16();
      reader.skip(first_version ? 0 : 18);
      return stack_.ether_payload(type, reader.rest(), origin);
    }
    case LinkType::nflog: return read_nflog(packet.data, origin);
    case LinkType::sctp: read_named("sctp", packet.data, origin); return;
    case LinkType::exported_pdu: return read_exported_pdu(packet.data, origin);
    default:
      if (packet.link >= LinkType::first_user && packet.link <= LinkType::last_user)
        return read_user_link(packet, origin);
      return read_unknown_link(packet, origin);
  }
}

void Unframer::read_unknown_link(const Packet& packet, Origin& origin) {
  Wrapper wrapper{Wrapper::Kind::link_type, static_cast<std::uint32_t>(packet.link)};
  if (packet.encapsulation) wrapper = {Wrapper::Kind::encapsulation, *packet.encapsulation, {}, packet.pseudo_header};
  if (stack_.unwrap(wrapper, packet.data, origin)) return;
  sink_.on_skipped(packet.link == LinkType::unknown
                       ? "packets in a vendor's format (in Wireshark, File > Export PDUs to File converts them)"
                       : fmt::format("packets of link type {} in which no IP packet or signalling was found",
                                     static_cast<int>(packet.link)),
                   packet.frame);
}

// Apple's header names the link type of the packet behind it.
void Unframer::read_pktap(ByteView data, Origin& origin) {
  constexpr std::size_t packet_record = 1;
  constexpr std::uint8_t deepest_nesting = 4;
  ByteReader reader(data);
  const std::size_t header_length = little_endian(reader.take(4));
  const std::size_t record_type = little_endian(reader.take(4));
  const auto link = static_cast<LinkType>(little_endian(reader.take(4)));
  if (record_type != packet_record || header_length > data.size() || ++origin.depth > deepest_nesting) return;
  read_link({.frame = origin.frame, .link = link, .data = data.subspan(header_length)}, origin);
}

void Unframer::read_user_link(const Packet& packet, Origin& origin) {
  std::string_view name;
  if (const auto chosen = overrides_.find(LinkType::unknown); chosen != overrides_.end()) {
    name = chosen->second;
  } else {
    // The first packet that tells decides for the file. Ciphertext in later ones could look like anything.
    std::string_view& guess = guesses_[{packet.frame.file, packet.link}];
    if (guess.empty() || guess.starts_with("nas-")) {
      const std::string_view seen = guess_framing(packet.data);
      if (guess.empty() || seen.starts_with("nas-")) guess = seen;
    }
    name = guess.empty() ? usual_framing(packet.link) : guess;
  }
  if (!read_named(name, packet.data, origin)) {
    sink_.on_skipped(fmt::format("packets of link type {} with unknown content (say what it is with --link)",
                                 static_cast<int>(packet.link)),
                     packet.frame);
  }
}

void Unframer::read_exported_pdu(ByteView data, Origin& origin) {
  const ExportedPdu pdu = parse_exported_pdu(data, origin);
  Wrapper wrapper{Wrapper::Kind::dissector, 0, std::string(pdu.name.substr(0, 80))};
  std::string_view name = pdu.name;
  if (pdu.table_entry) {
    wrapper.kind = Wrapper::Kind::table;
    wrapper.number = *pdu.table_entry;
    const std::optional<Syntax> syntax =
        pdu.name == "sctp.ppi" ? syntax_of_payload_protocol(wrapper.number) : std::nullopt;
    name = syntax ? info(*syntax).dissector : "";
  }
  if (read_named(name, pdu.data, origin) || stack_.unwrap(wrapper, pdu.data, origin)) return;
  sink_.on_skipped(fmt::format("exported PDUs named '{}', which are not read", pdu.name.substr(0, 40)), origin.frame);
}

void Unframer::read_nflog(ByteView data, Origin& origin) {
  constexpr std::size_t payload_type = 9;
  for (std::size_t at = 4; at + 4 <= data.size();) {
    // The numbers are in the byte order of the capturing host. Types are small, which tells it.
    const bool is_big_endian = data[at + 2] == 0;
    const auto number = [&](ByteView bytes) { return is_big_endian ? ByteReader(bytes).u16() : little_endian(bytes); };
    if (number(data.subspan(at + 2, 2)) == payload_type) return stack_.ip(data.subspan(at + 4), origin);
    at += std::max<std::size_t>((number(data.subspan(at, 2)) + 3) / 4 * 4, 4);
  }
}

bool Unframer::read_named(std::string_view name, ByteView data, Origin& origin) {
  if (const std::optional<Syntax> syntax = syntax_named(name)) {
    if (*syntax != Syntax::dtap || is_mobility_or_call_control(data)) sink_.emit(*syntax, origin, data);
  } else if (name == "ip" || name == "ipv4" || name == "ipv6") {
    stack_.ip(data, origin);
  } else if (name == "eth" || name.starts_with("eth_")) {
    stack_.ethernet(data, origin);
  } else if (name == "udp") {
    stack_.udp(data, origin);
  } else if (name == "sctp" || name == "tcp") {
    stack_.ip_payload(name == "tcp" ? tcp_protocol : sctp_protocol, data, 0, origin);
  } else if (name == "gtp") {
    // GTP-C has the same name, and holds nothing that we read.
    stack_.gtp(data, origin);
  } else if (name == "gsmtap") {
    return stack_.gsmtap(data, origin);
  } else if (name == "pktap") {
    read_pktap(data, origin);
  } else if (same_name(name, "mac-nr-framed") || same_name(name, "mac-lte-framed")) {
    return read_framed_mac(name[4] == 'n' ? Rat::nr : Rat::lte, data, origin, sink_);
  } else {
    return read_mac_over_udp(data, origin, sink_) || read_hep(data, origin, sink_);
  }
  return true;
}

}  // namespace sigverdict
