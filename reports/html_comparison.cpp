#include "reports/reports.h"

namespace sigverdict {

// The command line calls this one. The page does not show the comparison yet.
std::string html_report(const Report& report, const Comparison& /*comparison*/) { return html_report(report); }

}  // namespace sigverdict
