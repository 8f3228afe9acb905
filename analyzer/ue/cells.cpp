#include "analyzer/ue/cells.h"

namespace sigverdict {

void Cells::hear(Rat rat, const Fields& sib1, const Origin& origin) {
  constexpr std::size_t most_cells = 256;
  const std::optional<std::int64_t> id = sib1["cellIdentity"].number();
  if (!id) return;
  const Cell heard{rat, *id, origin.frequency, static_cast<bool>(sib1["ims-EmergencySupport"]), origin.time};
  const Cell* known = find(rat, *id);
  if (known == nullptr || known->supports_ims_emergency != heard.supports_ims_emergency) ++version_;
  std::erase_if(cells_, [&](const Cell& cell) { return cell.rat == rat && cell.id == *id; });
  if (cells_.size() == most_cells) cells_.erase(cells_.begin());
  cells_.push_back(heard);
}

const Cell* Cells::find(Rat rat, std::int64_t id) const {
  const auto found = std::ranges::find_if(cells_, [&](const Cell& cell) { return cell.rat == rat && cell.id == id; });
  return found != cells_.end() ? &*found : nullptr;
}

std::optional<Plmn> broadcast_network(const Fields& sib1) {
  std::vector<std::int64_t> digits;
  for (const Field digit : sib1["plmn"].children()) digits.push_back(digit.number().value_or(0));
  if (digits.size() == 5) digits.push_back(15);
  if (digits.size() != 6) return std::nullopt;
  const auto pair = [&](std::size_t high, std::size_t low) {
    return static_cast<std::uint8_t>(digits[high] << 4 | digits[low]);
  };
  return Plmn{pair(1, 0), pair(5, 2), pair(4, 3)};
}

}  // namespace sigverdict
