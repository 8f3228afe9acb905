#pragma once

#include <map>

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// One direction of one logical channel: RLC PDUs in, each SDU out once (TS 36.322 6.2, TS 38.322 6.2).
class RlcReceiver {
 public:
  struct Format {
    Rat rat = Rat::nr;
    bool acknowledged = true;
    unsigned sequence_bits = 12;
    bool long_lengths = false;  ///< LTE: length indicators have 15 bits, not 11.
  };

  /// The pieces of acknowledged SDUs that are not complete.
  struct Loose {
    std::uint64_t newest = 0;  ///< The number of the PDU that brought it, or 0 if there is none.
    bool is_new = false;       ///< That was the last PDU.
  };

  Loose loose() const;
  std::vector<Bytes> add(const Format& format, ByteView pdu);
  /// Says that nothing was sent before the capture began, if no PDU has come yet.
  void start_at_zero() { next_sequence_ = next_sequence_.value_or(0); }
  /// Takes a STATUS PDU from the other direction. Returns whether it acknowledges a PDU that was not added.
  bool acknowledges_unseen(const Format& format, ByteView status);

 private:
  /// A sequence number and a byte offset in the PDU that it numbers.
  using Position = std::uint64_t;
  struct Piece {
    Position end = 0;
    bool starts_sdu = false;
    bool ends_sdu = false;
    std::uint64_t age = 0;
    Bytes data;
    bool is_first_copy = false;  ///< Of an acknowledged PDU.
  };

  void read_nr(const Format& format, ByteReader reader, std::vector<Bytes>& sdus);
  void read_lte(const Format& format, ByteReader reader, std::vector<Bytes>& sdus);
  void add_piece(Position start, Piece piece, std::vector<Bytes>& sdus);
  std::map<Position, Piece>::iterator piece_at(Position position);
  bool is_awaited(const Format& format, std::uint64_t sequence) const;
  void note_seen(const Format& format, std::uint32_t sequence);
  void deliver(Position start, Bytes sdu, std::vector<Bytes>& sdus);

  std::map<Position, Piece> pieces_;
  std::vector<std::uint64_t> delivered_;
  std::uint64_t pdus_ = 0;
  std::optional<std::uint32_t> next_sequence_;  ///< After the highest that was seen.
  std::vector<std::uint32_t> unseen_;           ///< Below that.
};

}  // namespace sigverdict
