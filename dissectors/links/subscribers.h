#pragma once

#include "dissectors/dissection/draft.h"
#include "dissectors/links/feedback/nas_lessons.h"
#include "dissectors/links/identity_index.h"

namespace sigverdict {

/// Finds out whose keys a connection uses.
class Subscribers {
 public:
  Subscribers(const KeyRing* keys, Requests& requests, DraftSink& sink);

  NasLessons& lessons() { return lessons_; }

  /// A connection of `subscriber`, or of a stand-in until its subscriber is known.
  ConnectionPtr connect(Interface interface, Rat rat, Time now, const SubscriberPtr& subscriber = nullptr);
  /// Gives a connection to a subscriber, and closes the one that it replaces.
  static void attach(const ConnectionPtr& connection, const SubscriberPtr& subscriber);

  /// By the identity in the connection's first NAS message.
  void identify_by_nas(const ConnectionPtr& connection, const Layer& nas);
  /// By the S-TMSI in RRC, NGAP or S1AP. It may fail, and leave the question open.
  void identify_by_carrier(const ConnectionPtr& connection, const Layer& carrier);
  /// Where ciphering hides the assignment of a TMSI, the core's end of a session's tunnel still leads to the UE.
  void link_by_tunnel(const ConnectionPtr& connection, Field tunnel, bool resumes_session);
  /// Makes the connection that of a subscriber who is known from elsewhere.
  void move_to(const ConnectionPtr& connection, const SubscriberPtr& known);

  /// Learns the I-RNTI that an RRC message gives or takes away.
  void follow_suspension(const ConnectionPtr& connection, const Layer& rrc);
  /// Those that a Paging message calls for, if they have been seen. None for any other message.
  std::vector<SubscriberPtr> paged_by(const Layer& paging);

  /// Learns the identities that a NAS message shows or assigns.
  void learn(const ConnectionPtr& connection, const Dissection& nas, Direction direction);
  void learn_imsi(const ConnectionPtr& connection, const std::string& imsi);

  /// A network that is broadcast or reported. One of the last few enters the keys.
  void add_network(const Plmn& network);
  const std::vector<Plmn>& networks() const { return networks_; }

  /// Lets go of subscribers that have been idle for long.
  void expire(Time now);

 private:
  SubscriberPtr create(Time now);
  void index(const ConnectionPtr& connection, const Claim& claim);

  const KeyRing* keys_;
  DraftSink& sink_;
  NasLessons lessons_;
  IdentityIndex index_;
  std::vector<SubscriberPtr> all_;
  std::vector<Plmn> networks_;
  std::uint64_t created_ = 0;
};

}  // namespace sigverdict
