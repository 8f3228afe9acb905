#pragma once

#include <cstddef>

namespace sigverdict {

constexpr std::size_t cache_line = 64;

/// Asks the processor to load an array that will soon be read.
template <typename Array>
void prefetch(const Array& items) {
  const auto* bytes = reinterpret_cast<const char*>(items.data());
  for (std::size_t at = 0; at < items.size() * sizeof items[0]; at += cache_line) __builtin_prefetch(bytes + at);
}

template <typename Object>
void prefetch_object(const Object& object) {
  const auto* bytes = reinterpret_cast<const char*>(&object);
  for (std::size_t at = 0; at < sizeof object; at += cache_line) __builtin_prefetch(bytes + at);
  __builtin_prefetch(bytes + sizeof object - 1);
}

}  // namespace sigverdict
