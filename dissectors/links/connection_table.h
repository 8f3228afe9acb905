#pragma once

#include "dissectors/links/subscriber.h"
#include "model/flat_map.h"

namespace sigverdict {

/// Connections under the numbers that an interface knows them by. A number may be reused at any time.
class ConnectionTable {
 public:
  using Key = std::uint64_t;

  /// How long a closed connection still takes what comes late.
  static constexpr Duration afterlife = std::chrono::seconds(30);

  ConnectionPtr find(Key key) const {
    const auto found = by_key_.find(key);
    return found != by_key_.end() && !found->second->subscriber->forgotten ? found->second : nullptr;
  }

  void index(Key key, const ConnectionPtr& connection) { by_key_[key] = connection; }

  void expire(Time now) {
    erase_entries(by_key_, [&](const auto& entry) {
      const Connection& connection = *entry.second;
      return connection.subscriber->forgotten || (!connection.open && now - connection.last_active > afterlife);
    });
  }

 private:
  FlatMap<Key, ConnectionPtr> by_key_;
};

}  // namespace sigverdict
