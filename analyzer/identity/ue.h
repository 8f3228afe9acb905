#pragma once

#include "model/signal.h"

namespace sigverdict {

/// Stays with a UE for its life, while the id in its view may pass to another.
enum class UeKey : std::uint64_t {};

/// A subscriber of the links, or a SIP endpoint that stands in for one.
struct Ue {
  void add_identifier(std::string_view kind, const std::string& value);
  /// Takes the identifiers that a message of its own shows.
  void learn_names(const Signalling& signalling);

  /// Whether it has exchanged readable SIP with this address, or with none yet.
  bool may_be_peer(const IpAddress& address) const { return peers.empty() || std::ranges::count(peers, address) > 0; }
  void add_peer(const IpAddress& address);

  UeKey key{};
  std::optional<SubscriberId> subscriber;
  std::shared_ptr<UeView> view;
  std::string imsi;
  Time last_active{};
  bool forgotten = false;
  bool connected = false;
  std::optional<ConnectionId> core_connection;
  Time core_changed_at{};
  std::vector<IpAddress> peers;

 private:
  enum Number : std::uint8_t { rnti, ran_id, core_id };
  void add_number(Number which, std::optional<std::int64_t> value);
  void set_imsi(const std::string& proven);

  std::array<std::optional<std::int64_t>, 3> latest_numbers_;
  bool imsi_is_unlisted_ = false;
};

using UePtr = std::shared_ptr<Ue>;

}  // namespace sigverdict
