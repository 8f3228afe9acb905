#include "dissectors/transport/unframer.h"

#include <fmt/core.h>

#include "dissectors/nas_framing.h"
#include "dissectors/transport/radio_framing.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::string_view framings[] = {"eth", "ip", "udp", "sctp", "mac-nr-framed", "mac-lte-framed"};

// Wireshark has several names for one dissector: "lte-rrc.ul.dcch" and "lte_rrc.ul_dcch".
bool same_name(std::string_view a, std::string_view b) {
  const auto plain = [](char c) { return c == '-' || c == '_' ? '.' : c; };
  return std::ranges::equal(a, b, {}, plain, plain);
}

std::optional<Syntax> syntax_named(std::string_view name) {
  if (same_name(name, "nas-eps")) return Syntax::nas_eps;
  for (const SyntaxInfo& syntax : all_syntaxes()) {
    if (same_name(name, syntax.dissector)) return syntax.syntax;
  }
  return std::nullopt;
}

bool is_whole_ip_packet(ByteView data) {
  if (data.size() >= 20 && data[0] == 0x45) return ByteReader(data.subspan(2)).u16() == data.size();
  return data.size() >= 40 && data[0] >> 4 == 6 && ByteReader(data.subspan(4)).u16() + 40U == data.size();
}

// Both kinds of MAC frame begin with the same three bytes and tags, and differ in the tags that follow.
std::string_view guess_mac_framing(ByteView data) {
  if (data.size() < 6 || data[0] < 1 || data[0] > 2 || data[1] > 1 || data[2] > 10 || data[3] < 1 || data[3] > 4)
    return {};
  std::size_t at = 3;
  while (at + 3 < data.size() && (data[at] == 2 || data[at] == 3)) at += 3;
  if (data[at] == 4) return "mac-lte-framed";
  return data[at] == 6 || (data[at] == 7 && at + 5 < data.size() && data[at + 5] == 1) ? "mac-nr-framed" : "";
}

// Empty if this packet does not tell.
std::string_view guess_framing(ByteView data) {
  if (data.size() > 8 && as_text(data.subspan(8)).starts_with("mac-")) return "udp";
  if (as_text(data).starts_with("mac-")) return "mac";
  if (const std::optional<Syntax> syntax = guess_application_protocol(data)) return info(*syntax).dissector;
  if (is_whole_ip_packet(data)) return "ip";
  if (starts_as_sip(data)) return "sip";
  if (data.size() > 14 && is_whole_ip_packet(data.subspan(14))) return "eth";
  if (data.size() >= 3 && data[0] == 0x7e && data[1] <= 4) return "nas-5gs";
  if (const std::string_view mac = guess_mac_framing(data); !mac.empty()) return mac;
  const bool is_emm = data.size() >= 2 && (data[0] & 15) == 7 && (data[0] >> 4 <= 4 || data[0] == 0xc7);
  return is_emm ? "nas-eps" : "";
}

// What srsRAN uses each link type for.
std::string_view usual_framing(LinkType link) {
  switch (static_cast<int>(link)) {
    case 147: return "mac-lte-framed";
    case 148: return "nas-eps";
    case 149: return "udp";
    case 150: return "s1ap";
    case 152: return "ngap";
    case 154: return "f1ap";
    default: return {};
  }
}

}  // namespace

void add_link_override(LinkOverrides& overrides, std::string_view text) {
  std::string_view name = text;
  std::optional<std::int64_t> number = static_cast<std::int64_t>(LinkType::unknown);
  if (text.find('=') != std::string_view::npos) number = parse_integer(take_until(name, '='));
  if (number && *number >= 0 && *number <= UINT16_MAX &&
      (syntax_named(name) || std::ranges::count(framings, name) > 0)) {
    overrides[static_cast<LinkType>(*number)] = name;
    return;
  }
  std::vector<std::string> names(std::begin(framings), std::end(framings));
  for (const SyntaxInfo& syntax : all_syntaxes()) names.emplace_back(syntax.dissector);
  throw UserError(
      fmt::format("--link {}: expected NAME or NUMBER=NAME, where NAME is one of {}", text, joined(names, ", ")));
}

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
    case LinkType::loop:
    case LinkType::ppp: reader.skip(4); return stack_.ip(reader.rest(), origin);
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
      sink_.on_skipped(packet.link == LinkType::unknown
                           ? "packets in a vendor's format (in Wireshark, File > Export PDUs to File converts them)"
                           : fmt::format("packets of link type {}, which is not read", static_cast<int>(packet.link)),
                       packet.frame);
  }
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

// Wireshark's "upper PDU" format: tags, one of which names the dissector, then the PDU.
void Unframer::read_exported_pdu(ByteView data, Origin& origin) {
  enum Tag : std::uint16_t {
    end_tag = 0,
    dissector = 12,
    heuristic = 13,
    ipv4_source = 20,
    ipv4_destination = 21,
    ipv6_source = 22,
    ipv6_destination = 23,
    port_type = 24,
    source_port = 25,
    destination_port = 26,
  };
  ByteReader reader(data);
  std::string_view name;
  for (bool more = true; more && reader.ok();) {
    const std::uint16_t tag = reader.u16();
    const ByteView value = reader.take(reader.u16());
    const std::uint64_t number = ByteReader(value).number(std::min<std::size_t>(value.size(), 4));
    more = tag != end_tag;
    if (tag == dissector || tag == heuristic) name = as_text(value).substr(0, as_text(value).find('\0'));
    if (tag == ipv4_source || tag == ipv6_source) origin.source.address = IpAddress(value);
    if (tag == ipv4_destination || tag == ipv6_destination) origin.destination.address = IpAddress(value);
    if (tag == source_port) origin.source.port = static_cast<std::uint16_t>(number);
    if (tag == destination_port) origin.destination.port = static_cast<std::uint16_t>(number);
    if (tag == port_type)
      origin.transport = number == 2 ? Transport::tcp : number == 3 ? Transport::udp : Transport::none;
  }
  if (!read_named(name, reader.rest(), origin)) {
    sink_.on_skipped(fmt::format("exported PDUs named '{}', which are not read", name.substr(0, 40)), origin.frame);
  }
}

void Unframer::read_nflog(ByteView data, Origin& origin) {
  constexpr std::uint8_t payload_type = 9;
  for (std::size_t at = 4; at + 4 <= data.size();) {
    const std::size_t length = data[at] + 256U * data[at + 1];
    if (data[at + 2] == payload_type) return stack_.ip(data.subspan(at + 4), origin);
    at += std::max<std::size_t>((length + 3) / 4 * 4, 4);
  }
}

bool Unframer::read_named(std::string_view name, ByteView data, Origin& origin) {
  if (const std::optional<Syntax> syntax = syntax_named(name)) {
    if (*syntax != Syntax::dtap || is_mobility_or_call_control(data)) sink_.emit(*syntax, origin, data);
  } else if (name == "ip" || name == "ipv4" || name == "ipv6") {
    stack_.ip(data, origin);
  } else if (name.starts_with("eth")) {
    stack_.ethernet(data, origin);
  } else if (name == "udp") {
    stack_.udp(data, origin);
  } else if (name == "sctp") {
    stack_.ip_payload(static_cast<std::uint8_t>(Transport::sctp), data, 0, origin);
  } else if (same_name(name, "mac-nr-framed") || same_name(name, "mac-lte-framed")) {
    return read_framed_mac(name[4] == 'n' ? Rat::nr : Rat::lte, data, origin, sink_);
  } else {
    return read_mac_over_udp(data, origin, sink_);
  }
  return true;
}

}  // namespace sigverdict
