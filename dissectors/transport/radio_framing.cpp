#include "dissectors/transport/radio_framing.h"

#include "dissectors/transport/mac_pdu.h"

namespace sigverdict {
namespace {

enum RntiType : std::uint8_t { no_rnti, paging_rnti, random_access_rnti, cell_rnti, system_rnti, scheduled_rnti };

constexpr std::uint8_t payload_tag = 1;
constexpr std::uint8_t rnti_tag = 2;
constexpr std::uint8_t ue_tag = 3;

// The size of each tag's value, as in Wireshark's packet-mac-nr.h and packet-mac-lte.h. Negative if it is unknown.
int value_size(Rat rat, std::uint8_t tag, ByteReader& reader) {
  constexpr std::uint8_t lte_physical_tag = 0x0b;
  constexpr std::uint8_t lte_scheduling_request_tag = 0x11;
  constexpr int nr[] = {-1, -1, 2, 2, 2, 1, 1, 4};
  constexpr int lte[] = {-1, -1, 2, 2, 2, 1, 1, 1, 0, 2, 1, -1, 0, 0, 1, 1, 1, -1, 0};
  if (rat == Rat::nr) return tag < std::size(nr) ? nr[tag] : -1;
  if (tag == lte_physical_tag) return reader.u8();
  if (tag == lte_scheduling_request_tag) return reader.u16() * 4;
  return tag < std::size(lte) ? lte[tag] : -1;
}

}  // namespace

bool read_framed_mac(Rat rat, ByteView frame, Origin& origin, UnitSink& sink) {
  enum LteTag : std::uint8_t { predefined_tag = 5, crc_tag = 7, narrowband_tag = 15 };
  ByteReader reader(frame);
  const std::uint8_t radio_type = reader.u8();
  const std::uint8_t direction = reader.u8();
  const std::uint8_t rnti_type = reader.u8();
  if (radio_type > 2 || direction > 1 || rnti_type > 10) return false;
  std::uint64_t rnti = 0;
  std::uint64_t ue = 0;
  bool holds_pdu = true;
  bool is_narrowband = false;
  for (std::uint8_t tag = reader.u8(); tag != payload_tag; tag = reader.u8()) {
    const int size = value_size(rat, tag, reader);
    if (size < 0) return reader.ok() ? false : tag == 0 && frame.size() > 3;  // An event without a PDU.
    ByteReader value(reader.take(static_cast<std::size_t>(size)));
    if (tag == rnti_tag) rnti = value.u16();
    if (tag == ue_tag) ue = value.u16();
    if (rat == Rat::lte && tag == crc_tag) holds_pdu &= value.u8() == 1;
    if (rat == Rat::lte && tag == predefined_tag) holds_pdu &= value.u8() == 0;
    if (rat == Rat::lte && tag == narrowband_tag) is_narrowband = value.u8() != 0;
  }
  // Its RRC has a syntax of its own, and would be misread as LTE's.
  if (is_narrowband) sink.on_skipped("MAC frames of NB-IoT, which are not read", origin.frame);
  if (!holds_pdu || is_narrowband) return true;

  origin.direction = direction == 0 ? Direction::uplink : Direction::downlink;
  origin.radio = RadioAddress{rat, rnti != 0 ? rnti : ue << 16};
  const bool nr = rat == Rat::nr;
  if (rnti_type == paging_rnti) sink.emit(nr ? Syntax::nr_pcch : Syntax::lte_pcch, origin, reader.rest());
  if (rnti_type == system_rnti) sink.emit(nr ? Syntax::nr_dl_sch : Syntax::lte_dl_sch, origin, reader.rest());
  if (rnti_type == cell_rnti || rnti_type == scheduled_rnti) read_mac_pdu(reader.rest(), origin, sink);
  return true;
}

bool read_mac_over_udp(ByteView payload, Origin& origin, UnitSink& sink) {
  const bool nr = as_text(payload).starts_with("mac-nr");
  if (!nr && !as_text(payload).starts_with("mac-lte")) return false;
  if (!read_framed_mac(nr ? Rat::nr : Rat::lte, payload.subspan(nr ? 6 : 7), origin, sink)) {
    sink.on_skipped("MAC frames with an unknown context header", origin.frame);
  }
  return true;
}

bool read_rls(ByteView payload, Origin& origin, UnitSink& sink) {
  constexpr std::uint8_t pdu_transmission = 6;
  constexpr std::uint8_t rrc_pdu = 1;
  constexpr Syntax channels[] = {Syntax::nr_bch,  Syntax::nr_dl_sch,  Syntax::nr_dl_ccch,  Syntax::nr_dl_dcch,
                                 Syntax::nr_pcch, Syntax::nr_ul_ccch, Syntax::nr_ul_ccch1, Syntax::nr_ul_dcch};
  if (payload.size() < 13 || payload[0] != 3) return false;
  if (payload.size() <= 26 || payload[4] != pdu_transmission || payload[13] != rrc_pdu ||
      payload[21] >= std::size(channels)) {
    return true;
  }
  const Syntax syntax = channels[payload[21]];
  // Each simulated UE has a socket of its own.
  const Endpoint& ue = info(syntax).direction == Direction::uplink ? origin.source : origin.destination;
  origin.radio = RadioAddress{Rat::nr, ue.hash(), true};
  sink.emit(syntax, origin, payload.subspan(26));
  return true;
}

}  // namespace sigverdict
