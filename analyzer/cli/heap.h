#pragma once

namespace sigverdict {

/// Asks the kernel to back the heap with huge pages. Page faults are otherwise a quarter of Wireshark's start-up.
void prefer_huge_pages();

/// Ends the process without the libraries' clean-up. In a build for the sanitizers it returns, so that leaks are found.
int leave_heap_and_exit(int code);

}  // namespace sigverdict
