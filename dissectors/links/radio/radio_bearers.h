#pragma once

#include <array>
#include <boost/container/flat_map.hpp>
#include <map>

#include "dissectors/links/radio/rlc.h"
#include "dissectors/security/pdcp_security.h"

namespace sigverdict {

/// RLC and PDCP of one radio connection, configured by the RRC messages that pass through them.
class RadioBearers {
 public:
  struct BearerId {
    bool signalling = true;
    std::uint8_t number = 1;

    bool operator<(const BearerId& other) const {
      return std::pair(signalling, number) < std::pair(other.signalling, other.number);
    }
  };
  struct Opened {
    PdcpPdu pdu;
    bool after_loss = false;  ///< Its sequence number shows that the capture lacks an earlier one.
    bool compressed = false;  ///< Its IP header is under ROHC.
  };

  explicit RadioBearers(Rat rat, bool seen_from_start = false)
      : rat_(rat), seen_from_start_(seen_from_start), security_(rat == Rat::nr ? System::fivegs : System::eps) {}

  BearerId bearer_of(std::uint8_t channel) const;
  /// The PDCP PDUs that an RLC PDU completes. Open each before the next, which it may reconfigure.
  std::vector<Bytes> reassemble(std::uint8_t channel, Direction direction, ByteView rlc_pdu);
  RlcReceiver::Loose loose(std::uint8_t channel, Direction direction) {
    return channel_in_use(channel, direction).receivers[static_cast<std::size_t>(direction)].loose();
  }
  /// Whether an RLC PDU is a STATUS that acknowledges what the capture lacks in the other direction.
  bool proves_loss(std::uint8_t channel, Direction direction, ByteView rlc_pdu);
  /// Nothing for a control PDU.
  std::optional<Opened> open(BearerId id, Direction direction, ByteView pdcp_pdu);

  void configure(const Fields& rrc);
  /// Call right after opening the PDU that holds the SecurityModeCommand.
  void start_security(const Fields& command, std::vector<Key256> keys, Obstacle why_no_key);
  /// After a handover, re-establishment or resumption: RLC starts afresh, and the keys change.
  void restart(const std::vector<Key256>& next_hops);

  bool is_ciphered() const { return security_.active() && security_.cipher() != Algorithm::null; }

 private:
  struct Flow {
    unsigned sequence_bits = 0;  ///< 0 until configured or guessed.
    bool has_sdap_header = false;
    std::optional<std::uint32_t> count;
  };
  struct Bearer {
    std::array<Flow, 2> flows;  ///< By direction.
    bool has_mac = false;
    bool ciphering_disabled = false;
    bool acknowledged = true;
    bool compresses = false;
  };
  struct Channel {
    BearerId bearer;
    std::array<std::optional<RlcReceiver::Format>, 2> formats;
    std::array<RlcReceiver, 2> receivers;
  };

  Channel& channel_in_use(std::uint8_t id, Direction direction);
  void configure_drb(Field drb);
  void configure_channel(Field config, BearerId bearer);
  void guess_formats(Channel& channel, Direction direction, ByteView rlc_pdu);

  Rat rat_;
  bool seen_from_start_;
  PdcpSecurity security_;
  std::map<std::uint8_t, Channel> channels_;
  boost::container::flat_map<BearerId, Bearer> bearers_;
  Bytes last_srb_pdu_;
  BearerId last_srb_;
  bool keeps_keys_ = false;
  std::optional<std::uint16_t> physical_cell_;
  std::optional<std::uint32_t> frequency_;
};

}  // namespace sigverdict
