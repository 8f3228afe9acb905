#pragma once

#include <optional>

#include "model/basics.h"

namespace sigverdict {

/// As rules and 3GPP's tables write a direction. Without one, a message may go either way.
inline const char* arrow(std::optional<Direction> direction) {
  return !direction ? "<->" : *direction == Direction::uplink ? "-->" : "<--";
}

}  // namespace sigverdict
