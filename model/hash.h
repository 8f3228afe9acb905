#pragma once

#include <functional>

#include "model/bytes.h"

namespace sigverdict {

inline std::uint64_t hash_bytes(ByteView bytes) { return std::hash<std::string_view>{}(as_text(bytes)); }

constexpr std::uint64_t hash_mix(std::uint64_t hash, std::uint64_t value) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15U;
  hash = ((hash + golden_ratio) * 0xbf58476d1ce4e5b9U ^ value) * golden_ratio;
  return hash ^ hash >> 32;
}

}  // namespace sigverdict
