#pragma once

#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Wireshark's "upper PDU" format: tags, one of which names the dissector, then the PDU.
struct ExportedPdu {
  std::string_view name;
  std::optional<std::uint32_t> table_entry;  ///< If set, the name is that of a table of dissectors.
  ByteView data;
};

/// Puts the addresses and ports that the tags give into `origin`.
ExportedPdu parse_exported_pdu(ByteView record, Origin& origin);

}  // namespace sigverdict
