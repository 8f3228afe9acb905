#pragma once

#include <array>
#include <memory>

#include "analyzer/ue/sip_state.h"
#include "analyzer/ue/ue_facts.h"
#include "dissectors/radio/radio_bearers.h"
#include "dissectors/security/esp_security.h"
#include "dissectors/security/nas_security.h"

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

/// A NAS message that another copy may still follow.
struct RecentNas {
  Time time{};
  Direction direction = Direction::uplink;
  std::uint64_t pdu_hash = 0;
  std::uint64_t body_hash = 0;  ///< Of its plain text, or 0 if that is unknown.
  std::size_t body_size = 0;
  bool is_protected = false;
  bool direction_guessed = false;
  std::vector<std::pair<const Connection*, std::uint64_t>> copies;  ///< Where it was seen, with that copy's hash.
  std::weak_ptr<Arrival> arrival;
};

struct Ue {
  explicit Ue(const KeyRing* keys)
      : nas{NasSecurity(System::eps, keys), NasSecurity(System::fivegs, keys)}, esp(keys) {}

  NasSecurity& security(System system) { return nas[static_cast<std::size_t>(system)]; }
  /// Its open connection of that sort, if any.
  std::shared_ptr<Connection> open_connection(bool rrc) const;
  void add_identifier(std::string_view kind, std::string value);

  std::shared_ptr<UeView> view;
  std::string imsi;
  std::vector<std::string> keys;  ///< Under which the registry finds it.
  Time last_active{};
  bool published = false;  ///< A message has been given out under its id.
  bool forgotten = false;

  std::array<NasSecurity, 2> nas;
  bool sends_ciphertext = false;  ///< Under an algorithm that the capture does not show.
  bool has_unreadable_nas = false;
  bool originated_cs_call = true;
  std::vector<RecentNas> recent_nas;
  std::vector<std::weak_ptr<Connection>> connections;

  UeFacts facts;
  SipState sip;
  EspSecurity esp;
  bool esp_key_rejected = false;  ///< No row of the key file verifies its latest challenge.
};

using UePtr = std::shared_ptr<Ue>;

/// One signalling connection of a UE, on one interface.
struct Connection {
  Interface interface = Interface::core;
  Rat rat = Rat::nr;
  UePtr ue;
  Time last_active{};
  bool open = true;
  bool identified = false;  ///< Until then `ue` is a stand-in.
  bool seen_from_start = false;
  bool asks_for_service = false;  ///< It began with a SERVICE REQUEST, so its sessions are older than it.
  bool mirror = false;            ///< Another interface shows the same RRC messages.
  bool readable = true;           ///< Unset once its RRC is ciphered beyond our keys.
  Time last_readable{};
  bool trusted = false;  ///< For one that began before the capture: it has carried sound NAS, so it is not ciphered.
  std::optional<std::int64_t> core_id;
  std::uint64_t radio_id = 0;                  ///< The key of its C-RNTI, or of the number that the RAN gave it.
  std::optional<std::uint64_t> next_radio_id;  ///< Given in a handover command.
  std::unique_ptr<RadioBearers> bearers;

  struct RecentRrc {
    std::uint64_t hash = 0;
    Time time{};
  };
  std::vector<RecentRrc> recent_rrc;
  unsigned unanswered_reconfigurations = 0;
};

using ConnectionPtr = std::shared_ptr<Connection>;

}  // namespace sigverdict
