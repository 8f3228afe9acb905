#include "dissectors/transport/fragments.h"

namespace sigverdict {

Fragments::Datagram Fragments::join(const Partial& partial) {
  Datagram datagram{partial.protocol, partial.origin};
  for (const auto& [offset, piece] : partial.pieces) {
    if (offset > datagram.data.size()) break;
    const std::size_t overlap = std::min(datagram.data.size() - offset, piece.size());
    datagram.data.insert(datagram.data.end(), piece.begin() + static_cast<std::ptrdiff_t>(overlap), piece.end());
  }
  datagram.origin.cut_short |= datagram.data.size() != partial.size;
  return datagram;
}

std::optional<Fragments::Datagram> Fragments::add(const Fragment& fragment, const Origin& origin) {
  constexpr std::size_t most_datagrams = 4096;
  constexpr std::size_t most_pieces = 256;
  std::uint64_t key = hash_mix(hash_mix(origin.source.address.hash(), origin.destination.address.hash()), fragment.id);
  key = hash_mix(key, origin.tunnel ? origin.tunnel->teid + 1ULL : 0);
  // In IPv4, each protocol has identifiers of its own (RFC 791 3.2).
  if (!origin.source.address.is_v6()) key = hash_mix(key, fragment.protocol);
  // The second copy of a last fragment would otherwise wait for the next datagram with its identifier.
  if (!seen_.insert(hash_mix(hash_mix(key, fragment.offset), hash_bytes(fragment.data)), origin.time) &&
      !partial_.contains(key)) {
    return std::nullopt;
  }
  if (partial_.size() == most_datagrams && !partial_.contains(key)) partial_.erase(partial_.begin());

  Partial& partial = partial_[key];
  const bool was_cut = partial.origin.cut_short;
  partial.origin = origin;
  partial.origin.cut_short |= was_cut;
  if (fragment.offset == 0) partial.protocol = fragment.protocol;
  if (partial.pieces.size() < most_pieces) partial.pieces[fragment.offset] = to_bytes(fragment.data);
  if (!fragment.more) partial.size = fragment.offset + fragment.data.size();
  if (!partial.size || !partial.pieces.contains(0)) return std::nullopt;

  Datagram datagram = join(partial);
  if (datagram.data.size() < *partial.size && !partial.origin.cut_short) return std::nullopt;
  partial_.erase(key);
  return datagram;
}

std::vector<Fragments::Datagram> Fragments::expire(Time time) {
  std::vector<Datagram> expired;
  std::erase_if(partial_, [&](const auto& entry) {
    if (entry.second.origin.time < time) expired.push_back(join(entry.second));
    return entry.second.origin.time < time;
  });
  return expired;
}

}  // namespace sigverdict
