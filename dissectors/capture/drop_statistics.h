#pragma once

#include <vector>

#include "dissectors/capture/wiretap_file.h"

namespace sigverdict {

/// The drops that pcapng's interface statistics state, for a file that has been read to its end. Libwiretap does not
/// tell where the statistics stood, so a file with drops is read again from `path`. Without one, they span all time.
std::vector<DropSpan> stated_drops(const WiretapFile& file, const std::string& path);

}  // namespace sigverdict
