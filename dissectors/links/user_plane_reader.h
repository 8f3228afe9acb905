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
  /// For a bearer whose packets may be unreadable.
  void note_data(const ConnectionPtr& connection, const Origin& origin);
  /// Gives out what has waited in vain for a missing segment or fragment.
  void advance(Time now) { stack_.expire(now); }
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
  /// The connections whose packets `stack_` has read, by the id in their RadioAddress.
  std::unordered_map<std::uint64_t, std::weak_ptr<Connection>> senders_;
  Time now_{};
};

}  // namespace sigverdict
