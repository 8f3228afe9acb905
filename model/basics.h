#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <utility>

namespace sigverdict {

using Duration = std::chrono::nanoseconds;

/// Capture time, counted from the first packet. It never steps back.
using Time = Duration;

inline double to_seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

enum class Direction : std::uint8_t { uplink, downlink };

inline Direction opposite(Direction direction) {
  return direction == Direction::uplink ? Direction::downlink : Direction::uplink;
}

/// The link between two network nodes: an SCTP association, or what stands for one in a capture without addresses.
enum class LinkId : std::uint64_t {};

struct Frame {
  std::uint32_t file = 0;    ///< Index into the inputs of the report.
  std::uint32_t number = 0;  ///< Wireshark's frame number, from 1.

  bool operator==(const Frame&) const = default;
};

}  // namespace sigverdict
