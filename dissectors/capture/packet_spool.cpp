#include "dissectors/capture/packet_spool.h"

#include <algorithm>
#include <bit>

#include "model/error.h"

namespace sigverdict {
namespace {

// Two 16-bit fields of a block, which is written in the machine's byte order.
constexpr std::uint32_t halves(std::uint32_t first, std::uint32_t second) {
  return std::endian::native == std::endian::little ? first | second << 16 : first << 16 | second;
}

}  // namespace

PacketSpool::PacketSpool() : file_(std::tmpfile(), [](std::FILE* file) { return std::fclose(file); }) {
  if (!file_) throw UserError("cannot make a temporary file for --annotate");
  write_block(0x0a0d0d0a, {0x1a2b3c4d, halves(1, 0), UINT32_MAX, UINT32_MAX});
}

void PacketSpool::write_block(std::uint32_t type, std::initializer_list<std::uint32_t> words, ByteView data) {
  std::vector<std::uint32_t> block{type, 0};
  block.insert(block.end(), words);
  const std::size_t data_at = block.size();
  block.resize(data_at + (data.size() + 3) / 4 + 1);
  std::ranges::copy(data, reinterpret_cast<std::uint8_t*>(&block[data_at]));
  block[1] = block.back() = static_cast<std::uint32_t>(block.size() * 4);
  std::fwrite(block.data(), 4, block.size(), file_.get());
}

void PacketSpool::add(const Packet& packet) {
  const auto interface = static_cast<std::uint32_t>(std::ranges::find(interfaces_, packet.link) - interfaces_.begin());
  if (interface == interfaces_.size()) {
    interfaces_.push_back(packet.link);
    write_block(1, {halves(static_cast<std::uint32_t>(packet.link), 0), 0});
  }
  const auto microseconds = static_cast<std::uint64_t>(packet.timestamp / std::chrono::microseconds(1));
  const auto size = static_cast<std::uint32_t>(packet.data.size());
  write_block(6,
              {interface, static_cast<std::uint32_t>(microseconds >> 32), static_cast<std::uint32_t>(microseconds),
               size, packet.cut_short ? size + 1 : size},
              packet.data);
}

std::string PacketSpool::path() {
  if (std::fflush(file_.get()) != 0 || std::ferror(file_.get()) != 0) {
    throw UserError("cannot keep the packets for --annotate: the disk for temporary files is full");
  }
  return "/proc/self/fd/" + std::to_string(fileno(file_.get()));
}

}  // namespace sigverdict
