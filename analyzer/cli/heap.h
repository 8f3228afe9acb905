#pragma once

namespace sigverdict {

/// Asks the kernel to back the heap with huge pages. Page faults are otherwise a quarter of Wireshark's start-up.
void prefer_huge_pages();

}  // namespace sigverdict
