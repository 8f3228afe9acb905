#include "dissectors/links/radio/radio_bearers.h"

namespace sigverdict {
namespace {

std::size_t index_of(Direction direction) { return static_cast<std::size_t>(direction); }

std::uint8_t small_number(Field field) { return static_cast<std::uint8_t>(field.number().value_or(0)); }

std::size_t header_length(unsigned sequence_bits) { return (sequence_bits + 7) / 8; }

// The COUNT with this sequence number that lies nearest to the last (TS 38.323 5.2.2.1).
std::uint32_t nearest_count(std::optional<std::uint32_t> last, std::uint32_t sequence, unsigned bits) {
  if (!last) return sequence;
  const std::uint32_t range = 1U << bits;
  const std::uint32_t ahead = (sequence - *last) % range;
  return ahead < range / 2 || *last + ahead < range ? *last + ahead : *last + ahead - range;
}

bool starts_ip_packet(ByteView data) {
  if (data.size() >= 40 && data[0] >> 4 == 6)
    return ByteReader(data.subspan(4)).u16() + 40U >= data.size() - 4 &&
           (data[6] == 6 || data[6] == 17 || data[6] == 44 || data[6] == 50 || data[6] == 58);
  if (data.size() < 20 || data[0] != 0x45) return false;
  ByteReader header(data.first(20));
  std::uint32_t sum = 0;
  while (!header.empty()) sum += header.u16();
  return sum % 0xffff == 0;
}

}  // namespace

RadioBearers::BearerId RadioBearers::bearer_of(std::uint8_t channel) const {
  if (const auto known = channels_.find(channel); known != channels_.end()) return known->second.bearer;
  const std::uint8_t srbs = rat_ == Rat::nr ? 3 : 2;
  return channel <= srbs ? BearerId{true, channel} : BearerId{false, static_cast<std::uint8_t>(channel - srbs)};
}

RadioBearers::Channel& RadioBearers::channel_in_use(std::uint8_t id, Direction direction) {
  const auto known = channels_.find(id);
  Channel& channel = known != channels_.end() ? known->second : channels_[id] = {bearer_of(id)};
  std::optional<RlcReceiver::Format>& format = channel.formats[index_of(direction)];
  if (!format && channel.bearer.signalling) format = {rat_, true, rat_ == Rat::nr ? 12U : 10U};
  if (seen_from_start_) channel.receivers[index_of(direction)].start_at_zero();
  return channel;
}

std::vector<Bytes> RadioBearers::reassemble(std::uint8_t channel_id, Direction direction, ByteView rlc_pdu) {
  Channel& channel = channel_in_use(channel_id, direction);
  const std::optional<RlcReceiver::Format>& format = channel.formats[index_of(direction)];
  if (!format) guess_formats(channel, direction, rlc_pdu);
  if (!format) return {};
  return channel.receivers[index_of(direction)].add(*format, rlc_pdu);
}

bool RadioBearers::proves_loss(std::uint8_t channel_id, Direction direction, ByteView rlc_pdu) {
  Channel& channel = channel_in_use(channel_id, opposite(direction));
  const std::size_t other = index_of(opposite(direction));
  return channel.formats[other] && channel.receivers[other].acknowledges_unseen(*channel.formats[other], rlc_pdu);
}

// For a bearer that was set up before the capture began: the formats that put an IP header in the right place.
void RadioBearers::guess_formats(Channel& channel, Direction direction, ByteView rlc_pdu) {
  struct Guess {
    Rat rat;
    bool acknowledged;
    unsigned rlc_bits;
    std::size_t rlc_header;
    unsigned pdcp_bits;
  };
  constexpr Guess guesses[] = {{Rat::nr, true, 18, 3, 18},  {Rat::nr, true, 12, 2, 12},   {Rat::nr, true, 12, 2, 18},
                               {Rat::nr, true, 18, 3, 12},  {Rat::nr, false, 12, 1, 12},  {Rat::nr, false, 12, 1, 18},
                               {Rat::lte, true, 10, 2, 12}, {Rat::lte, false, 10, 2, 12}, {Rat::lte, false, 5, 1, 7}};
  for (const std::size_t sdap : {0U, 1U}) {
    for (const Guess& guess : guesses) {
      const std::size_t start = guess.rlc_header + header_length(guess.pdcp_bits) + sdap;
      if (guess.rat != rat_ || start >= rlc_pdu.size() || guess.acknowledged != (rlc_pdu[0] >= 0x80) ||
          rlc_pdu[guess.rlc_header] < 0x80 || !starts_ip_packet(rlc_pdu.subspan(start))) {
        continue;
      }
      channel.formats[index_of(direction)] = {rat_, guess.acknowledged, guess.rlc_bits};
      bearers_[channel.bearer].flows[index_of(direction)] = {guess.pdcp_bits, sdap == 1};
      return;
    }
  }
}

std::optional<RadioBearers::Opened> RadioBearers::open(BearerId id, Direction direction, ByteView pdu) {
  Bearer& bearer = bearers_[id];
  Flow& flow = bearer.flows[index_of(direction)];
  if (flow.sequence_bits == 0) flow.sequence_bits = id.signalling && rat_ == Rat::lte ? 5 : 12;
  const std::size_t header = header_length(flow.sequence_bits);
  if (pdu.size() <= header || (!id.signalling && pdu[0] < 0x80)) return std::nullopt;
  const auto sequence = static_cast<std::uint32_t>(ByteReader(pdu).number(header) & ((1U << flow.sequence_bits) - 1));
  const std::uint32_t count = nearest_count(flow.count, sequence, flow.sequence_bits);
  const bool after_loss = flow.count && count > *flow.count + 1;
  flow.count = std::max(count, flow.count.value_or(0));
  if (!id.signalling) {
    Opened opened{security_.open_drb(id.number, direction, count, header, flow.has_sdap_header, bearer.has_mac, pdu,
                                     bearer.ciphering_disabled),
                  after_loss};
    const ByteView payload = pdu.subspan(header + (flow.has_sdap_header ? 1 : 0));
    if (is_ciphered() && payload.size() > 20 && payload[0] == 0x45 && starts_ip_packet(payload)) {
      opened.pdu = {.payload = to_bytes(payload)};  // Logged before it was ciphered.
    }
    // Speech is on an unacknowledged bearer, and no SIP message is as short as a header alone. The uncompressed profile
    // leaves packets as they are (RFC 5795 5.4).
    constexpr std::size_t shortest_sip = 150;
    opened.compressed = bearer.compresses && bearer.acknowledged && opened.pdu.payload.size() >= shortest_sip &&
                        !starts_ip_packet(opened.pdu.payload);
    return opened;
  }
  last_srb_ = id;
  last_srb_pdu_.assign(pdu.begin(), pdu.end());
  Opened opened{security_.open_srb(id.number, direction, count, pdu), after_loss};
  // The MAC-I is ciphered too, so four zeros show a stack that logs its PDUs before it protects them.
  if (pdu.size() > header + 4 && ByteReader(pdu.last(4)).u32() == 0) {
    opened.pdu = {.payload = to_bytes(pdu.subspan(header, pdu.size() - header - 4))};
  }
  return opened;
}

void RadioBearers::configure_channel(Field config, BearerId bearer) {
  const std::uint8_t id = small_number(config["logicalChannelIdentity"]);
  if (id == 0) return;
  Channel& channel = channels_.try_emplace(id, Channel{bearer_of(id)}).first->second;
  if (bearer.number != 0) channel.bearer = bearer;
  if (config["reestablishRLC"] && !channel.bearer.signalling) channel.receivers = {};
  if (!config["rlc-Config"]) return;
  const bool acknowledged = config["rlc-Config"].number() == 0;
  bearers_[channel.bearer].acknowledged = acknowledged;
  for (const Direction direction : {Direction::uplink, Direction::downlink}) {
    const Field length = config[direction == Direction::uplink ? "ul" : "dl"]["sn-FieldLength"];
    const bool is_long = length.number() == 1;
    if (rat_ == Rat::nr && !length) continue;
    const unsigned nr_bits = (acknowledged ? 12U : 6U) + (is_long ? 6U : 0U);
    const unsigned lte_bits = acknowledged || is_long ? 10 : 5;
    std::optional<RlcReceiver::Format>& format = channel.formats[index_of(direction)];
    // The longer fields of LTE are configured apart, and stay.
    if (rat_ == Rat::lte && format && format->acknowledged && acknowledged) continue;
    format = {rat_, acknowledged, rat_ == Rat::nr ? nr_bits : lte_bits};
  }
}

void RadioBearers::configure_drb(Field drb) {
  const BearerId id{false, small_number(drb["drb-Identity"])};
  Bearer& bearer = bearers_[id];
  bearer.has_mac |= static_cast<bool>(drb["integrityProtection"]);
  if (drb["compression"]) bearer.compresses = drb["compression"].number() != 0;
  bearer.ciphering_disabled |= static_cast<bool>(drb["cipheringDisabled"]);
  for (const Direction direction : {Direction::uplink, Direction::downlink}) {
    Flow& flow = bearer.flows[index_of(direction)];
    const bool up = direction == Direction::uplink;
    if (const Field size = drb[up ? "pdcp-SN-SizeUL" : "pdcp-SN-SizeDL"])
      flow.sequence_bits = size.number() == 0 ? 12 : 18;
    if (const Field header = drb[up ? "sdap-HeaderUL" : "sdap-HeaderDL"]) flow.has_sdap_header = header.number() == 0;
    if (const Field size = drb["pdcp-SN-Size"]) flow.sequence_bits = size.number() == 0 ? 7 : 12;
    if (drb["pdcp-SN-Size15"]) flow.sequence_bits = 15;
    if (drb["pdcp-SN-Size18"]) flow.sequence_bits = 18;
  }
  configure_channel(drb, id);
  for (auto& [number, channel] : channels_) {
    if (channel.bearer < id || id < channel.bearer) continue;
    for (const Direction direction : {Direction::uplink, Direction::downlink}) {
      std::optional<RlcReceiver::Format>& format = channel.formats[index_of(direction)];
      const bool up = direction == Direction::uplink;
      if (const Field is_long = drb[up ? "ul_long_length" : "dl_long_length"]; is_long && format)
        format->long_lengths = is_long.number() == 1;
      if (const Field is_long = drb[up ? "ul_long_number" : "dl_long_number"];
          is_long && format && format->acknowledged)
        format->sequence_bits = is_long.number() == 1 ? 16 : 10;
    }
  }
}

void RadioBearers::configure(const Fields& rrc) {
  for (const Field released : rrc["drb-ToReleaseList"].children()) {
    const std::uint8_t number = small_number(released);
    bearers_.erase({false, number});
    std::erase_if(channels_, [&](const auto& entry) {
      return !entry.second.bearer.signalling && entry.second.bearer.number == number;
    });
  }
  for (const Field released : rrc["rlc-BearerToReleaseList"].children()) channels_.erase(small_number(released));
  for (const Field drb : rrc.all("drb-ToAddMod")) configure_drb(drb);
  for (const Field config : rrc.all("rlc-BearerToAddMod")) {
    const bool signalling = static_cast<bool>(config["srb-Identity"]);
    configure_channel(config, {signalling, small_number(config[signalling ? "srb-Identity" : "drb-Identity"])});
  }
  if (const Field target = rrc["handover"]; target && !rrc["secondaryCellGroup"]) {
    if (const auto cell = target["physCellId"].number()) physical_cell_ = static_cast<std::uint16_t>(*cell);
    if (const auto frequency = target["arfcn"].number()) frequency_ = static_cast<std::uint32_t>(*frequency);
    keeps_keys_ = rat_ == Rat::nr && !rrc["masterKeyUpdate"];
    if (rrc["cipheringAlgorithm"] && rrc["integrityProtAlgorithm"]) {
      security_.change_algorithms(static_cast<Algorithm>(small_number(rrc["cipheringAlgorithm"])),
                                  static_cast<Algorithm>(small_number(rrc["integrityProtAlgorithm"])));
    }
  }
}

void RadioBearers::start_security(const Fields& command, std::vector<Key256> keys, Obstacle why_no_key) {
  const std::uint32_t count = bearers_[last_srb_].flows[index_of(Direction::downlink)].count.value_or(0);
  security_.activate(static_cast<Algorithm>(small_number(command["cipheringAlgorithm"])),
                     static_cast<Algorithm>(small_number(command["integrityProtAlgorithm"])), std::move(keys),
                     last_srb_.number, count, last_srb_pdu_, std::move(why_no_key));
}

void RadioBearers::restart(const std::vector<Key256>& next_hops) {
  for (auto& [id, channel] : channels_) channel.receivers = {};
  if (std::exchange(keeps_keys_, false)) return;
  // COUNT goes on only on acknowledged data bearers (TS 38.323 5.1.2).
  for (auto& [id, bearer] : bearers_) {
    if (!id.signalling && bearer.acknowledged) continue;
    for (Flow& flow : bearer.flows) flow.count.reset();
  }
  if (physical_cell_ && frequency_) security_.rekey(*physical_cell_, *frequency_, next_hops);
}

}  // namespace sigverdict
