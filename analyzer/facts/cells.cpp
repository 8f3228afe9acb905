#include "analyzer/facts/cells.h"

namespace sigverdict {

void Cells::hear(Rat rat, const Fields& sib1, std::optional<std::uint16_t> frequency, Time now) {
  constexpr std::size_t most_cells = 256;
  const std::optional<std::int64_t> id = sib1["cellIdentity"].number();
  if (!id) return;
  const Cell heard{rat, *id, frequency, static_cast<bool>(sib1["ims-EmergencySupport"]), now};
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

}  // namespace sigverdict
