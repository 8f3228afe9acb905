#pragma once

#include <unordered_map>

#include "analyzer/ue/ue.h"

namespace sigverdict {

/// All UEs, and the permanent and temporary identities that lead to them.
class UeRegistry {
 public:
  UeRegistry(const KeyRing* keys, MessageSink& sink) : keys_(keys), sink_(sink) {}

  bool has_keys() const { return keys_ != nullptr; }

  UePtr create(Time now);
  /// Gives a new connection to a UE, and closes the one that it replaces.
  static void attach(const ConnectionPtr& connection, const UePtr& ue);

  /// Finds the connection's UE by the identity in its first NAS message.
  void identify(const ConnectionPtr& connection, const Layer& nas);
  /// The same by a TMSI that RRC or the RAN gives. It may fail, and leave the question open.
  void identify(const ConnectionPtr& connection, std::int64_t tmsi);
  /// Where ciphering hides the assignment of a TMSI, the core's end of a session's tunnel still leads to the UE.
  void link_by_tunnel(const ConnectionPtr& connection, Field tunnel, bool resumes_session);
  /// Makes the connection that of a UE which is known from elsewhere.
  void move_to(const ConnectionPtr& connection, const UePtr& known);

  /// Learns the identities that a NAS message shows or assigns.
  void learn(const ConnectionPtr& connection, const Layer& nas, Direction direction);
  void learn_imsi(const ConnectionPtr& connection, const std::string& imsi);

  /// Lets go of UEs that have been idle for long and have no open run.
  void expire(Time now);
  bool empty() const { return created_ == 0; }

 private:
  UePtr find(const std::string& key) const;
  void index(const UePtr& ue, std::string key);
  std::shared_ptr<UeView> new_view();

  const KeyRing* keys_;
  MessageSink& sink_;
  std::vector<UePtr> ues_;
  std::unordered_map<std::string, UePtr> by_key_;
  std::uint64_t created_ = 0;
};

/// Digits in the BCD of TS 24.008 10.5.1.4, low half first.
std::string bcd_digits(ByteView bytes);

}  // namespace sigverdict
