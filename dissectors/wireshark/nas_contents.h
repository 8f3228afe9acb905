#pragma once

#include <memory>

#include "dissectors/wireshark/contents.h"

namespace sigverdict {

/// The information elements of 5GS and EPS NAS, by their names in TS 24.501 and 24.301.
std::unique_ptr<ContentReader> make_nas_contents();

}  // namespace sigverdict
