#include "dissectors/transport/radio_framing.h"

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

class MacPdu {
 public:
  MacPdu(Origin& origin, UnitSink& sink)
      : origin_(origin), sink_(sink), uplink_(origin.direction == Direction::uplink) {}

  // TS 38.321 6.1.2, with the channels of tables 6.2.1-1 and -2.
  void read_nr(ByteReader reader) {
    constexpr std::uint8_t last_channel = 32;
    constexpr std::uint8_t padding = 63;
    while (!reader.empty()) {
      const std::uint8_t header = reader.u8();
      const std::uint8_t channel = header & 0x3f;
      if (channel == padding) return;
      if (channel == 33 || channel == 34) return;  // Extended channels: control elements, which come last or are rare.
      const int fixed = uplink_ ? nr_uplink_size(channel) : nr_downlink_size(channel);
      const std::size_t size =
          fixed >= 0 ? static_cast<std::size_t>(fixed) : reader.number((header & 0x40) != 0 ? 2 : 1);
      const ByteView sdu = reader.take(size);
      if (!reader.ok()) return incomplete(channel >= 1 && channel <= last_channel, channel, sdu);
      if (uplink_ && (channel == 0 || channel == 36)) {
        sink_.emit(Syntax::nr_ul_ccch1, origin_, sdu);
      } else if (uplink_ && (channel == 52 || channel == 35)) {
        sink_.emit(Syntax::nr_ul_ccch, origin_, sdu);
      } else if (channel == 0) {
        sink_.emit(Syntax::nr_dl_ccch, origin_, sdu);
      } else if (channel <= last_channel) {
        emit_rlc(channel, sdu, false);
      }
    }
  }

  // TS 36.321 6.1.2: all subheaders come first.
  void read_lte(ByteReader reader) {
    constexpr std::uint8_t last_channel = 10;
    constexpr std::size_t the_rest = SIZE_MAX;
    std::vector<std::pair<std::uint8_t, std::size_t>> sdus;
    for (bool more = true; more && reader.ok();) {
      const std::uint8_t header = reader.u8();
      const std::uint8_t channel = header & 0x1f;
      more = (header & 0x20) != 0;
      const int fixed = uplink_ ? lte_uplink_size(channel) : lte_downlink_size(channel);
      std::size_t size = fixed >= 0 ? static_cast<std::size_t>(fixed) : the_rest;
      if (fixed < 0 && more) {
        size = reader.u8();
        if ((header & 0x40) != 0) {
          size = size << 8 | reader.u8();
        } else if (size >= 0x80) {
          size = (size & 0x7f) << 8 | reader.u8();
        }
      }
      sdus.emplace_back(channel, size);
    }
    for (const auto& [channel, size] : sdus) {
      const bool is_bearer = channel >= 1 && channel <= last_channel;
      const ByteView sdu = reader.take(size == the_rest ? reader.remaining() : size);
      if (!reader.ok() || (size == the_rest && origin_.cut_short)) return incomplete(is_bearer, channel, sdu);
      if (channel == 0) sink_.emit(uplink_ ? Syntax::lte_ul_ccch : Syntax::lte_dl_ccch, origin_, sdu);
      if (is_bearer) emit_rlc(channel, sdu, false);
    }
  }

 private:
  using Sizes = std::initializer_list<std::pair<int, int>>;

  // Negative if the subheader gives the size.
  static int fixed_size(Sizes sizes, int channel) {
    const auto found = std::ranges::find(sizes, channel, &std::pair<int, int>::first);
    return found != sizes.end() ? found->second : -1;
  }
  static int nr_uplink_size(int channel) {
    return fixed_size({{0, 8},
                       {35, 6},
                       {36, 8},
                       {44, 2},
                       {48, 1},
                       {49, 4},
                       {52, 6},
                       {53, 2},
                       {55, 0},
                       {57, 2},
                       {58, 2},
                       {59, 1},
                       {61, 1}},
                      channel);
  }
  static int nr_downlink_size(int channel) {
    return fixed_size(
        {{47, 2}, {48, 2}, {49, 3}, {51, 2}, {52, 2}, {56, 1}, {57, 4}, {58, 1}, {59, 0}, {60, 0}, {61, 1}, {62, 6}},
        channel);
  }
  static int lte_uplink_size(int channel) {
    return fixed_size({{20, 2}, {21, 0}, {26, 1}, {27, 2}, {28, 1}, {29, 1}, {30, 3}, {31, 0}}, channel);
  }
  static int lte_downlink_size(int channel) {
    return fixed_size({{22, 2}, {24, 4}, {26, 0}, {27, 1}, {28, 6}, {29, 1}, {30, 0}, {31, 0}}, channel);
  }

  void incomplete(bool is_bearer, std::uint8_t channel, ByteView start) {
    if (origin_.cut_short && is_bearer) return emit_rlc(channel, start, true);
    sink_.on_skipped("MAC PDUs that are cut short or malformed", origin_.frame);
  }

  void emit_rlc(std::uint8_t channel, ByteView pdu, bool cut_short) {
    Origin origin = origin_;
    origin.radio->channel = channel;
    origin.cut_short = cut_short;
    if (!pdu.empty()) sink_.emit(Unit::Kind::rlc, origin, pdu);
  }

  Origin& origin_;
  UnitSink& sink_;
  bool uplink_;
};

}  // namespace

bool read_framed_mac(Rat rat, ByteView frame, Origin& origin, UnitSink& sink) {
  constexpr std::uint8_t lte_crc_tag = 7;
  ByteReader reader(frame);
  const std::uint8_t radio_type = reader.u8();
  const std::uint8_t direction = reader.u8();
  const std::uint8_t rnti_type = reader.u8();
  if (radio_type > 2 || direction > 1 || rnti_type > 10) return false;
  std::uint64_t rnti = 0;
  std::uint64_t ue = 0;
  bool intact = true;
  for (std::uint8_t tag = reader.u8(); tag != payload_tag; tag = reader.u8()) {
    const int size = value_size(rat, tag, reader);
    if (size < 0) return reader.ok() ? false : tag == 0 && frame.size() > 3;  // An event without a PDU.
    ByteReader value(reader.take(static_cast<std::size_t>(size)));
    if (tag == rnti_tag) rnti = value.u16();
    if (tag == ue_tag) ue = value.u16();
    if (rat == Rat::lte && tag == lte_crc_tag) intact = value.u8() == 1;
  }
  if (!intact) return true;

  origin.direction = direction == 0 ? Direction::uplink : Direction::downlink;
  origin.radio = RadioAddress{rat, rnti != 0 ? rnti : ue << 16};
  const bool nr = rat == Rat::nr;
  if (rnti_type == paging_rnti) sink.emit(nr ? Syntax::nr_pcch : Syntax::lte_pcch, origin, reader.rest());
  if (rnti_type == system_rnti) sink.emit(nr ? Syntax::nr_dl_sch : Syntax::lte_dl_sch, origin, reader.rest());
  if (rnti_type == cell_rnti || rnti_type == scheduled_rnti) {
    nr ? MacPdu(origin, sink).read_nr(reader) : MacPdu(origin, sink).read_lte(reader);
  }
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
