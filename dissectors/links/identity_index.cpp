#include "dissectors/links/identity_index.h"

namespace sigverdict {
namespace {

std::string key_of(const Claim& claim) { return std::string(claim.kind) + ' ' + claim.value; }

bool are_different(const IpAddress& a, const IpAddress& b) { return a && b && a != b; }

}  // namespace

void IdentityIndex::add(const SubscriberPtr& subscriber, const Claim& claim, const IpAddress& node) {
  constexpr std::size_t most_holders = 16;
  std::string key = key_of(claim);
  std::vector<Entry>& holders = entries_[key];
  Entry added{subscriber, claim.domain, claim.core, node};
  std::erase_if(holders, [&](const Entry& entry) {
    if (entry.domain != claim.domain || !entry.core.may_be(claim.core)) return false;
    const bool tells_less = (entry.core.known & ~claim.core.known) != 0;
    if (entry.subscriber != subscriber) return !tells_less && !are_different(entry.node, added.node);
    if (tells_less) added.core = entry.core;
    if (!added.node) added.node = entry.node;
    return true;
  });
  if (holders.size() == most_holders) holders.erase(holders.begin());
  holders.push_back(std::move(added));
  note_key(*subscriber, std::move(key));
}

SubscriberPtr IdentityIndex::find(const Claim& claim, const IpAddress& node, bool only_if_sure) const {
  const auto holders = entries_.find(key_of(claim));
  if (holders == entries_.end()) return nullptr;
  SubscriberPtr best;
  int best_rank = 0;
  bool is_sure = true;
  for (const Entry& entry : holders->second) {
    // A GUTI that is mapped from the other system keeps all its bits (TS 23.003 2.10.2).
    const bool is_mapped = (entry.core.known & claim.core.known) == CoreName::whole;
    if ((entry.domain != claim.domain && !is_mapped) || !entry.core.may_be(claim.core)) continue;
    const int rank = 1 + (entry.domain == claim.domain ? 2 : 0) + (node && entry.node == node ? 1 : 0);
    if (rank < best_rank) continue;
    is_sure = rank > best_rank || (is_sure && best == entry.subscriber);
    best = entry.subscriber;
    best_rank = rank;
  }
  return is_sure || !only_if_sure ? best : nullptr;
}

void IdentityIndex::note_key(SubscriberContext& subscriber, std::string key) {
  constexpr std::size_t most_keys = 12;
  std::vector<std::string>& keys = subscriber.keys;
  std::erase(keys, key);
  keys.push_back(std::move(key));
  if (keys.size() <= most_keys) return;
  const auto oldest = keys.begin() + (keys.front() == "imsi " + subscriber.imsi ? 1 : 0);
  remove(subscriber, *oldest);
  keys.erase(oldest);
}

void IdentityIndex::move(SubscriberContext& from, const SubscriberPtr& to) {
  for (std::string& key : std::exchange(from.keys, {})) {
    const auto holders = entries_.find(key);
    if (holders == entries_.end()) continue;
    for (Entry& entry : holders->second) {
      if (entry.subscriber.get() == &from) entry.subscriber = to;
    }
    note_key(*to, std::move(key));
  }
}

bool IdentityIndex::holds(const SubscriberContext& subscriber) const {
  return std::ranges::any_of(subscriber.keys, [&](const std::string& key) {
    const auto holders = entries_.find(key);
    return holders != entries_.end() && std::ranges::any_of(holders->second, [&](const Entry& entry) {
             return entry.subscriber.get() == &subscriber;
           });
  });
}

void IdentityIndex::remove(const SubscriberContext& subscriber, const std::string& key) {
  const auto holders = entries_.find(key);
  if (holders == entries_.end()) return;
  std::erase_if(holders->second, [&](const Entry& entry) { return entry.subscriber.get() == &subscriber; });
  if (holders->second.empty()) entries_.erase(holders);
}

void IdentityIndex::remove_kind(SubscriberContext& subscriber, std::string_view kind) {
  std::erase_if(subscriber.keys, [&](const std::string& key) {
    if (key.starts_with(kind)) remove(subscriber, key);
    return key.starts_with(kind);
  });
}

void IdentityIndex::remove(SubscriberContext& subscriber) {
  for (const std::string& key : std::exchange(subscriber.keys, {})) remove(subscriber, key);
}

}  // namespace sigverdict
