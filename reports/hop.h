#pragma once

#include <string>
#include <string_view>

#include "model/basics.h"

namespace sigverdict::reports {

/// The lanes of a ladder, from left to right. reports/html/data.js has the same numbers.
enum class Lane : std::uint8_t { ue, distributed_unit, base_station, core, ims };

const char* lane_name(Lane lane);

struct LaneSpan {
  Lane left = Lane::ue;
  Lane right = Lane::ue;
};

/// How a message is drawn.
struct Hop {
  LaneSpan seen;         ///< Where it was captured.
  LaneSpan whole;        ///< With the rest of the way that its innermost layer goes.
  bool relayed = false;  ///< Another message tells of it.
  std::string label;     ///< Its innermost layer: "RegistrationRequest".
  std::string carriers;  ///< What that lies in: "ngap.InitialUEMessage".
};

/// `name` is as rules spell it: "ngap.InitialUEMessage / 5gmm.RegistrationRequest".
Hop hop_of(std::string_view name);

/// For a message that never came. A report has only a step's words for it: "final answer to the INVITE".
Hop hop_of_expected(std::string_view words);

}  // namespace sigverdict::reports
