#pragma once

#include <cstddef>
#include <cstdint>

namespace sigverdict {

constexpr std::size_t cache_line = 64;

/// Asks the processor to load memory that will soon be read.
[[gnu::always_inline]] inline void prefetch(const void* start, std::size_t size = 1) {
  const auto first = reinterpret_cast<std::uintptr_t>(start);
  for (std::uintptr_t line = first & ~(cache_line - 1); line < first + size; line += cache_line) {
    __builtin_prefetch(reinterpret_cast<const void*>(line));  // NOLINT(performance-no-int-to-ptr)
    // GCC takes a function that only prefetches for one without effect, and drops the calls to it.
    asm volatile("");
  }
}

template <typename Array>
void prefetch_items(const Array& items) {
  prefetch(items.data(), items.size() * sizeof items[0]);
}

template <typename Object>
void prefetch_object(const Object& object) {
  prefetch(&object, sizeof object);
}

}  // namespace sigverdict
