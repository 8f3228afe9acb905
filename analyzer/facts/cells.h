#pragma once

#include <vector>

#include "model/fields.h"
#include "model/route.h"

namespace sigverdict {

struct Cell {
  Rat rat = Rat::nr;
  std::int64_t id = 0;
  std::optional<std::uint16_t> frequency;
  bool supports_ims_emergency = false;
  Time last_heard{};
};

/// The cells whose SIB1 the capture shows.
class Cells {
 public:
  void hear(Rat rat, const Fields& sib1, std::optional<std::uint16_t> frequency, Time now);
  const Cell* find(Rat rat, std::int64_t id) const;
  const std::vector<Cell>& all() const { return cells_; }
  /// Changes whenever what a cell says does.
  std::uint64_t version() const { return version_; }

 private:
  std::vector<Cell> cells_;
  std::uint64_t version_ = 0;
};

}  // namespace sigverdict
