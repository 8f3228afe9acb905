#include "dissectors/transport/link_names.h"

#include <fmt/core.h>

#include "dissectors/transport/application_protocol.h"
#include "dissectors/transport/ip_header.h"
#include "dissectors/transport/sip_framing.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::string_view framings[] = {"eth", "ip", "udp", "sctp", "gtp", "pktap", "mac-nr-framed", "mac-lte-framed"};

bool is_gtp_packet(ByteView data) {
  return data.size() >= 8 && data[0] >> 4 == 3 && ByteReader(data.subspan(2)).u16() + 8U == data.size();
}

// macOS writes PKTAP under a user link type. It starts with its header's length, and a record type of 1.
bool is_pktap_record(ByteView data) {
  return data.size() > 108 && data[0] >= 108 && data[0] < data.size() &&
         ByteReader(data.subspan(1)).number(7) == 1 << 24;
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

}  // namespace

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

std::string_view guess_framing(ByteView data) {
  if (data.size() > 8 && as_text(data.subspan(8)).starts_with("mac-")) return "udp";
  if (as_text(data).starts_with("mac-")) return "mac";
  if (const std::optional<Syntax> syntax = guess_application_protocol(data)) return info(*syntax).dissector;
  if (is_whole_ip_packet(data)) return "ip";
  if (is_gtp_packet(data)) return "gtp";
  if (is_pktap_record(data)) return "pktap";
  if (starts_as_sip(data)) return "sip";
  if (data.size() > 14 && is_whole_ip_packet(data.subspan(14))) return "eth";
  if (data.size() >= 3 && data[0] == 0x7e && data[1] <= 4) return "nas-5gs";
  if (const std::string_view mac = guess_mac_framing(data); !mac.empty()) return mac;
  const bool is_emm = data.size() >= 2 && (data[0] & 15) == 7 && (data[0] >> 4 <= 4 || data[0] == 0xc7);
  return is_emm ? "nas-eps" : "";
}

std::string_view usual_framing(LinkType link) {
  switch (static_cast<int>(link)) {
    case 147: return "mac-lte-framed";
    case 148: return "nas-eps";
    case 149: return "udp";
    case 150: return "s1ap";
    case 152: return "ngap";
    case 154: return "f1ap";
    case 156: return "gtp";
    default: return {};
  }
}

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

}  // namespace sigverdict
