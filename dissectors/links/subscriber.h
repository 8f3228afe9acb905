#pragma once

#include <array>
#include <memory>

#include "dissectors/links/nas_numbering.h"
#include "dissectors/links/repeat_filter.h"
#include "dissectors/security/nas_security.h"
#include "model/signal.h"

namespace sigverdict {

struct Connection;
struct Arrival;

/// Where a UE's signalling was captured.
enum class Interface : std::uint8_t {
  core,  ///< N2, S1 or Iu.
  f1,
  mac,
  simulated,  ///< UERANSIM's radio link.
  rrc_log,    ///< RRC messages without any identity: all of one UE.
  nas_log,    ///< The same for NAS.
};

inline bool shows_rrc(Interface interface) { return interface != Interface::core && interface != Interface::nas_log; }
inline bool is_log(Interface interface) { return interface == Interface::rrc_log || interface == Interface::nas_log; }

inline System system_of(Syntax nas) { return nas == Syntax::nas_5gs ? System::fivegs : System::eps; }
inline System system_of(Rat rat) { return rat == Rat::nr ? System::fivegs : System::eps; }

/// A NAS message that another copy may still follow.
struct RecentNas {
  Time time{};
  Direction direction = Direction::uplink;
  std::uint64_t pdu_hash = 0;
  std::uint64_t body_hash = 0;  ///< Of its plain text, or 0 if that is unknown.
  std::size_t body_size = 0;
  std::size_t padding = 0;  ///< Zeros at its end that the logger may have added.
  bool is_protected = false;
  bool direction_guessed = false;
  bool overtaken = false;                                      ///< A later message has found its other form.
  std::vector<std::pair<ConnectionId, std::uint64_t>> copies;  ///< Where it was seen, with that copy's hash.
  std::weak_ptr<Arrival> arrival;
};

/// The connections that share NAS security contexts.
struct SubscriberContext {
  SubscriberContext(SubscriberId number, const KeyRing* ring)
      : id(number), nas{NasSecurity(System::eps, ring), NasSecurity(System::fivegs, ring)} {}

  NasSecurity& security(System system) { return nas[static_cast<std::size_t>(system)]; }
  /// Its open connection of that sort, if any.
  std::shared_ptr<Connection> open_connection(bool rrc) const;

  SubscriberId id;
  std::string imsi;
  std::vector<std::string> keys;  ///< Under which it is found.
  std::string label;              ///< For warnings, while its IMSI is not known.
  Strata visible;
  Time last_active{};
  bool published = false;  ///< Something has been given out under its id.
  bool forgotten = false;
  bool turned_away = false;  ///< It was the network that last ended or refused its registration.
  bool deregistered = false;

  std::array<NasSecurity, 2> nas;
  std::optional<System> system;  ///< Of its latest NAS message.
  NasNumbering numbering;
  bool sends_ciphertext = false;  ///< Under an algorithm that the capture does not show.
  bool has_unreadable_nas = false;
  bool originated_cs_call = true;
  std::vector<RecentNas> recent_nas;
  std::vector<std::weak_ptr<Connection>> connections;
};

using SubscriberPtr = std::shared_ptr<SubscriberContext>;

/// One signalling connection of a UE, on one interface.
struct Connection {
  bool carries_sip_on(std::uint8_t drb) const { return (sip_bearers >> drb % 64 & 1) != 0; }

  ConnectionId id{};
  Interface interface = Interface::core;
  Rat rat = Rat::nr;
  SubscriberPtr subscriber;
  Time last_active{};
  bool open = true;
  bool identified = false;  ///< Until then `subscriber` is a stand-in.
  bool seen_from_start = false;
  bool asks_for_service = false;  ///< It began with a SERVICE REQUEST, so its sessions are older than it.
  bool mirror = false;            ///< Another interface shows the same RRC messages.
  bool readable = true;           ///< Unset once its RRC is ciphered beyond our keys.
  Time last_readable{};
  bool carries_data = false;
  std::uint64_t sip_bearers = 0;  ///< A bit for each data radio bearer that has carried SIP or ESP.

  // Between nodes only.
  std::optional<std::int64_t> core_id;
  std::uint64_t ran_key = 0;  ///< Of the number that the RAN gave it.
  std::optional<std::int64_t> cell;
  IpAddress ran_node;
  IpAddress core_node;

  RepeatFilter repeats;
};

using ConnectionPtr = std::shared_ptr<Connection>;

inline ConnectionPtr SubscriberContext::open_connection(bool rrc) const {
  for (auto weak = connections.rbegin(); weak != connections.rend(); ++weak) {
    ConnectionPtr connection = weak->lock();
    if (!connection || !connection->open || connection->mirror || connection->subscriber.get() != this) continue;
    if (rrc ? shows_rrc(connection->interface) : connection->interface == Interface::core) return connection;
  }
  return nullptr;
}

}  // namespace sigverdict
