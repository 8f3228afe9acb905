#pragma once

#include <tsl/robin_map.h>

#include "model/hash.h"

namespace sigverdict {

struct NumberHash {
  template <typename Number>
  std::size_t operator()(Number number) const {
    return hash_mix(0, static_cast<std::uint64_t>(number));
  }
};

/// A table by number in one array, so that a look-up waits for memory once. Each change moves its values.
template <typename Number, typename Value>
using FlatMap = tsl::robin_map<Number, Value, NumberHash>;

template <typename Number, typename Value, typename Picks>
void erase_entries(FlatMap<Number, Value>& table, const Picks& picks) {
  for (auto entry = table.begin(); entry != table.end();) entry = picks(*entry) ? table.erase(entry) : std::next(entry);
}

}  // namespace sigverdict
