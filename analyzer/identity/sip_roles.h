#pragma once

#include <unordered_map>
#include <unordered_set>

#include "model/layers.h"
#include "model/route.h"

namespace sigverdict {

/// Which SIP endpoints are servers, as their messages show it. Who sent the first request does not.
class SipRoles {
 public:
  void observe(const Layer& sip, const Route& route);
  void add_server(const IpAddress& address);

  /// Whether `address` is a server to `peer`. A PBX is one to its phones, but not to the trunk that it registers with.
  bool serves(const IpAddress& address, const IpAddress& peer) const;
  /// If one end serves the other, and not the other way too.
  std::optional<Direction> direction_of(const Route& route) const;

 private:
  std::unordered_set<std::uint64_t> servers_;
  std::unordered_set<std::uint64_t> registrations_;           ///< Pairs of an agent and its registrar.
  std::unordered_map<std::uint64_t, IpAddress> first_probe_;  ///< Where each sender's first OPTIONS went.
};

/// Whether a request has passed no proxy, or a response has none left to pass.
bool is_one_hop(const Layer& sip);

/// Whether the Request-URI is the address that the request went to.
bool names_destination(const Layer& sip, const Route& route);

/// What Via and the Request-URI say about where a user agent is.
std::optional<Direction> direction_at_user_agent(const Layer& sip, const Route& route);

/// Whether it is a request that phones send to their servers, and servers hardly ever by themselves.
bool is_agents_request(const Layer& sip);

}  // namespace sigverdict
