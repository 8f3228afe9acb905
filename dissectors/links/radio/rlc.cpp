#include "dissectors/links/radio/rlc.h"

namespace sigverdict {
namespace {

constexpr std::uint64_t position(std::uint64_t sequence, std::uint64_t offset) { return sequence << 32 | offset; }

// Each length indicator has 11 bits behind a bit that announces another.
std::vector<std::size_t> read_length_indicators(ByteReader& reader) {
  std::vector<std::size_t> lengths;
  unsigned spare = 0;
  for (bool more = true; more && reader.ok();) {
    unsigned field = 0;
    if (lengths.size() % 2 == 0) {
      field = reader.u16();
      spare = field & 15;
      field >>= 4;
    } else {
      field = spare << 8 | reader.u8();
    }
    more = (field & 0x800) != 0;
    lengths.push_back(field & 0x7ff);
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
            {position(sequence, offset + reader.remaining()), first, last, pdus_, to_bytes(reader.rest())}, sdus);
}

void RlcReceiver::read_lte(const Format& format, ByteReader reader, std::vector<Bytes>& sdus) {
  const unsigned bits = format.sequence_bits;
  const std::uint64_t header = reader.number(bits == 5 ? 1 : 2);
  const std::uint64_t sequence = header & ((1U << bits) - 1);
  const std::uint64_t framing = header >> (bits + 1) & 3;
  const bool is_segment = format.acknowledged && (header & 0x4000) != 0;
  const std::uint16_t segment = is_segment ? reader.u16() : std::uint16_t{0x8000};
  std::vector<std::size_t> lengths;
  if ((header >> bits & 1) != 0) lengths = read_length_indicators(reader);

  std::uint64_t offset = segment & 0x7fffU;
  for (std::size_t i = 0; i <= lengths.size(); ++i) {
    const bool is_last = i == lengths.size();
    const ByteView data = reader.take(is_last ? reader.remaining() : lengths[i]);
    if (!reader.ok() || data.empty()) return;
    const Position start = position(sequence, offset);
    offset += data.size();
    const Position end =
        is_last && segment >= 0x8000 ? position((sequence + 1) % (1U << bits), 0) : position(sequence, offset);
    add_piece(start, {end, i > 0 || (framing & 2) == 0, !is_last || (framing & 1) == 0, pdus_, to_bytes(data)}, sdus);
  }
}

void RlcReceiver::add_piece(Position start, Piece piece, std::vector<Bytes>& sdus) {
  constexpr std::size_t most_pieces = 1024;
  if (piece.starts_sdu && piece.ends_sdu) return deliver(start, std::move(piece.data), sdus);
  if (pieces_.size() >= most_pieces) pieces_.clear();
  pieces_[start] = std::move(piece);

  for (auto head = pieces_.begin(); head != pieces_.end(); ++head) {
    if (!head->second.starts_sdu) continue;
    std::vector<decltype(head)> chain{head};
    while (!chain.back()->second.ends_sdu && chain.size() <= pieces_.size()) {
      const auto next = pieces_.find(chain.back()->second.end);
      if (next == pieces_.end() || next->second.starts_sdu) break;
      chain.push_back(next);
    }
    if (!chain.back()->second.ends_sdu) continue;
    const Position first = head->first;
    Bytes sdu;
    for (const auto link : chain) {
      sdu.insert(sdu.end(), link->second.data.begin(), link->second.data.end());
      pieces_.erase(link);
    }
    return deliver(first, std::move(sdu), sdus);
  }
}

void RlcReceiver::deliver(Position start, Bytes sdu, std::vector<Bytes>& sdus) {
  constexpr std::size_t remembered = 256;
  const std::uint64_t hash = hash_mix(hash_bytes(sdu), start >> 32);
  if (std::ranges::count(delivered_, hash) > 0) return;
  if (delivered_.size() == remembered) delivered_.pop_front();
  delivered_.push_back(hash);
  sdus.push_back(std::move(sdu));
}

}  // namespace sigverdict
