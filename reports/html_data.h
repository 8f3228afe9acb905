#pragma once

#include "reports/comparison.h"

namespace sigverdict::reports {

/// The runs and timelines of the HTML report, as html/data.js reads them.
struct HtmlData {
  std::string scripts;
  std::vector<std::string> left_out;  ///< What it lacks to stay small, in words that are not escaped yet.
};

HtmlData html_data(const Report& report, const Criteria& criteria);

}  // namespace sigverdict::reports
