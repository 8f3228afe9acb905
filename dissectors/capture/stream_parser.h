#pragma once

#include <memory>
#include <vector>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// Reads pcap and pcapng, plain or gzipped, from bytes that arrive in pieces. libwiretap cannot serve a live stream:
/// it blocks, and reads ahead before it gives the first packet.
class StreamParser {
 public:
  /// The stream is no capture, or is damaged from here on.
  struct Damage {
    std::string cause;
  };

  StreamParser();
  ~StreamParser();

  void feed(ByteView bytes);
  /// Sets all but the packet's file. False if more bytes are needed. Throws Damage.
  bool next(Packet& packet);

  /// What the interface statistics blocks have stated since the last call.
  std::vector<DropSpan> take_drops() { return std::exchange(drops_, {}); }

  bool started() const { return format_ != Format::unknown; }
  bool holds_partial_record() const { return at_ < buffer_.size(); }
  std::uint32_t frames() const { return frames_; }

 private:
  enum class Format : std::uint8_t { unknown, pcap, pcapng };
  struct Interface {
    LinkType link = LinkType::unknown;
    std::uint64_t ticks_per_second = 1'000'000;
    std::chrono::seconds offset{};
    std::uint64_t drops_stated = 0;
    std::optional<Duration> stated_until;  ///< The time of its last statistics.
  };
  class Inflater;

  bool available(std::size_t size);
  std::uint32_t number(std::size_t offset, std::size_t size = 4) const;
  bool read_file_header();
  bool read_pcap_record(Packet& packet);
  bool read_block(Packet& packet, bool& is_packet);
  std::uint64_t long_number(std::size_t offset) const;
  Duration timestamp(std::size_t offset, const Interface& interface) const;
  /// Where the value of a block's option is, if it has one of this size.
  std::optional<std::size_t> option(std::size_t first, std::size_t length, std::uint32_t code, std::size_t size) const;
  void read_interface(std::size_t length);
  void read_packet_block(Packet& packet, std::size_t length, bool is_obsolete);
  void read_statistics(std::size_t length);
  void set_packet(Packet& packet, const Interface& interface, std::size_t offset, std::uint32_t captured,
                  std::uint32_t original);

  Bytes buffer_;
  std::size_t at_ = 0;
  std::unique_ptr<Inflater> inflater_;
  Format format_ = Format::unknown;
  bool big_endian_ = false;
  std::vector<Interface> interfaces_;
  std::size_t record_header_size_ = 16;
  std::uint32_t frames_ = 0;
  std::optional<Duration> first_timestamp_;  ///< Of the section.
  Duration latest_timestamp_{};
  std::vector<DropSpan> drops_;
};

}  // namespace sigverdict
