#include "dissectors/transport/qualcomm_nr_log.h"

namespace sigverdict {
namespace {

/// Where a version of the record has its channel. A mask of SIBs and the message's length follow it.
struct Layout {
  std::uint8_t first_version;
  std::size_t channel_at;
  std::size_t header_size;
};

// Modems of one version differ, so a record takes the latest layout whose length fits.
constexpr Layout layouts[] = {{23, 24, 35}, {19, 24, 32}, {17, 24, 31}, {8, 16, 23}, {1, 17, 24}};

std::size_t stated_size(ByteView record, const Layout& layout) {
  return layout.header_size + record[layout.channel_at + 5] + 256U * record[layout.channel_at + 6];
}

const Layout* layout_of(ByteView record, bool cut_short) {
  for (const Layout& layout : layouts) {
    if (record[0] < layout.first_version || record.size() < layout.header_size) continue;
    const std::size_t size = stated_size(record, layout);
    if (size == record.size() || (cut_short && size > record.size())) return &layout;
  }
  return nullptr;
}

// Higher numbers are parts of messages, logged again by themselves.
std::optional<Syntax> syntax_of(std::uint8_t version, std::size_t channel) {
  constexpr std::uint8_t first_version_with_mcch = 20;
  constexpr std::size_t mcch = 5;
  constexpr Syntax channels[] = {Syntax::nr_bch,  Syntax::nr_dl_sch,  Syntax::nr_dl_ccch,  Syntax::nr_dl_dcch,
                                 Syntax::nr_pcch, Syntax::nr_ul_ccch, Syntax::nr_ul_ccch1, Syntax::nr_ul_dcch};
  if (version >= first_version_with_mcch && channel == mcch) return std::nullopt;
  if (version >= first_version_with_mcch && channel > mcch) --channel;
  return channel >= 1 && channel <= std::size(channels) ? std::optional(channels[channel - 1]) : std::nullopt;
}

}  // namespace

bool QualcommNrLog::add(ByteView record, Origin origin) {
  constexpr std::size_t header_with_segment = 35;
  constexpr std::uint8_t last_segment = 7;
  // The version is a small number in four bytes, lowest first.
  if (record.size() < 23 || record[0] == 0 || ByteReader(record.subspan(1)).number(3) != 0) return false;
  const Layout* layout = layout_of(record, origin.cut_short);
  if (layout == nullptr) {
    sink_.on_skipped("Qualcomm NR RRC records in a layout that is not known", origin.frame);
    return true;
  }
  const std::optional<Syntax> syntax = syntax_of(record[0], record[layout->channel_at]);
  const ByteView message = record.subspan(layout->header_size);
  const std::uint8_t segment = layout->header_size == header_with_segment ? record[header_with_segment - 1] : 0;
  if (segment == 0 || segment > last_segment) {
    if (syntax && !message.empty()) sink_.emit(*syntax, origin, message);
    return true;
  }
  if (std::ranges::equal(record, last_segment_)) return true;
  last_segment_ = to_bytes(record);
  if (segment == 1 || segments_.size() > max_pdu_size) segments_.clear();
  origin.cut_short |= segments_.empty();
  segments_.insert(segments_.end(), message.begin(), message.end());
  if (segment != last_segment) return true;
  if (syntax) sink_.emit(*syntax, origin, segments_);
  segments_.clear();
  return true;
}

}  // namespace sigverdict
