#pragma once

#include <optional>
#include <string>

#include "model/basics.h"
#include "model/bytes.h"

namespace sigverdict {

/// The LINKTYPE_ numbers of pcap.
enum class LinkType : std::uint16_t {
  null = 0,
  ethernet = 1,
  ppp = 9,
  raw_bsd = 12,
  raw_openbsd = 14,
  ppp_serial = 50,
  raw = 101,
  loop = 108,
  linux_cooked = 113,
  first_user = 147,
  last_user = 162,
  ppp_with_direction = 204,
  ipv4 = 228,
  ipv6 = 229,
  nflog = 239,
  sctp = 248,
  exported_pdu = 252,
  pktap = 258,
  linux_cooked2 = 276,
  unknown = 0xffff,
};

struct Packet {
  Frame frame;
  Duration timestamp{};  ///< From the Unix epoch.
  LinkType link = LinkType::unknown;
  ByteView data;           ///< Valid until the next read.
  bool cut_short = false;  ///< The snapshot length kept only its start.
  std::uint32_t dropped_before = 0;
  std::optional<std::uint32_t> encapsulation;  ///< Set if libwiretap read it: its own number for the link layer.
  Bytes pseudo_header;                         ///< What libwiretap keeps beside the data of an unusual link layer.
};

/// Packets that the capture says it dropped, at some time between two time stamps.
struct DropSpan {
  std::uint64_t count = 0;
  Duration from{};
  Duration to{};
};

class PacketSource {
 public:
  enum class Status : std::uint8_t {
    packet,
    idle,  ///< Live sources only: nothing is waiting.
    end,
  };
  struct Problem {
    std::uint32_t file = 0;
    std::string text;
    bool damaged = false;  ///< Packets after it are lost, which a cut last packet does not mean.
  };

  virtual ~PacketSource() = default;
  virtual Status read(Packet& packet) = 0;
  /// How much has been read, from 0 to 1, if the size is known.
  virtual std::optional<double> progress() const { return std::nullopt; }
  /// The drops that have become known since the last call. Those of a file are known at its end.
  virtual std::vector<DropSpan> take_drops() { return {}; }
  /// What went wrong on the way, once the end is reached.
  virtual std::vector<Problem> problems() const = 0;
};

/// A source that waits a short while for a packet before it says idle.
class LiveSource : public PacketSource {
 public:
  static constexpr std::chrono::milliseconds patience{20};

  /// Whether the writer stopped in the middle of a packet. It is then not the link that is silent.
  virtual bool is_behind() const { return false; }
};

}  // namespace sigverdict
