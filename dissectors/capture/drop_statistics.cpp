#include "dissectors/capture/drop_statistics.h"

#include <fstream>

#include "dissectors/capture/stream_parser.h"

namespace sigverdict {
namespace {

std::uint64_t drops_in(wtap_block_t statistics) {
  std::uint64_t total = 0;
  for (const guint option : {guint{OPT_ISB_IFDROP}, guint{OPT_ISB_OSDROP}}) {
    guint64 count = 0;
    const bool is_stated = wtap_block_get_uint64_option_value(statistics, option, &count) == WTAP_OPTTYPE_SUCCESS;
    if (is_stated && count != UINT64_MAX) total += count;
  }
  return total;
}

// The counts run from the start of the capture.
std::uint64_t total_drops(const WiretapFile& file) {
  wtapng_iface_descriptions_t* descriptions = wtap_file_get_idb_info(file.handle());
  const GArray* interfaces = descriptions->interface_data;
  g_free(descriptions);
  std::uint64_t total = 0;
  for (guint i = 0; interfaces != nullptr && i < interfaces->len; ++i) {
    const auto* interface = static_cast<const wtapng_if_descr_mandatory_t*>(
        wtap_block_get_mandatory_data(g_array_index(interfaces, wtap_block_t, i)));
    const GArray* blocks = interface->interface_statistics;
    std::uint64_t most = 0;
    for (guint j = 0; blocks != nullptr && j < blocks->len; ++j) {
      most = std::max(most, drops_in(g_array_index(blocks, wtap_block_t, j)));
    }
    total += most;
  }
  return total;
}

// Nothing for a compression that only libwiretap knows.
std::optional<std::vector<DropSpan>> read_spans(const std::string& path) {
  StreamParser parser;
  std::ifstream file(path, std::ios::binary);
  std::vector<char> block(1 << 16);
  Packet packet;
  try {
    while (file.read(block.data(), std::ssize(block)) || file.gcount() > 0) {
      parser.feed(as_bytes({block.data(), static_cast<std::size_t>(file.gcount())}));
      while (parser.next(packet)) {
      }
    }
  } catch (const StreamParser::Damage&) {
    return std::nullopt;
  }
  return parser.started() ? std::optional(parser.take_drops()) : std::nullopt;
}

}  // namespace

std::vector<DropSpan> stated_drops(const WiretapFile& file, const std::string& path) {
  const std::uint64_t total = total_drops(file);
  if (total == 0) return {};
  return read_spans(path).value_or(std::vector{DropSpan{.count = total, .to = Duration::max()}});
}

}  // namespace sigverdict
