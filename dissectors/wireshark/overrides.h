#pragma once

namespace sigverdict {

/// Whether the SIP that was dissected so far had its text copied the fast way.
bool copies_ascii_whole();

}  // namespace sigverdict
