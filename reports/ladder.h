#pragma once

#include "model/timeline.h"
#include "reports/reports.h"

namespace sigverdict {

/// One timeline as a ladder in plain text, with a lane for each kind of node that takes part.
void console_ladder(const Timeline& timeline, const Timelines& capture, ConsoleStyle style, const TextSink& sink);

}  // namespace sigverdict
