#include "analyzer/facts/session_finder.h"

namespace sigverdict {
namespace {

using Sessions = std::map<std::int64_t, UeFacts::Session>;

bool is_assigned(const UeFacts::Session& session, const IpAddress& address) {
  if (!address.is_v6()) return address && session.ipv4 == address;
  return std::ranges::equal(session.prefix.prefix(), address.prefix());
}

// Two data networks may give a UE the same address. Then the first choice decides, if it is one of them.
std::optional<std::int64_t> session_assigned(const Sessions& sessions, const IpAddress& address,
                                             std::optional<std::int64_t> first_choice) {
  std::optional<std::int64_t> found;
  for (const auto& [id, session] : sessions) {
    if (is_assigned(session, address) && (!found || id == first_choice)) found = id;
  }
  return found;
}

std::optional<std::int64_t> session_by_elimination(const Sessions& sessions, const IpAddress& address) {
  std::vector<Sessions::const_pointer> open;  // IPv6 sessions whose prefix the capture does not show.
  bool has_addresses = false;
  bool has_prefixes = false;
  for (const auto& entry : sessions) {
    const UeFacts::Session& session = entry.second;
    has_addresses |= session.ipv4 || !session.interface_id.empty();
    has_prefixes |= static_cast<bool>(session.prefix);
    if (!address.is_v6() || session.prefix || session.interface_id.empty()) continue;
    if (std::ranges::equal(session.interface_id, address.interface_id())) return entry.first;
    open.push_back(&entry);
  }
  // A UE may choose its own interface identifier (TS 23.501 5.8.2.2.3).
  if (open.size() == 1 && has_prefixes && !open.front()->second.emergency) return open.front()->first;
  return address && has_addresses && open.empty() ? std::optional<std::int64_t>(0) : std::nullopt;
}

}  // namespace

std::optional<std::int64_t> SessionFinder::find(const UeFacts& facts, std::optional<std::int64_t> carrier,
                                                const IpAddress& address) const {
  const auto seen = std::ranges::find_if(seen_, [&](const auto& entry) {
    return address.is_v6() ? std::ranges::equal(entry.first.prefix(), address.prefix()) : entry.first == address;
  });
  const std::optional<std::int64_t> earlier = seen != seen_.end() ? std::optional(seen->second) : std::nullopt;
  const std::optional<std::int64_t> assigned = session_assigned(facts.sessions(), address, carrier ? carrier : earlier);
  // An emergency call needs both the address and the bearer of the emergency session.
  if (assigned) return carrier && facts.is_emergency(*assigned) ? carrier : assigned;
  if (carrier) return carrier;
  if (earlier && seen->first == address) return earlier;
  return session_by_elimination(facts.sessions(), address);
}

void SessionFinder::remember(const IpAddress& address, std::optional<std::int64_t> session) {
  constexpr std::size_t most = 16;
  if (!address || (!seen_.empty() && seen_.front().first == address && seen_.front().second == session)) return;
  std::erase_if(seen_, [&](const auto& entry) { return entry.first == address; });
  if (session.value_or(0) != 0) seen_.emplace(seen_.begin(), address, *session);
  if (seen_.size() > most) seen_.pop_back();
}

}  // namespace sigverdict
