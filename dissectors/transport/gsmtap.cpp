#include "dissectors/transport/gsmtap.h"

#include "dissectors/nas_framing.h"

namespace sigverdict {
namespace {

enum Version2Type : std::uint8_t { um = 1, abis = 2, gprs_llc = 8, umts_rrc = 12, lte_rrc = 13, lte_nas = 18 };

using Channels = std::initializer_list<std::pair<int, Syntax>>;

// Other channels, such as those for multicast, hold nothing that a UE's procedures depend on.
void emit_channel(UnitSink& sink, Channels channels, int subtype, const Origin& origin, ByteView pdu) {
  for (const auto& [number, syntax] : channels) {
    if (number == subtype) sink.emit(syntax, origin, pdu);
  }
}

}  // namespace

bool Gsmtap::add(ByteView packet, Origin origin) {
  if (packet.size() < 8 || (packet[0] != 2 && packet[0] != 3)) return false;
  // SCAT's first draft of version 3 is version 2 with a longer header.
  packet[0] == 2 || packet[1] != 0 ? version2(packet, origin) : version3(packet, origin);
  return true;
}

void Gsmtap::version2(ByteView packet, Origin& origin) {
  const std::size_t header_length = packet[1] * 4U;
  if (header_length < 16 || header_length >= packet.size()) return;
  const std::uint8_t type = packet[2];
  const std::uint16_t arfcn = ByteReader(packet.subspan(4)).u16();
  const bool is_uplink = (arfcn & 0x4000) != 0;
  // Some loggers never set the flag on NAS, so its absence counts only once it has been seen.
  if (is_uplink) types_with_uplink_flag_.set(type);
  if (types_with_uplink_flag_[type] || (type != lte_nas && type != abis)) {
    origin.direction = is_uplink ? Direction::uplink : Direction::downlink;
  }
  origin.frequency = static_cast<std::uint16_t>(arfcn & 0x3fff);
  read_record(type, packet[12], packet.subspan(header_length), origin);
}

void Gsmtap::read_record(std::uint16_t type, std::uint16_t subtype, ByteView pdu, Origin& origin) {
  switch (type) {
    case um: return gsm_frame(subtype, pdu, origin);
    case abis: return layer3(pdu, origin);
    case gprs_llc:
      // An unciphered UI frame on the SAPI of GMM (TS 44.064 6.2, 6.3).
      if (pdu.size() > 6 && (pdu[0] & 0x8f) == 1 && pdu[1] >> 5 == 6 && (pdu[2] & 2) == 0) {
        layer3(pdu.subspan(3, pdu.size() - 6), origin);
      }
      return;
    case umts_rrc:
      sink_.emit(Unit::Kind::legacy_radio, origin);
      return emit_channel(
          sink_,
          {{0, Syntax::umts_dl_dcch}, {1, Syntax::umts_ul_dcch}, {2, Syntax::umts_dl_ccch}, {3, Syntax::umts_ul_ccch}},
          subtype, origin, pdu);
    case lte_rrc:
      return emit_channel(sink_,
                          {{0, Syntax::lte_dl_ccch},
                           {1, Syntax::lte_dl_dcch},
                           {2, Syntax::lte_ul_ccch},
                           {3, Syntax::lte_ul_dcch},
                           {4, Syntax::lte_bch},
                           {5, Syntax::lte_dl_sch},
                           {6, Syntax::lte_pcch}},
                          subtype, origin, pdu);
    case lte_nas: return sink_.emit(Syntax::nas_eps, origin, pdu);
    default: return;
  }
}

void Gsmtap::version3(ByteView packet, Origin& origin) {
  enum Type : std::uint16_t {
    abis_v3 = 0x0205,
    lte_rrc_v3 = 0x0403,
    lte_nas_v3 = 0x0404,
    nr_rrc = 0x0503,
    nr_nas = 0x0504
  };
  constexpr std::uint16_t last_tag = 0xfffe;
  ByteReader reader(packet);
  reader.skip(2);
  const std::size_t header_length = reader.u16() * 4U;
  const std::uint16_t type = reader.u16();
  const std::uint16_t subtype = reader.u16();
  // The stated length may overshoot the last tag by two bytes. Without that tag, zeros fill the header up.
  while (reader.ok() && reader.position() < header_length && reader.u16() != last_tag) {
    reader.skip(reader.position() < header_length ? reader.u16() : 0);
  }
  const ByteView pdu = reader.rest();
  switch (type) {
    case nr_rrc:
      return emit_channel(sink_,
                          {{1, Syntax::nr_bch},
                           {2, Syntax::nr_dl_sch},
                           {3, Syntax::nr_dl_ccch},
                           {4, Syntax::nr_dl_dcch},
                           {6, Syntax::nr_pcch},
                           {7, Syntax::nr_ul_ccch},
                           {8, Syntax::nr_ul_ccch1},
                           {9, Syntax::nr_ul_dcch}},
                          subtype, origin, pdu);
    case lte_rrc_v3:
      return emit_channel(sink_,
                          {{1, Syntax::lte_bch},
                           {3, Syntax::lte_dl_sch},
                           {7, Syntax::lte_pcch},
                           {8, Syntax::lte_dl_ccch},
                           {9, Syntax::lte_dl_dcch},
                           {10, Syntax::lte_ul_ccch},
                           {11, Syntax::lte_ul_dcch}},
                          subtype, origin, pdu);
    case nr_nas: return sink_.emit(Syntax::nas_5gs, origin, pdu);
    case lte_nas_v3: return sink_.emit(Syntax::nas_eps, origin, pdu);
    case abis_v3: return layer3(pdu, origin);
    // Some writers keep the numbers of version 2. These three mean nothing else in version 3.
    case umts_rrc:
    case lte_rrc:
    case lte_nas: return read_record(type, subtype, pdu, origin);
    default:
      if (type >= 0x0200) sink_.on_skipped("GSMTAP version 3 of a type that is not read", origin.frame);
  }
}

// LAPDm (TS 44.006 3). Mobility management and call control use SAPI 0 of the main signalling link.
void Gsmtap::gsm_frame(std::uint16_t channel, ByteView frame, Origin& origin) {
  constexpr std::uint8_t first_sdcch = 6;
  constexpr std::uint8_t last_facch = 10;
  constexpr std::uint8_t sabm = 0x2f;
  origin.rat = Rat::geran;
  sink_.emit(Unit::Kind::legacy_radio, origin);
  if (channel < first_sdcch || channel > last_facch || frame.size() < 4 || (frame[0] & 0x1c) != 0) return;
  LapdmLink& link = links_[static_cast<std::size_t>(*origin.direction)];
  const bool opens_link = (frame[1] & 0xef) == sabm;
  if (!opens_link && (frame[1] & 1) != 0) return;
  const ByteView content = ByteReader(frame.subspan(3)).take(frame[2] >> 2U);
  Bytes numbered = to_bytes(content);
  numbered.push_back(frame[1] & 0x0f);
  if (std::exchange(link.last_frame, numbered) == numbered && !opens_link) return;
  if (opens_link || link.message.size() > 4096) link.message.clear();
  link.message.insert(link.message.end(), content.begin(), content.end());
  if ((frame[2] & 2) == 0) layer3(std::exchange(link.message, {}), origin);
}

void Gsmtap::layer3(ByteView message, Origin& origin) {
  sink_.emit(Unit::Kind::legacy_radio, origin);
  if (is_mobility_or_call_control(message)) sink_.emit(Syntax::dtap, origin, message);
}

}  // namespace sigverdict
