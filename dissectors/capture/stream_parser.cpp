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
  const bool is_modified = number(0) == 0xa1b2cd34;  // Kuznetzov's patches add eight bytes to each record's header.
  record_header_size_ = is_modified ? 24 : 16;
  if (number(0) != 0xa1b2c3d4 && !nanoseconds && !is_modified) throw Damage{"not a pcap or pcapng stream"};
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
  if (!available(record_header_size_)) return false;
  const std::uint32_t captured = number(8);
  if (captured > 256 * 1024) throw Damage{"a packet claims " + std::to_string(captured) + " bytes"};
  if (!available(record_header_size_ + captured)) return false;
  const Interface& interface = interfaces_.front();
  packet.timestamp = from_ticks(number(0) * interface.ticks_per_second + number(4), interface.ticks_per_second);
  set_packet(packet, interface, record_header_size_, captured, number(12));
  at_ += record_header_size_ + captured;
  return true;
}

std::uint64_t StreamParser::long_number(std::size_t offset) const {
  return std::uint64_t{number(offset + (big_endian_ ? 0 : 4))} << 32 | number(offset + (big_endian_ ? 4 : 0));
}

Duration StreamParser::timestamp(std::size_t offset, const Interface& interface) const {
  const std::uint64_t ticks = std::uint64_t{number(offset)} << 32 | number(offset + 4);
  return std::max(from_ticks(ticks, interface.ticks_per_second) + interface.offset, Duration::zero());
}

std::optional<std::size_t> StreamParser::option(std::size_t first, std::size_t length, std::uint32_t code,
                                                std::size_t size) const {
  for (std::size_t at = first; at + 8 + size <= length; at += 4 + (number(at + 2, 2) + 3) / 4 * 4) {
    if (number(at, 2) == code && number(at + 2, 2) == size) return at + 4;
  }
  return std::nullopt;
}

void StreamParser::read_interface(std::size_t length) {
  enum Option : std::uint32_t { resolution_option = 9, offset_option = 14 };
  constexpr std::int64_t largest_offset = 4'000'000'000;
  Interface& interface = interfaces_.emplace_back(Interface{static_cast<LinkType>(number(8, 2))});
  if (const std::optional<std::size_t> at = option(16, length, offset_option, 8)) {
    interface.offset =
        std::chrono::seconds(std::clamp(static_cast<std::int64_t>(long_number(*at)), -largest_offset, largest_offset));
  }
  if (const std::optional<std::size_t> at = option(16, length, resolution_option, 1)) {
    const std::uint32_t resolution = number(*at, 1);
    const bool binary = resolution >= 0x80;
    interface.ticks_per_second = 1;
    for (std::uint32_t i = std::min(resolution & 0x7f, binary ? 63U : 19U); i > 0; --i) {
      interface.ticks_per_second *= binary ? 2 : 10;
    }
  }
}

// The obsolete kind has half a word for the interface, and its drop count in the other half.
void StreamParser::read_packet_block(Packet& packet, std::size_t length, bool is_obsolete) {
  constexpr std::uint32_t drop_count_option = 4;
  constexpr std::uint32_t unknown_count = 0xffff;
  const std::size_t index = number(8, is_obsolete ? 2 : 4);
  if (length < 32 || index >= interfaces_.size() || number(20) > length - 32) throw Damage{"a bad packet block"};
  Interface& interface = interfaces_[index];
  packet.timestamp = timestamp(12, interface);
  set_packet(packet, interface, 28, number(20), number(24));
  if (is_obsolete) {
    packet.dropped_before = number(10, 2) != unknown_count ? number(10, 2) : 0;
  } else if (const auto at = option(28 + (packet.data.size() + 3) / 4 * 4, length, drop_count_option, 8)) {
    packet.dropped_before = static_cast<std::uint32_t>(std::min<std::uint64_t>(long_number(*at), UINT32_MAX));
  }
  interface.drops_stated += packet.dropped_before;
  first_timestamp_ = std::min(first_timestamp_.value_or(packet.timestamp), packet.timestamp);
  latest_timestamp_ = std::max(latest_timestamp_, packet.timestamp);
}

// The counts run from the start of the capture, so what is new since the last block was dropped between the two.
void StreamParser::read_statistics(std::size_t length) {
  enum Option : std::uint32_t { start_option = 2, end_option = 3, interface_drops = 5, system_drops = 7 };
  constexpr std::size_t most_spans = 100'000;
  if (length < 24 || number(8) >= interfaces_.size()) return;
  Interface& interface = interfaces_[number(8)];
  std::uint64_t total = 0;
  for (const Option code : {interface_drops, system_drops}) {
    const std::optional<std::size_t> at = option(20, length, code, 8);
    if (at && long_number(*at) != UINT64_MAX) total += long_number(*at);
  }
  DropSpan span{.from = interface.stated_until.value_or(first_timestamp_.value_or(Duration())),
                .to = latest_timestamp_};
  // Dumpcap writes these times in microseconds whatever the interface's unit is, so they count only if they fit.
  if (const Duration written = timestamp(12, interface); written - span.to < std::chrono::hours(24)) {
    span.to = std::max(span.to, written);
  }
  if (first_timestamp_) interface.stated_until = span.to;
  const auto narrow = [&](Option code, Duration& limit) {
    const std::optional<std::size_t> at = option(20, length, code, 8);
    const Duration stated = at ? timestamp(*at, interface) : Duration::min();
    if (stated > span.from && stated < span.to) limit = stated;
  };
  narrow(start_option, span.from);
  narrow(end_option, span.to);
  if (total <= interface.drops_stated) return;
  span.count = total - std::exchange(interface.drops_stated, total);
  if (first_timestamp_ && drops_.size() < most_spans) drops_.push_back(span);
}

bool StreamParser::read_block(Packet& packet, bool& is_packet) {
  enum Block : std::uint32_t {
    interface_block = 1,
    obsolete_packet = 2,
    simple_packet = 3,
    statistics = 5,
    enhanced_packet = 6,
    journal_entry = 9,
    custom = 0xbad,
  };
  if (!available(12)) return false;
  if (number(0) == section_block) big_endian_ = buffer_[at_ + 8] == 0x1a;
  const std::uint32_t type = number(0);
  const std::uint32_t length = number(4);
  if (length < 12 || length > largest_record) throw Damage{"a block claims " + std::to_string(length) + " bytes"};
  if (!available(length)) return false;
  if (type == section_block) {
    interfaces_.clear();
    first_timestamp_.reset();
    latest_timestamp_ = {};
  } else if (type == interface_block && length >= 20) {
    read_interface(length);
  } else if (type == statistics) {
    read_statistics(length);
  } else if (type == enhanced_packet || type == obsolete_packet) {
    read_packet_block(packet, length, type == obsolete_packet);
    is_packet = true;
  } else if (type == simple_packet && length >= 16 && !interfaces_.empty()) {
    set_packet(packet, interfaces_.front(), 12, std::min(number(8), length - 16), number(8));
    is_packet = true;
  } else if (type == journal_entry || (type & ~0x40000000U) == custom) {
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
