#include "dissectors/transport/mac_pdu.h"

#include <boost/container/small_vector.hpp>

namespace sigverdict {
namespace {

struct SubPdu {
  enum class Content : std::uint8_t { other, ccch, long_ccch, bearer, c_rnti };
  Content content = Content::other;
  std::uint8_t channel = 0;
  ByteView data;
  bool whole = true;
};
using Content = SubPdu::Content;
using SubPdus = boost::container::small_vector<SubPdu, 8>;

struct FixedSize {
  std::uint8_t channel;
  std::uint8_t size;
};

// TS 38.321 tables 6.2.1-1 to -2b. For all other channels, the subheader gives the size.
constexpr FixedSize nr_uplink[] = {{0, 8},  {35, 6}, {36, 8}, {44, 2}, {48, 4}, {49, 1}, {52, 6},
                                   {53, 2}, {55, 0}, {57, 2}, {58, 2}, {59, 1}, {61, 1}};
constexpr FixedSize nr_downlink[] = {{47, 2}, {48, 2}, {49, 3}, {51, 2}, {52, 2}, {56, 1},
                                     {57, 4}, {58, 1}, {59, 0}, {60, 0}, {61, 1}, {62, 6}};
constexpr FixedSize nr_extended_uplink[] = {{231, 3}, {238, 1}, {242, 0}, {243, 3}, {244, 3},
                                            {245, 2}, {247, 2}, {252, 4}, {253, 1}, {254, 4}};
constexpr FixedSize nr_extended_downlink[] = {{230, 1}, {236, 3}, {237, 1}, {242, 2}, {243, 3}, {244, 3},
                                              {247, 3}, {251, 1}, {252, 2}, {254, 4}, {255, 2}};
// TS 36.321 tables 6.2.1-1 and -2.
constexpr FixedSize lte_uplink[] = {{17, 1}, {18, 4}, {19, 1}, {20, 2}, {21, 0}, {26, 1},
                                    {27, 2}, {28, 1}, {29, 1}, {30, 3}, {31, 0}};
constexpr FixedSize lte_downlink[] = {{17, 0}, {18, 1}, {19, 1}, {20, 4}, {22, 2}, {23, 0}, {24, 4},
                                      {26, 0}, {27, 1}, {28, 6}, {29, 1}, {30, 0}, {31, 0}};

using Sizes = std::span<const FixedSize>;

std::optional<std::size_t> fixed_size(Sizes sizes, std::uint8_t channel) {
  const auto found = std::ranges::find(sizes, channel, &FixedSize::channel);
  return found != sizes.end() ? std::optional<std::size_t>(found->size) : std::nullopt;
}

Content nr_content(std::uint8_t channel, bool uplink) {
  if (channel >= 1 && channel <= 32) return Content::bearer;
  if (!uplink) return channel == 0 ? Content::ccch : Content::other;
  if (channel == 0 || channel == 36) return Content::long_ccch;
  if (channel == 52 || channel == 35) return Content::ccch;
  return channel == 58 ? Content::c_rnti : Content::other;
}

Content lte_content(std::uint8_t channel, bool uplink) {
  if (channel >= 1 && channel <= 10) return Content::bearer;
  if (channel == 0 || (uplink && (channel == 11 || channel == 12))) return Content::ccch;
  return uplink && channel == 27 ? Content::c_rnti : Content::other;
}

// TS 38.321 6.1.2.
SubPdus split_nr(ByteReader reader, bool uplink) {
  enum Channel : std::uint8_t { two_more_bytes = 33, one_more_byte = 34, padding = 63 };
  SubPdus parts;
  while (!reader.empty()) {
    const std::uint8_t header = reader.u8();
    const std::uint8_t channel = header & 0x3f;
    if (channel == padding) break;
    std::optional<std::size_t> size = fixed_size(uplink ? Sizes(nr_uplink) : Sizes(nr_downlink), channel);
    // The long eLCID names a backhaul channel of IAB, and the short one a control element.
    if (channel == two_more_bytes) reader.skip(2);
    if (channel == one_more_byte) {
      size = fixed_size(uplink ? Sizes(nr_extended_uplink) : Sizes(nr_extended_downlink), reader.u8());
    }
    const ByteView data = reader.take(size ? *size : reader.number((header & 0x40) != 0 ? 2 : 1));
    parts.push_back({nr_content(channel, uplink), channel, data, reader.ok()});
  }
  return parts;
}

// TS 36.321 6.1.2: all subheaders come first, and the last has no size.
SubPdus split_lte(ByteReader reader, bool uplink, bool cut_short) {
  constexpr std::uint8_t extended = 16;
  constexpr std::uint8_t first_extended_channel = 32;
  SubPdus parts;
  boost::container::small_vector<std::optional<std::size_t>, 8> sizes;
  for (bool more = true; more && reader.ok();) {
    const std::uint8_t header = reader.u8();
    const std::uint8_t channel = header & 0x1f;
    more = (header & 0x20) != 0;
    parts.push_back({lte_content(channel, uplink), channel});
    if (channel == extended) {
      parts.back() = {Content::bearer, static_cast<std::uint8_t>(first_extended_channel + (reader.u8() & 0x3f))};
    }
    std::optional<std::size_t>& size =
        sizes.emplace_back(fixed_size(uplink ? Sizes(lte_uplink) : Sizes(lte_downlink), channel));
    if (size || !more) continue;
    size = reader.u8();
    if ((header & 0x40) != 0) {
      size = *size << 8 | reader.u8();
    } else if (*size >= 0x80) {
      size = (*size & 0x7f) << 8 | reader.u8();
    }
  }
  for (std::size_t i = 0; i < parts.size(); ++i) {
    parts[i].data = reader.take(sizes[i].value_or(reader.remaining()));
    parts[i].whole = reader.ok() && (sizes[i] || !cut_short);
  }
  return parts;
}

Syntax ccch_syntax(const Origin& origin, Content content) {
  const bool uplink = origin.direction == Direction::uplink;
  if (origin.radio->rat != Rat::nr) return uplink ? Syntax::lte_ul_ccch : Syntax::lte_dl_ccch;
  if (!uplink) return Syntax::nr_dl_ccch;
  return content == Content::long_ccch ? Syntax::nr_ul_ccch1 : Syntax::nr_ul_ccch;
}

}  // namespace

void read_mac_pdu(ByteView pdu, Origin origin, UnitSink& sink) {
  const bool uplink = origin.direction == Direction::uplink;
  const bool pdu_is_cut = origin.cut_short;
  const SubPdus parts =
      origin.radio->rat == Rat::nr ? split_nr(ByteReader(pdu), uplink) : split_lte(ByteReader(pdu), uplink, pdu_is_cut);

  // In random access, a connected UE sends under a temporary RNTI and names its own (TS 38.321 5.1.4, TS 36.321 5.1.4).
  const auto named = std::ranges::find(parts, Content::c_rnti, &SubPdu::content);
  if (named != parts.end() && named->whole && origin.radio->id <= UINT16_MAX) {
    origin.radio->id = ByteReader(named->data).u16();
  }
  for (const SubPdu& part : parts) {
    origin.cut_short = !part.whole;
    origin.radio->channel = part.content == Content::bearer ? part.channel : 0;
    if (!part.whole && !(pdu_is_cut && part.content == Content::bearer)) {
      return sink.on_skipped("MAC PDUs that are cut short or malformed", origin.frame);
    }
    if (part.data.empty()) continue;
    if (part.content == Content::bearer) sink.emit(Unit::Kind::rlc, origin, part.data);
    if (part.content == Content::ccch || part.content == Content::long_ccch) {
      sink.emit(ccch_syntax(origin, part.content), origin, part.data);
    }
  }
}

}  // namespace sigverdict
