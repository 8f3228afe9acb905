#pragma once

#include <memory>

#include "dissectors/wireshark/contents.h"

namespace sigverdict {

/// The headers of SIP.
std::unique_ptr<ContentReader> make_sip_contents();

}  // namespace sigverdict
