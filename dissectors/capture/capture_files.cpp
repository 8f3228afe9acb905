#include "dissectors/capture/capture_files.h"

#include <algorithm>
#include <filesystem>

#include "dissectors/capture/archives.h"
#include "dissectors/capture/drop_statistics.h"
#include "dissectors/capture/plain_pcap.h"
#include "dissectors/capture/wiretap_file.h"
#include "model/error.h"
#include "model/strings.h"

// Wireshark 4.0 leaves the C linkage out of wiretap/pcap-encap.h.
extern "C" int wtap_pcap_encap_to_wtap_encap(int link_type);

namespace sigverdict {
namespace {

bool is_regular_file(const std::string& path) {
  std::error_code ignored;
  return path != "-" && std::filesystem::is_regular_file(path, ignored);
}

// The library exports only the way from link type to encapsulation.
LinkType link_type_of(int encapsulation) {
  constexpr int last_link_type = 300;
  if (encapsulation == WTAP_ENCAP_RAW_IP) return LinkType::raw;
  for (int link = 0; link <= last_link_type && encapsulation != WTAP_ENCAP_UNKNOWN; ++link) {
    if (wtap_pcap_encap_to_wtap_encap(link) == encapsulation) return static_cast<LinkType>(link);
  }
  return LinkType::unknown;
}

// The common ones are read without it. That of K12 points into this process, where no dissector runs.
bool needs_pseudo_header(int encapsulation) {
  for (const int other : {WTAP_ENCAP_ETHERNET, WTAP_ENCAP_SLL, WTAP_ENCAP_SLL2, WTAP_ENCAP_RAW_IP,
                          WTAP_ENCAP_WIRESHARK_UPPER_PDU, WTAP_ENCAP_K12}) {
    if (encapsulation == other) return false;
  }
  return encapsulation < WTAP_ENCAP_USER0 || encapsulation > WTAP_ENCAP_USER15;
}

/// The packets of one interface of a file. Each interface is in order of time, but a file with several is not, so each
/// gets a reader of its own.
class Lane {
 public:
  Lane(std::unique_ptr<WiretapFile> file, std::uint32_t file_index, std::size_t lane, std::size_t lanes)
      : file_(std::move(file)), lane_(lane), lanes_(lanes) {
    packet_.frame.file = file_index;
  }

  /// Does nothing unless wiretap has found it to be a pcap file whose packets it would hand on as they are.
  void bypass_wiretap(const std::string& place) {
    const int type = wtap_file_type_subtype(file_->handle());
    const int encapsulation = wtap_file_encap(file_->handle());
    if ((type != wtap_pcap_file_type_subtype() && type != wtap_pcap_nsec_file_type_subtype()) ||
        (encapsulation != WTAP_ENCAP_ETHERNET && encapsulation != WTAP_ENCAP_SLL && encapsulation != WTAP_ENCAP_SLL2 &&
         encapsulation != WTAP_ENCAP_RAW_IP))
      return;
    plain_ = PlainPcap::open(place);
    set_encapsulation(encapsulation);
  }

  bool ended() const { return ended_; }
  const Packet& packet() const { return packet_; }

  std::optional<double> progress() const {
    int error = 0;
    const auto size = static_cast<double>(wtap_file_size(file_->handle(), &error));
    const double done =
        plain_ ? static_cast<double>(plain_->bytes_read()) : static_cast<double>(wtap_read_so_far(file_->handle()));
    return size > 0 ? std::optional(done / size) : std::nullopt;
  }

  std::optional<PacketSource::Problem> problem() const {
    std::optional<PacketSource::Problem> problem = lane_ == 0 ? file_->problem() : std::nullopt;
    if (problem) problem->file = packet_.frame.file;
    return problem;
  }

  void advance() {
    if (plain_ && plain_->next(packet_)) return;
    ended_ = plain_ && plain_->is_at_end();
    if (ended_) return;
    plain_.reset();
    while (file_->next()) {
      if (file_->frame_number() <= packet_.frame.number) continue;  // It catches up with the bypass.
      const wtap_rec& record = file_->record();
      const wtap_packet_header& header = record.rec_header.packet_header;
      if (record.rec_type != REC_TYPE_PACKET) continue;
      if (lanes_ > 1 && std::min<std::size_t>(header.interface_id, lanes_ - 1) != lane_) continue;
      set_encapsulation(header.pkt_encap);
      // Beyond this range, nanoseconds overflow.
      constexpr std::time_t latest = 4'500'000'000;
      packet_.timestamp =
          std::chrono::seconds(std::clamp<std::time_t>(record.ts.secs, 0, latest)) + Duration(record.ts.nsecs);
      packet_.frame.number = file_->frame_number();
      packet_.data = {file_->data(), header.caplen};
      packet_.cut_short = header.caplen < header.len;
      packet_.dropped_before = dropped_before(record);
      packet_.pseudo_header.clear();
      if (needs_pseudo_header(encapsulation_)) {
        const auto* start = reinterpret_cast<const std::uint8_t*>(&header.pseudo_header);
        packet_.pseudo_header.assign(start, start + sizeof(header.pseudo_header));
      }
      return;
    }
    ended_ = true;
  }

 private:
  void set_encapsulation(int encapsulation) {
    if (std::exchange(encapsulation_, encapsulation) == encapsulation) return;
    packet_.link = link_type_of(encapsulation);
    packet_.encapsulation = static_cast<std::uint32_t>(encapsulation);
  }

  static std::uint32_t dropped_before(const wtap_rec& record) {
    guint64 count = 0;
    if (record.block == nullptr ||
        wtap_block_get_uint64_option_value(record.block, OPT_PKT_DROPCOUNT, &count) != WTAP_OPTTYPE_SUCCESS) {
      return 0;
    }
    return static_cast<std::uint32_t>(std::min<guint64>(count, UINT32_MAX));
  }

  std::unique_ptr<WiretapFile> file_;
  std::unique_ptr<PlainPcap> plain_;
  std::size_t lane_;
  std::size_t lanes_;
  int encapsulation_ = WTAP_ENCAP_PER_PACKET;
  Packet packet_;
  bool ended_ = false;
};

class CaptureFiles : public PacketSource {
 public:
  explicit CaptureFiles(const std::vector<std::string>& paths) {
    constexpr std::size_t most_lanes = 8;
    for (std::uint32_t index = 0; index < paths.size(); ++index) {
      auto file = std::make_unique<WiretapFile>(paths[index]);
      const std::string place = readable_path(paths[index]);
      const std::size_t lanes = is_regular_file(place) ? std::clamp<std::size_t>(file->interfaces(), 1, most_lanes) : 1;
      files_.emplace_back(place, file.get());
      lanes_.emplace_back(std::move(file), index, 0, lanes);
      if (is_regular_file(place)) lanes_.back().bypass_wiretap(place);
      for (std::size_t lane = 1; lane < lanes; ++lane) {
        lanes_.emplace_back(std::make_unique<WiretapFile>(paths[index]), index, lane, lanes);
      }
    }
    for (Lane& lane : lanes_) lane.advance();
  }

  Status read(Packet& packet) override {
    if (last_ != nullptr) last_->advance();
    last_ = nullptr;
    for (Lane& lane : lanes_) {
      if (!lane.ended() && (last_ == nullptr || earlier(lane.packet(), last_->packet()))) last_ = &lane;
    }
    if (last_ == nullptr) {
      for (const auto& [path, file] : std::exchange(files_, {})) {
        std::ranges::copy(stated_drops(*file, is_regular_file(path) ? path : ""), std::back_inserter(drops_));
      }
      return Status::end;
    }
    packet = last_->packet();
    return Status::packet;
  }

  std::optional<double> progress() const override { return last_ != nullptr ? last_->progress() : std::nullopt; }

  std::vector<DropSpan> take_drops() override { return std::exchange(drops_, {}); }

  std::vector<Problem> problems() const override {
    std::vector<Problem> found;
    for (const std::string& warning : archive_warnings()) found.push_back({.text = warning});
    for (const Lane& lane : lanes_) {
      if (const std::optional<Problem> problem = lane.problem()) found.push_back(*problem);
    }
    return found;
  }

 private:
  static bool earlier(const Packet& a, const Packet& b) {
    return std::tie(a.timestamp, a.frame.file, a.frame.number) < std::tie(b.timestamp, b.frame.file, b.frame.number);
  }

  std::vector<Lane> lanes_;
  std::vector<std::pair<std::string, const WiretapFile*>> files_;  ///< Until their statistics have been read.
  std::vector<DropSpan> drops_;
  Lane* last_ = nullptr;
};

}  // namespace

std::unique_ptr<PacketSource> open_capture_files(const std::vector<std::string>& paths) {
  return std::make_unique<CaptureFiles>(paths);
}

bool has_capture_name(std::string_view file_name) {
  const std::string name = lower_case(file_name);
  return name.find(".pcap") != std::string::npos || name.ends_with(".cap");
}

bool is_capture_file(const std::string& path) {
  try {
    const WiretapFile file(path);
    return true;
  } catch (const UserError&) {
    return false;
  }
}

}  // namespace sigverdict
