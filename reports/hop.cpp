#include "reports/hop.h"

#include <algorithm>
#include <array>
#include <vector>

#include "model/strings.h"

namespace sigverdict::reports {
namespace {

std::string_view protocol_of(std::string_view layer) { return layer.substr(0, layer.find('.')); }

bool is_one_of(std::string_view protocol, std::initializer_list<std::string_view> names) {
  return std::ranges::find(names, protocol) != names.end();
}

bool is_rrc(std::string_view layer) { return is_one_of(protocol_of(layer), {"nr", "lte", "umts"}); }

LaneSpan span_of(std::string_view layer) {
  const std::string_view protocol = protocol_of(layer);
  if (protocol == "sip") return {Lane::ue, Lane::ims};
  if (protocol == "f1ap") return {Lane::distributed_unit, Lane::base_station};
  if (is_one_of(protocol, {"ngap", "s1ap", "ranap", "sctp"})) return {Lane::base_station, Lane::core};
  return {Lane::ue, is_rrc(layer) || protocol == "(unreadable)" ? Lane::base_station : Lane::core};
}

// NAS is spelled in capitals, like the methods of SIP, and ASN.1 in camel case. Empty if the word does not tell.
std::string_view protocol_by_spelling(std::string_view word) {
  if (word.find('.') != std::string_view::npos) return protocol_of(word);
  if (word.size() == 3 && std::ranges::all_of(word, is_digit)) return "sip";
  if (is_one_of(word, {"INVITE", "ACK", "BYE", "CANCEL", "REGISTER", "PRACK", "SUBSCRIBE", "NOTIFY", "INFO", "REFER"}))
    return "sip";
  if (word.empty() || !is_upper(word[0]) || std::ranges::none_of(word, is_lower)) return {};
  if (word.starts_with("F1")) return "f1ap";
  for (const char* start : {"RRC", "SecurityMode", "ULInfo", "DLInfo", "UECapability", "UEInfo", "UEAssist",
                            "Measurement", "MobilityFrom"}) {
    if (word.starts_with(start)) return "nr";
  }
  return "ngap";
}

}  // namespace

const char* lane_name(Lane lane) {
  return std::array{"UE", "DU", "Base station", "Core", "IMS"}[static_cast<std::size_t>(lane)];
}

Hop hop_of(std::string_view name) {
  constexpr std::string_view separator = " / ";
  std::vector<std::string> layers;
  for (std::size_t end = name.find(separator); end != std::string_view::npos; end = name.find(separator)) {
    layers.emplace_back(name.substr(0, end));
    name.remove_prefix(end + separator.size());
  }
  const std::string_view inner = name;
  Hop hop{.seen = span_of(layers.empty() ? inner : layers.front())};
  hop.relayed = hop.seen.right == Lane::core && is_rrc(inner);
  if (hop.relayed) hop.seen = span_of(inner);
  const LaneSpan own = span_of(inner);
  hop.whole = {std::min(hop.seen.left, own.left), std::max(hop.seen.right, own.right)};
  hop.label = inner.substr(inner.find('.') + 1);
  hop.carriers = joined(layers, separator);
  return hop;
}

Hop hop_of_expected(std::string_view words) {
  const std::string_view inner = words.substr(words.rfind('/') + 1);
  LaneSpan span = span_of("5gmm");
  for (std::string_view rest = trimmed(inner); !rest.empty();) {
    const std::string_view word = take_until(rest, ' ');
    if (const std::string_view protocol = protocol_by_spelling(word); !protocol.empty()) {
      span = span_of(protocol);
      break;
    }
  }
  return {.seen = span, .whole = span, .label = std::string(words)};
}

}  // namespace sigverdict::reports
