#pragma once

#include <string>
#include <vector>

#include "model/route.h"

// Wireshark's exported PDUs, as the blocks of a pcapng file. They are written here and not by libwiretap, because
// several processes each make a part of one file.
namespace sigverdict {

struct ExportedPacket {
  Duration timestamp{};
  std::string_view dissector;
  Route route;  ///< Its addresses and ports may be missing.
  std::uint32_t original_frame = 0;
  ByteView data;
  std::span<const std::string> comments;
  std::string_view summary;  ///< For the Info column, where the dissector has nothing to say. Wireshark 4.0 lacks it.
};

/// What stands before the first packet. It names the program, so that the file may be written again.
Bytes export_header();
/// Its tags and data alone.
Bytes exported_pdu(const ExportedPacket& packet);
Bytes export_block(const ExportedPacket& packet);

}  // namespace sigverdict
