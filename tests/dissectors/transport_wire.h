#pragma once

#include "dissectors/transport/unframer.h"

// Hand-made packets, and an Unframer to send them through.
namespace sigverdict::test {

inline std::string big_endian(std::uint64_t value, int size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
  return bytes;
}

inline std::string hex(std::string_view digits) { return std::string(as_text(from_hex(digits).value())); }

inline std::string ip(int protocol, const std::string& payload, unsigned fragmentation = 0, bool reply = false) {
  return hex("4500") + big_endian(20 + payload.size(), 2) + hex("0007") + big_endian(fragmentation, 2) + hex("40") +
         static_cast<char>(protocol) + hex(reply ? "0000c0000202c0000201" : "0000c0000201c0000202") + payload;
}

inline std::string udp(unsigned port, const std::string& payload) {
  return big_endian(port, 2) + big_endian(port, 2) + big_endian(8 + payload.size(), 2) + hex("0000") + payload;
}

inline std::string tcp(std::size_t sequence, const std::string& payload, std::size_t acknowledged = 0,
                       bool reply = false) {
  return ip(6,
            hex("17ac17ac") + big_endian(sequence, 4) + big_endian(acknowledged, 4) + hex("5018ffff00000000") + payload,
            0, reply);
}

inline std::string gtp(const std::string& packet) {
  return ip(17, udp(2152, hex("30ff") + big_endian(packet.size(), 2) + hex("00000001") + packet));
}

inline const std::string bye = "BYE sip:a@b SIP/2.0\r\nl: 4\r\n\r\nbody";

class Wire : public UnitSink {
 public:
  explicit Wire(LinkOverrides overrides = {}, Unwrapper* unwrapper = nullptr)
      : unframer_(*this, std::move(overrides), unwrapper) {}

  Wire& send(const std::string& packet, LinkType link = LinkType::raw, Duration after = std::chrono::milliseconds(1)) {
    unframer_.expire(now_ += after);
    unframer_.add({.frame = {0, ++frames_}, .link = link, .data = as_bytes(packet)}, now_);
    return *this;
  }

  Wire& wait(Duration time) {
    unframer_.expire(now_ += time);
    return *this;
  }

  /// Those of one kind.
  std::vector<Unit> all(Unit::Kind kind) const {
    std::vector<Unit> found = units_;
    std::erase_if(found, [&](const Unit& unit) { return unit.kind != kind; });
    return found;
  }

  void on_unit(Unit unit) override {
    units_.push_back(unit);
    if (unit.kind == Unit::Kind::loss) losses.push_back(unit.reason);
    if (unit.kind == Unit::Kind::user_data) ++sightings;
    if (unit.kind == Unit::Kind::esp) pdus.emplace_back("esp");
    if (unit.kind != Unit::Kind::signalling) return;
    pdus.push_back(std::string(info(unit.job.pdu.syntax).dissector) + (unit.origin.cut_short ? " cut " : " ") +
                   std::string(as_text(unit.job.pdu.bytes)));
  }
  void on_skipped(std::string_view reason, Frame /*frame*/) override { skipped.emplace_back(reason); }

  std::vector<std::string> pdus;
  std::vector<std::string> losses;
  std::vector<std::string> skipped;
  int sightings = 0;

 private:
  Unframer unframer_;
  std::vector<Unit> units_;
  Time now_{};
  std::uint32_t frames_ = 0;
};

}  // namespace sigverdict::test
