#include "dissectors/capture/stream_parser.h"

#include <zlib.h>

#include <algorithm>

namespace sigverdict {
namespace {

constexpr std::uint32_t section_block = 0x0a0d0d0a;
constexpr std::uint32_t largest_record = 16 << 20;

Duration from_ticks(std::uint64_t ticks, std::uint64_t per_second) {
  constexpr std::uint64_t latest = 4'500'000'000;  // Beyond it, nanoseconds overflow.
  const auto fraction = static_cast<long double>(ticks % per_second) * 1e9L / static_cast<long double>(per_second);
  return std::chrono::seconds(std::min(ticks / per_second, latest)) + Duration(static_cast<std::int64_t>(fraction));
}

}  // namespace

class StreamParser::Inflater {
 public:
  explicit Inflater(Bytes start) : input_(std::move(start)) { inflateInit2(&stream_, 16 + MAX_WBITS); }
  ~Inflater() { inflateEnd(&stream_); }

  void feed(ByteView bytes) { input_.insert(input_.end(), bytes.begin(), bytes.end()); }

  /// Appends one piece, so that a small input cannot blow up at once. False if it needs more input.
  bool inflate_into(Bytes& out) {
    constexpr uInt piece = 1 << 16;
    const std::size_t before = out.size();
    out.resize(before + piece);
    stream_.next_in = input_.data();
    stream_.avail_in = static_cast<uInt>(input_.size());
    stream_.next_out = out.data() + before;
    stream_.avail_out = piece;
    const int status = inflate(&stream_, Z_NO_FLUSH);
    out.resize(out.size() - stream_.avail_out);
    const bool consumed = stream_.avail_in != input_.size();
    input_.erase(input_.begin(), input_.end() - stream_.avail_in);
    if (status == Z_STREAM_END) {
      inflateReset(&stream_);
    } else if (status != Z_OK && status != Z_BUF_ERROR) {
      throw Damage{"the gzip stream is damaged"};
    }
    return consumed || out.size() > before;
  }

 private:
  z_stream stream_{};
  Bytes input_;
};

StreamParser::StreamParser() = default;
StreamParser::~StreamParser() = default;

void StreamParser::feed(ByteView bytes) {
  if (inflater_) return inflater_->feed(bytes);
  buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(std::exchange(at_, 0)));
  buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
}

bool StreamParser::available(std::size_t size) {
  while (buffer_.size() - at_ < size) {
    if (!inflater_) return false;
    buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(std::exchange(at_, 0)));
    if (!inflater_->inflate_into(buffer_)) return false;
  }
  return true;
}

std::uint32_t StreamParser::number(std::size_t offset, std::size_t size) const {
  std::uint32_t value = 0;
  for (std::size_t i = 0; i < size; ++i) value = value << 8 | buffer_[at_ + offset + (big_endian_ ? i : size - 1 - i)];
  return value;
}

bool StreamParser::read_file_header() {
  if (!available(4)) return false;
  if (!inflater_ && buffer_[at_] == 0x1f && buffer_[at_ + 1] == 0x8b) {
    inflater_ = std::make_unique<Inflater>(std::exchange(buffer_, {}));
    return read_file_header();
  }
  if (number(0) == section_block) {
    format_ = Format::pcapng;
    return true;
  }
  big_endian_ = buffer_[at_] == 0xa1;
  const bool nanoseconds = number(0) == 0xa1b23c4d;
  if (number(0) != 0xa1b2c3d4 && !nanoseconds) throw Damage{"not a pcap or pcapng stream"};
  if (!available(24)) return false;
  interfaces_ = {{static_cast<LinkType>(number(20) & 0xffff), nanoseconds ? 1'000'000'000U : 1'000'000U}};
  format_ = Format::pcap;
  at_ += 24;
  return true;
}

void StreamParser::set_packet(Packet& packet, const Interface& interface, std::size_t offset, std::uint32_t captured,
                              std::uint32_t original) {
  packet.frame.number = ++frames_;
  packet.link = interface.link;
  packet.data = {buffer_.data() + at_ + offset, captured};
  packet.cut_short = captured < original;
  packet.dropped_before = 0;
}

bool StreamParser::read_pcap_record(Packet& packet) {
  if (!available(16)) return false;
  const std::uint32_t captured = number(8);
  if (captured > 256 * 1024) throw Damage{"a packet claims " + std::to_string(captured) + " bytes"};
  if (!available(16 + captured)) return false;
  const Interface& interface = interfaces_.front();
  packet.timestamp = from_ticks(number(0) * interface.ticks_per_second + number(4), interface.ticks_per_second);
  set_packet(packet, interface, 16, captured, number(12));
  at_ += 16 + captured;
  return true;
}

void StreamParser::read_interface(std::size_t length) {
  constexpr std::uint32_t resolution_option = 9;
  Interface& interface = interfaces_.emplace_back(Interface{static_cast<LinkType>(number(8, 2))});
  for (std::size_t option = 16; option + 8 <= length; option += 4 + (number(option + 2, 2) + 3) / 4 * 4) {
    if (number(option, 2) != resolution_option) continue;
    const std::uint32_t resolution = number(option + 4, 1);
    const bool binary = resolution >= 0x80;
    interface.ticks_per_second = 1;
    for (std::uint32_t i = std::min(resolution & 0x7f, binary ? 63U : 19U); i > 0; --i) {
      interface.ticks_per_second *= binary ? 2 : 10;
    }
  }
}

bool StreamParser::read_block(Packet& packet, bool& is_packet) {
  enum Block : std::uint32_t { interface_block = 1, simple_packet = 3, enhanced_packet = 6, custom = 0xbad };
  if (!available(12)) return false;
  if (number(0) == section_block) big_endian_ = buffer_[at_ + 8] == 0x1a;
  const std::uint32_t type = number(0);
  const std::uint32_t length = number(4);
  if (length < 12 || length > largest_record) throw Damage{"a block claims " + std::to_string(length) + " bytes"};
  if (!available(length)) return false;
  if (type == section_block) {
    interfaces_.clear();
  } else if (type == interface_block && length >= 20) {
    read_interface(length);
  } else if (type == enhanced_packet) {
    if (length < 32 || number(8) >= interfaces_.size() || number(20) > length - 32) throw Damage{"a bad packet block"};
    const Interface& interface = interfaces_[number(8)];
    packet.timestamp = from_ticks(std::uint64_t{number(12)} << 32 | number(16), interface.ticks_per_second);
    set_packet(packet, interface, 28, number(20), number(24));
    is_packet = true;
  } else if (type == simple_packet && length >= 16 && !interfaces_.empty()) {
    set_packet(packet, interfaces_.front(), 12, std::min(number(8), length - 16), number(8));
    is_packet = true;
  } else if ((type & ~0x40000000U) == custom) {
    ++frames_;  // Wireshark gives these a frame number.
  }
  at_ += length;
  return true;
}

bool StreamParser::next(Packet& packet) {
  if (format_ == Format::unknown && !read_file_header()) return false;
  if (format_ == Format::pcap) return read_pcap_record(packet);
  bool is_packet = false;
  while (!is_packet && read_block(packet, is_packet)) {
  }
  return is_packet;
}

}  // namespace sigverdict
