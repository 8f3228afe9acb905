#include "dissectors/transport/sctp_fragments.h"

namespace sigverdict {

std::optional<SctpFragments::Piece> SctpFragments::add(Key key, Piece piece) {
  constexpr std::size_t most_pieces = 4096;
  Piece whole{.origin = piece.origin};
  if (pieces_.size() == most_pieces) expire(Time::max());
  pieces_[key] = std::move(piece);
  Key first = key;
  Key last = key;
  while (pieces_.contains(last) && !pieces_[last].last) ++last.second;
  if (!pieces_.contains(last)) return std::nullopt;
  while (pieces_.contains(first) && !pieces_[first].first) --first.second;
  if (!pieces_.contains(first)) return std::nullopt;

  whole.payload_protocol = pieces_[first].payload_protocol;
  whole.origin.cut_short = false;
  for (key = first; key.second != last.second + 1; ++key.second) {
    const auto entry = pieces_.extract(key);
    const Bytes& data = entry.mapped().data;
    if (!whole.origin.cut_short) whole.data.insert(whole.data.end(), data.begin(), data.end());
    whole.origin.cut_short |= entry.mapped().origin.cut_short;
  }
  return whole;
}

void SctpFragments::expire(Time time) {
  std::erase_if(pieces_, [&](const auto& entry) {
    const Origin& origin = entry.second.origin;
    if (origin.time < time) sink_.on_skipped("SCTP fragments of incomplete messages", origin.frame);
    return origin.time < time;
  });
}

}  // namespace sigverdict
