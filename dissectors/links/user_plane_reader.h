#pragma once

#include "dissectors/links/arrivals.h"
#include "dissectors/links/feedback/esp_keys.h"
#include "dissectors/transport/ip_stack.h"

namespace sigverdict {

/// Reads the IP packets on radio bearers and inside ESP, and queues all that the user plane shows.
class UserPlaneReader : private UnitSink {
 public:
  /// Gives the connection of a SIM's log, or null.
  using Logs = std::function<ConnectionPtr(const Origin&)>;

  UserPlaneReader(Requests& requests, const KeyRing* keys, Arrivals& arrivals, DraftSink& sink, Logs logs)
      : arrivals_(arrivals), sink_(sink), logs_(std::move(logs)), keys_(requests, keys), stack_(*this) {}

  void read(Unit& unit);
  void read_bearer(const ConnectionPtr& connection, std::uint8_t drb, ByteView ip_packet, Origin origin);
  void expire(Time now);

 private:
  void on_unit(Unit unit) override;
  void on_skipped(std::string_view reason, Frame frame) override {
    sink_.on_signal(Skipped{std::string(reason), frame});
  }
  void read_esp(Unit& unit, UserPacket& packet);

  Arrivals& arrivals_;
  DraftSink& sink_;
  Logs logs_;
  EspKeys keys_;
  IpStack stack_;
  ConnectionPtr on_air_;  ///< Whose packet `stack_` is reading.
  Time now_{};
};

}  // namespace sigverdict
