#include "dissectors/transport/unknown_wrappers.h"

#include "dissectors/transport/ip_header.h"

namespace sigverdict {
namespace {

constexpr std::size_t longest_header = 512;
constexpr std::size_t longest_trailer = 64;

bool has_right_checksum(ByteView ipv4) {
  std::uint32_t sum = 0;
  for (ByteReader reader(ipv4.first(20)); !reader.empty();) sum += reader.u16();
  return sum % 0xffff == 0;
}

bool seems_to_hold_something(ByteView data, bool cut_short) {
  for (std::size_t at = 0; at < std::min(data.size(), longest_header); ++at) {
    if (data[at] != 0x45 && data[at] >> 4 != 6) continue;
    const ByteView rest = data.subspan(at);
    const std::optional<std::size_t> size = stated_ip_size(rest);
    if (!size) continue;
    const bool is_v4 = rest[0] == 0x45;
    if (is_v4 && has_right_checksum(rest)) return true;
    const bool fits = *size <= rest.size() ? rest.size() - *size <= longest_trailer : cut_short;
    constexpr std::uint8_t usual[] = {tcp_protocol, udp_protocol, sctp_protocol, esp_protocol,    gre_protocol,
                                      ip_in_ip,     ipv6_in_ip,   ipv6_fragment, icmpv6_protocol, routing};
    if (fits && std::ranges::count(usual, rest[is_v4 ? 9 : 6]) > 0) return true;
  }
  return as_text(data).substr(0, longest_header).find("SIP/2.0") != std::string_view::npos;
}

// For packets that show nothing. They may be compressed, or hold signalling without IP, but most ports and Ethernet
// types are no wrappers at all.
std::uint32_t blind_tries(Wrapper::Kind kind) {
  if (kind == Wrapper::Kind::udp_port || kind == Wrapper::Kind::ethertype) return 0;
  return kind == Wrapper::Kind::link_type || kind == Wrapper::Kind::encapsulation ? 1000 : 16;
}

}  // namespace

void UnknownWrappers::learn(Experience& experience, ByteView data, const Unwrapper::Content& content) {
  constexpr std::size_t most_shapes = 16;
  const std::size_t at = as_text(data).find(as_text(content.bytes));
  if (content.syntax || at == std::string_view::npos || !is_whole_ip_packet(content.bytes)) return;
  const Shape shape{at, data.size() - at - content.bytes.size()};
  if (shape.trailer > longest_trailer) return;
  if (experience.shapes.size() == most_shapes) experience.shapes.pop_back();
  experience.shapes.insert(experience.shapes.begin(), shape);
}

UnknownWrappers::Opened UnknownWrappers::open(const Wrapper& wrapper, ByteView data, bool cut_short) {
  constexpr std::size_t most_kinds = 100'000;
  constexpr std::uint32_t patience = 256;
  if (unwrapper_ == nullptr) return {};
  if (kinds_.size() == most_kinds) kinds_.clear();
  const std::uint64_t kind = hash_mix(static_cast<std::uint64_t>(wrapper.kind), wrapper.number);
  Experience& experience = kinds_[hash_mix(kind, hash_bytes(as_bytes(wrapper.name)))];
  for (const Shape& shape : experience.shapes) {
    if (shape.header + shape.trailer >= data.size()) continue;
    const ByteView inside = data.subspan(shape.header, data.size() - shape.header - shape.trailer);
    if (is_whole_ip_packet(inside)) return {.ip_packet = inside, .kind_is_known = true};
  }

  const bool promises = seems_to_hold_something(data, cut_short);
  std::uint32_t& misses = promises ? experience.misses : experience.blind_misses;
  // A kind that only ever seems to, such as one that quotes packets, is still tried now and then.
  const bool is_worth_asking = promises ? experience.has_held_something || misses < patience || misses % patience == 0
                                        : experience.hides_content || misses < blind_tries(wrapper.kind);
  Opened opened;
  if (is_worth_asking) opened.contents = unwrapper_->unwrap(wrapper, data);
  if (opened.contents.empty()) {
    misses += misses < UINT32_MAX ? 1 : 0;
  } else {
    misses = 0;
    experience.has_held_something = true;
    experience.hides_content |= !promises;
    if (opened.contents.size() == 1) learn(experience, data, opened.contents.front());
  }
  opened.kind_is_known = experience.has_held_something;
  return opened;
}

}  // namespace sigverdict
