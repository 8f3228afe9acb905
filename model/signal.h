#pragma once

#include <variant>

#include "model/message.h"
#include "model/route.h"

// What the dissectors hand to the analyzer: finished messages, each once and in order, and what the links tell of them.
namespace sigverdict {

/// Signalling connections that share their NAS security. Keys depend on it, so the links find it out.
enum class SubscriberId : std::uint64_t {};
enum class ConnectionId : std::uint64_t {};

struct SubscriberState {
  SubscriberId id{};
  std::string imsi;  ///< Empty until a message or a key proves it.
  Strata visible;
  bool connected = false;
  std::optional<ConnectionId> core_connection;  ///< Its open connection on N2 or S1.
};

/// RRC, NAS, or a message between nodes.
struct Signalling {
  Message message;
  std::optional<SubscriberState> subscriber;  ///< Unset for broadcast, and for what is about no one UE.
  Rat rat = Rat::nr;
  std::optional<std::uint16_t> frequency;
  std::optional<std::uint16_t> rnti;
  bool cut_short = false;
  bool is_paging = false;  ///< It calls for the subscriber, and says nothing of where that is.
};

/// A packet that may be a UE's.
struct UserPacket {
  enum class Kind : std::uint8_t {
    sip,
    esp,          ///< Still encrypted. Its message is unreadable, unless the packet is too small to hold SIP.
    tls,          ///< On a port of SIP. Its message is unreadable.
    data,         ///< It only shows that the capture sees this user plane.
    ipv6_prefix,  ///< A router advertisement.
    loss,         ///< The capture lacks packets on this route.
  };
  Kind kind = Kind::data;
  Message message;  ///< Its time and frame, if nothing else.
  Route route;
  std::optional<Direction> direction;
  std::optional<SubscriberId> owner;   ///< Whose radio bearer or modem's log carried it.
  std::optional<std::uint8_t> drb;     ///< That bearer.
  std::optional<SubscriberId> logged;  ///< The UE whose RRC or NAS log lies beside it in the capture.
  IpAddress prefix;
  Boxed<Gap> loss;
};

/// What the capture point shows of a subscriber has changed, without a message.
struct Visibility {
  SubscriberId subscriber{};
  Strata visible;
};

/// Messages that were given out as one subscriber's turn out to be another's.
struct Correction {
  enum class Kind : std::uint8_t {
    same,            ///< `from` stood in for `to`.
    same_with_runs,  ///< So did it, from the start of a connection: what began under it goes on.
    stale_identity,  ///< A temporary identity led to `from`, but the connection is that of a new subscriber.
  };
  Kind kind = Kind::same;
  SubscriberId from{};
  SubscriberId to{};
};

struct Loss {
  Gap gap;
  std::optional<SubscriberId> subscriber;
};

struct Skipped {
  std::string reason;
  Frame frame;
};

struct Warning {
  std::string text;
};

/// No message before `settled` is still to come. It lags behind `now` while a message waits for its other copy.
struct TimeMark {
  Time now{};
  Time settled{};
};

using Signal = std::variant<TimeMark, Signalling, UserPacket, Visibility, Correction, Loss, Skipped, Warning>;

inline Message* message_in(Signal& signal) {
  if (auto* signalling = std::get_if<Signalling>(&signal)) return &signalling->message;
  auto* packet = std::get_if<UserPacket>(&signal);
  return packet != nullptr ? &packet->message : nullptr;
}

class SignalSink {
 public:
  virtual ~SignalSink() = default;
  virtual void on_signal(Signal&& signal) = 0;
  /// The same, for the most frequent one.
  virtual void on_time(const TimeMark& mark) { on_signal(mark); }
};

}  // namespace sigverdict
