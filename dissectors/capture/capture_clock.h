#pragma once

#include <optional>

#include "model/basics.h"

namespace sigverdict {

/// Turns time stamps, which may step back or jump, into time that only moves on.
class CaptureClock {
 public:
  struct Reading {
    Time time{};
    std::optional<Duration> jump;  ///< Set if the clock was changed here, so that the time that passed is unknown.
  };

  /// A smaller step back is packets slightly out of order.
  static constexpr Duration largest_step_back = std::chrono::seconds(2);
  /// A smaller step forward is silence.
  static constexpr Duration largest_step_forward = std::chrono::hours(24);

  Reading read(Duration timestamp) {
    timestamp = std::chrono::floor<std::chrono::microseconds>(timestamp);  // As fine as reports show it.
    if (!first_) first_ = latest_ = timestamp;
    const Duration step = timestamp - latest_;
    // After a stray stamp, the return to the earlier time line is no silence either.
    const bool returns = latest_ < left_at_ && step > largest_step_back && timestamp > left_at_ - largest_step_back;
    if (step < -largest_step_back || step > largest_step_forward || returns) {
      left_at_ = step < Duration::zero() ? latest_ : Duration();
      latest_ = timestamp;
      return {now_, step};
    }
    if (step > Duration::zero()) {
      now_ += step;
      latest_ = timestamp;
    }
    return {now_};
  }

  Time now() const { return now_; }
  std::optional<Duration> first_timestamp() const { return first_; }

 private:
  std::optional<Duration> first_;
  Duration left_at_{};  ///< The stamp before the last step back.
  Duration latest_{};
  Time now_{};
};

}  // namespace sigverdict
