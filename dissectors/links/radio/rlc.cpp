#include "dissectors/links/radio/rlc.h"

namespace sigverdict {
namespace {

constexpr std::uint64_t position(std::uint64_t sequence, std::uint64_t offset) { return sequence << 32 | offset; }

// Each length indicator has 11 or 15 bits behind a bit that announces another (TS 36.322 6.2.2.5).
std::vector<std::size_t> read_length_indicators(ByteReader& reader, bool long_lengths) {
  std::vector<std::size_t> lengths;
  const unsigned more_bit = long_lengths ? 0x8000 : 0x800;
  unsigned spare = 0;
  for (bool more = true; more && reader.ok();) {
    unsigned field = 0;
    if (long_lengths) {
      field = reader.u16();
    } else if (lengths.size() % 2 == 0) {
      field = reader.u16();
      spare = field & 15;
      field >>= 4;
    } else {
      field = spare << 8 | reader.u8();
    }
    more = (field & more_bit) != 0;
    lengths.push_back(field & (more_bit - 1));
  }
  return lengths;
}

}  // namespace

std::vector<Bytes> RlcReceiver::add(const Format& format, ByteView pdu) {
  std::vector<Bytes> sdus;
  const bool is_status = format.acknowledged && !pdu.empty() && pdu[0] < 0x80;
  if (is_status) return sdus;
  // A piece must be gone before its sequence number comes round again.
  const std::uint64_t window = std::min(1U << (format.sequence_bits - 1), 512U);
  ++pdus_;
  std::erase_if(pieces_, [&](const auto& entry) { return entry.second.age + window < pdus_; });
  format.rat == Rat::nr ? read_nr(format, ByteReader(pdu), sdus) : read_lte(format, ByteReader(pdu), sdus);
  return sdus;
}

void RlcReceiver::read_nr(const Format& format, ByteReader reader, std::vector<Bytes>& sdus) {
  if (reader.empty()) return;
  const unsigned segment = reader.rest()[0] >> (format.acknowledged ? 4 : 6) & 3U;
  const bool first = segment <= 1;
  const bool last = segment == 0 || segment == 2;
  const bool numbered = format.acknowledged || segment != 0;
  const std::uint64_t header = reader.number(numbered ? (format.sequence_bits + 7) / 8 : 1);
  const std::uint64_t sequence = numbered ? header & ((1U << format.sequence_bits) - 1) : 0;
  const std::uint64_t offset = first ? 0 : reader.u16();
  if (!reader.ok() || reader.empty()) return;
  add_piece(position(sequence, offset),
            {position(sequence, offset + reader.remaining()), first, last, pdus_, to_bytes(reader.rest()),
             is_awaited(format, sequence)},
            sdus);
  if (!sdus.empty()) note_seen(format, static_cast<std::uint32_t>(sequence));
}

void RlcReceiver::read_lte(const Format& format, ByteReader reader, std::vector<Bytes>& sdus) {
  // With 16 bits of sequence number, the last-segment flag and a spare bit come before them (TS 36.322 6.2.1.5).
  const unsigned bits = format.sequence_bits;
  const bool is_long = bits == 16;
  const std::uint64_t header = reader.number(is_long ? 3 : bits == 5 ? 1 : 2);
  const std::uint64_t sequence = header & ((1U << bits) - 1);
  const std::uint64_t flags = header >> (is_long ? 18 : bits);
  const std::uint64_t framing = flags >> 1 & 3;
  const bool is_segment = format.acknowledged && (flags & 0x10) != 0;
  const std::uint16_t segment = is_segment ? reader.u16() : std::uint16_t{0};
  const bool ends_pdu = !is_segment || (is_long ? header >> 17 & 1 : segment >> 15U) != 0;
  std::vector<std::size_t> lengths;
  if ((flags & 1) != 0) lengths = read_length_indicators(reader, format.long_lengths);
  const bool awaited = is_awaited(format, sequence);
  if (reader.ok()) note_seen(format, static_cast<std::uint32_t>(sequence));

  std::uint64_t offset = is_long ? segment : segment & 0x7fffU;
  for (std::size_t i = 0; i <= lengths.size(); ++i) {
    const bool is_last = i == lengths.size();
    const ByteView data = reader.take(is_last ? reader.remaining() : lengths[i]);
    if (!reader.ok() || data.empty()) return;
    const Position start = position(sequence, offset);
    offset += data.size();
    const Position end = is_last && ends_pdu ? position((sequence + 1) % (1U << bits), 0) : position(sequence, offset);
    add_piece(start, {end, i > 0 || (framing & 2) == 0, !is_last || (framing & 1) == 0, pdus_, to_bytes(data), awaited},
              sdus);
  }
}

// A retransmission may be cut at other places, so that pieces overlap.
std::map<RlcReceiver::Position, RlcReceiver::Piece>::iterator RlcReceiver::piece_at(Position position) {
  for (auto piece = pieces_.upper_bound(position); piece != pieces_.begin();) {
    if ((--piece)->first >> 32 != position >> 32) break;
    if (position - piece->first < piece->second.data.size()) return piece;
  }
  return pieces_.end();
}

RlcReceiver::Loose RlcReceiver::loose() const {
  std::uint64_t newest = 0;
  for (const auto& [start, piece] : pieces_) {
    if (piece.is_first_copy) newest = std::max(newest, piece.age);
  }
  return {newest, newest != 0 && newest == pdus_};
}

bool RlcReceiver::is_awaited(const Format& format, std::uint64_t sequence) const {
  const std::uint32_t range = 1U << format.sequence_bits;
  return format.acknowledged && next_sequence_ &&
         ((sequence - *next_sequence_) % range < range / 2 || std::ranges::count(unseen_, sequence) > 0);
}

void RlcReceiver::note_seen(const Format& format, std::uint32_t sequence) {
  constexpr std::uint32_t most_unseen = 64;
  if (!format.acknowledged) return;
  const std::uint32_t range = 1U << format.sequence_bits;
  const std::uint32_t skipped = (sequence - next_sequence_.value_or(sequence)) % range;
  std::erase(unseen_, sequence);
  if (skipped >= range / 2) return;
  for (std::uint32_t back = skipped; back > 0 && unseen_.size() < most_unseen; --back)
    unseen_.push_back((sequence - back) % range);
  next_sequence_ = (sequence + 1) % range;
}

// ACK_SN follows four bits of type, and then a bit says whether any NACK follows (TS 36.322 6.2.1.6,
// TS 38.322 6.2.2.5).
bool RlcReceiver::acknowledges_unseen(const Format& format, ByteView status) {
  const unsigned bits = format.sequence_bits;
  const std::size_t size = (bits + 5 + 7) / 8;
  if (!format.acknowledged || !next_sequence_ || status.size() < size || status[0] >> 4 != 0) return false;
  const std::uint64_t fields = ByteReader(status).number(size) >> (size * 8 - bits - 5);
  if ((fields & 1) != 0) return false;
  const std::uint32_t range = 1U << bits;
  const auto acknowledged = static_cast<std::uint32_t>(fields >> 1);
  const auto is_acknowledged = [&](std::uint32_t sequence) {
    return (acknowledged - sequence - 1) % range < range / 2;
  };
  const bool beyond = is_acknowledged(*next_sequence_);
  if (beyond) next_sequence_ = acknowledged;
  return std::erase_if(unseen_, is_acknowledged) > 0 || beyond;
}

void RlcReceiver::add_piece(Position start, Piece piece, std::vector<Bytes>& sdus) {
  constexpr std::size_t most_pieces = 1024;
  if (piece.starts_sdu && piece.ends_sdu) return deliver(start, std::move(piece.data), sdus);
  if (pieces_.size() >= most_pieces) pieces_.clear();
  Piece& kept = pieces_[start];
  piece.is_first_copy |= kept.is_first_copy;
  if (piece.data.size() >= kept.data.size()) kept = std::move(piece);

  for (auto head = pieces_.begin(); head != pieces_.end(); ++head) {
    if (!head->second.starts_sdu) continue;
    std::vector<decltype(head)> chain{head};
    while (!chain.back()->second.ends_sdu && chain.size() <= pieces_.size()) {
      const auto next = piece_at(chain.back()->second.end);
      if (next == pieces_.end() || next->second.starts_sdu) break;
      chain.push_back(next);
    }
    if (!chain.back()->second.ends_sdu) continue;
    const Position first = head->first;
    Bytes sdu;
    Position reached = first;
    for (const auto link : chain) {
      const ByteView data = ByteView(link->second.data).subspan(std::exchange(reached, link->second.end) - link->first);
      sdu.insert(sdu.end(), data.begin(), data.end());
      pieces_.erase(link);
    }
    // What is left of it overlaps what was used.
    std::erase_if(pieces_, [&](const auto& entry) { return entry.first > first && entry.first < reached; });
    return deliver(first, std::move(sdu), sdus);
  }
}

void RlcReceiver::deliver(Position start, Bytes sdu, std::vector<Bytes>& sdus) {
  constexpr std::size_t remembered = 256;
  const std::uint64_t hash = hash_mix(hash_bytes(sdu), start >> 32);
  if (std::ranges::count(delivered_, hash) > 0) return;
  if (delivered_.size() == remembered) delivered_.erase(delivered_.begin());
  delivered_.push_back(hash);
  sdus.push_back(std::move(sdu));
}

}  // namespace sigverdict
