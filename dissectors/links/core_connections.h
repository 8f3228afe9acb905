#pragma once

#include "dissectors/links/connection_table.h"
#include "dissectors/links/subscribers.h"
#include "dissectors/transport/unit.h"

namespace sigverdict {

/// The link that a message between nodes came over. Without addresses, each file stands for one.
inline LinkId link_of(const Origin& origin) {
  if (origin.link) return *origin.link;
  return LinkId{origin.source.address ? origin.source.hash() ^ origin.destination.hash() : origin.frame.file};
}

/// Finds the UE's connection that a message of NGAP, S1AP, F1AP or RANAP belongs to.
class CoreConnections {
 public:
  explicit CoreConnections(Subscribers& subscribers) : subscribers_(subscribers) {}

  /// Null if the message is not about one UE. Sets the direction in `origin`, if the message tells it.
  ConnectionPtr connection_of(const Layer& layer, Origin& origin);
  /// The two nodes. Call it once the direction is set.
  std::shared_ptr<const NodeLink> nodes_of(const Origin& origin);
  /// Which way something goes that does not tell it itself, if earlier messages have shown which node is which.
  std::optional<Direction> direction_on_link(const Origin& origin) const;

  void expire(Time now);

 private:
  using Key = ConnectionTable::Key;
  struct Numbers;
  struct Nodes {
    std::shared_ptr<const NodeLink> names;
    Endpoint core;
  };

  ConnectionPtr find(const Layer& layer, const Origin& origin, const Numbers& numbers);
  ConnectionPtr find_unanswered(Key ran_key, Time now);
  ConnectionPtr open(const Layer& layer, const Origin& origin, const Numbers& numbers);
  ConnectionPtr iu_connection_of(const Layer& ranap, Origin& origin);

  Subscribers& subscribers_;
  ConnectionTable connections_;
  /// Those that another base station has pushed off their RAN number before the core gave them its own.
  std::vector<ConnectionPtr> unanswered_;
  std::unordered_map<LinkId, Nodes> nodes_;
};

}  // namespace sigverdict
