#pragma once

#include <unordered_map>

#include "analyzer/ue/ue_registry.h"

namespace sigverdict {

/// Connections under the numbers that an interface knows them by. A number may be reused at any time.
class ConnectionTable {
 public:
  using Key = std::uint64_t;

  explicit ConnectionTable(UeRegistry& registry) : registry_(registry) {}

  ConnectionPtr find(Key key) const {
    const auto found = by_key_.find(key);
    return found != by_key_.end() && !found->second->ue->forgotten ? found->second : nullptr;
  }

  void index(Key key, const ConnectionPtr& connection) { by_key_[key] = connection; }
  void remove(Key key) { by_key_.erase(key); }

  /// A connection of `ue`, or of a stand-in until its UE is known.
  ConnectionPtr create(Interface interface, Rat rat, Time now, const UePtr& ue = nullptr) {
    auto connection = std::make_shared<Connection>(
        Connection{.interface = interface, .rat = rat, .last_active = now, .identified = ue != nullptr});
    UeRegistry::attach(connection, ue ? ue : registry_.create(now));
    return connection;
  }

  void expire(Time now) {
    constexpr Duration afterlife = std::chrono::seconds(30);
    std::erase_if(by_key_, [&](const auto& entry) {
      const Connection& connection = *entry.second;
      return connection.ue->forgotten || (!connection.open && now - connection.last_active > afterlife);
    });
  }

 private:
  UeRegistry& registry_;
  std::unordered_map<Key, ConnectionPtr> by_key_;
};

}  // namespace sigverdict
