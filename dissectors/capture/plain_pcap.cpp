#include "dissectors/capture/plain_pcap.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace sigverdict {
namespace {

struct FileHeader {
  std::uint32_t magic;
  std::uint16_t major;
  std::uint16_t minor;
  std::uint32_t rest[4];
};

struct RecordHeader {
  std::uint32_t seconds;
  std::uint32_t ticks;
  std::uint32_t captured;
  std::uint32_t length;
};

constexpr std::size_t longest_packet = 262'144;  // Wiretap's limit.

}  // namespace

std::unique_ptr<PlainPcap> PlainPcap::open(const std::string& path) {
  constexpr std::uint32_t in_microseconds = 0xa1b2c3d4;
  constexpr std::uint32_t in_nanoseconds = 0xa1b23c4d;
  auto pcap = std::make_unique<PlainPcap>();
  pcap->file_.open(path, std::ios::binary);
  FileHeader header{};
  pcap->file_.read(reinterpret_cast<char*>(&header), sizeof header);
  if (!pcap->file_ || (header.magic != in_microseconds && header.magic != in_nanoseconds) || header.major != 2 ||
      header.minor != 4)
    return nullptr;
  pcap->tick_ = header.magic == in_microseconds ? std::chrono::microseconds(1) : Duration(1);
  pcap->consumed_ = sizeof header;
  return pcap;
}

bool PlainPcap::has(std::size_t count) {
  constexpr std::size_t piece = 64 << 10;
  if (end_ - start_ >= count) return true;
  buffer_.resize(std::max({buffer_.size(), count, piece}));
  std::memmove(buffer_.data(), buffer_.data() + start_, end_ - start_);
  end_ -= std::exchange(start_, 0);
  file_.read(reinterpret_cast<char*>(buffer_.data() + end_), static_cast<std::streamsize>(buffer_.size() - end_));
  end_ += static_cast<std::size_t>(file_.gcount());
  return end_ >= count;
}

bool PlainPcap::next(Packet& packet) {
  RecordHeader record{};
  if (!has(sizeof record)) return false;
  std::memcpy(&record, buffer_.data() + start_, sizeof record);
  const Duration fraction = record.ticks * tick_;
  if (record.captured > longest_packet || record.captured > record.length || record.length > longest_packet ||
      fraction >= std::chrono::seconds(1) || !has(sizeof record + record.captured))
    return false;
  packet.timestamp = std::chrono::seconds(record.seconds) + fraction;
  packet.frame.number = ++frames_;
  packet.data = {buffer_.data() + start_ + sizeof record, record.captured};
  packet.cut_short = record.captured < record.length;
  start_ += sizeof record + record.captured;
  consumed_ += sizeof record + record.captured;
  return true;
}

}  // namespace sigverdict
