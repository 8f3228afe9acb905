#pragma once

#include <optional>
#include <vector>

#include "model/basics.h"

namespace sigverdict {

/// Follows the TSNs of one direction of an SCTP association, to find the chunks that the capture lacks.
class TsnWindow {
 public:
  struct Sighting {
    Frame frame;
    Time time{};
  };
  struct Hole {
    std::int64_t first = 0;  ///< TSNs, counted on across the wrap.
    std::int64_t end = 0;
    Time since{};  ///< When the chunk before it was seen.
    Sighting proof;
    Time due{};  ///< If it is still open after this, it is a loss.
    bool acknowledged = false;
  };

  bool started() const { return next_.has_value(); }
  void start_at(std::uint32_t tsn, Time time);
  /// Whether this TSN would follow on from those seen, or fill a hole.
  bool expects(std::uint32_t tsn) const;
  /// Whether this TSN is among the last few that were seen.
  bool ends_near(std::uint32_t tsn) const;

  void add(std::uint32_t tsn, const Sighting& sighting);
  /// The peer has all chunks up to this one.
  void acknowledge(std::uint32_t last, const Sighting& sighting);
  /// The peer has these too, and lacks those before them, which the sender will repeat.
  void acknowledge_block(std::uint32_t first, std::uint32_t last, const Sighting& sighting);
  /// The sender has given up on all chunks up to this one (RFC 3758).
  void abandon(std::uint32_t last);

  /// Time::max() if no hole is waiting.
  Time next_due() const;
  /// Takes the holes that were due before `now`, and with `all_acknowledged` all that the peer has acknowledged.
  std::vector<Hole> take_losses(Time now, bool all_acknowledged);

 private:
  std::int64_t position(std::uint32_t tsn) const;
  bool is_in_reach(std::uint32_t tsn) const;
  void open_hole_up_to(std::int64_t end, const Sighting& sighting);
  void split_at(std::int64_t place);
  void mark_acknowledged(std::int64_t first, std::int64_t end, const Sighting& sighting);

  std::optional<std::int64_t> next_;
  Time last_chunk_at_{};
  std::vector<Hole> holes_;  ///< In order.
};

}  // namespace sigverdict
