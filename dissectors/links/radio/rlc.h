#pragma once

#include <deque>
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
  };

  std::vector<Bytes> add(const Format& format, ByteView pdu);

 private:
  /// A sequence number and a byte offset in the PDU that it numbers.
  using Position = std::uint64_t;
  struct Piece {
    Position end = 0;
    bool starts_sdu = false;
    bool ends_sdu = false;
    std::uint64_t age = 0;
    Bytes data;
  };

  void read_nr(const Format& format, ByteReader reader, std::vector<Bytes>& sdus);
  void read_lte(const Format& format, ByteReader reader, std::vector<Bytes>& sdus);
  void add_piece(Position start, Piece piece, std::vector<Bytes>& sdus);
  void deliver(Position start, Bytes sdu, std::vector<Bytes>& sdus);

  std::map<Position, Piece> pieces_;
  std::deque<std::uint64_t> delivered_;
  std::uint64_t pdus_ = 0;
};

}  // namespace sigverdict
