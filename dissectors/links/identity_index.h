#pragma once

#include <unordered_map>

#include "dissectors/links/subscriber.h"
#include "model/claims.h"

namespace sigverdict {

/// Subscribers by the identities that they have shown or been given. A TMSI counts only within the core that gave it.
class IdentityIndex {
 public:
  /// `node` is the address of the core node that the identity passed, if the capture shows it.
  void add(const SubscriberPtr& subscriber, const Claim& claim, const IpAddress& node = {});
  /// The likeliest holder, or null. With `only_if_sure`, null too where there are several.
  SubscriberPtr find(const Claim& claim, const IpAddress& node = {}, bool only_if_sure = false) const;

  void move(SubscriberContext& from, const SubscriberPtr& to);
  bool holds(const SubscriberContext& subscriber) const;
  void remove(SubscriberContext& subscriber);
  void remove_kind(SubscriberContext& subscriber, std::string_view kind);

 private:
  struct Entry {
    SubscriberPtr subscriber;
    Claim::Domain domain = Claim::Domain::none;
    CoreName core;
    IpAddress node;
  };

  void note_key(SubscriberContext& subscriber, std::string key);
  void remove(const SubscriberContext& subscriber, const std::string& key);

  std::unordered_map<std::string, std::vector<Entry>> entries_;  ///< Latest last.
};

}  // namespace sigverdict
