#pragma once

#include <unordered_map>
#include <variant>

#include "dissectors/dissection/requests.h"
#include "dissectors/security/esp_security.h"
#include "dissectors/transport/unit.h"

namespace sigverdict {

/// Feedback from SIP: a 401 gives the keys of the ESP that follows. It is not read until an encrypted packet comes from
/// or for the address that it went to.
class EspKeys {
 public:
  EspKeys(Requests& requests, const KeyRing* keys) : requests_(requests), keys_(keys) {}

  /// Takes every SIP message.
  void observe(const RequestPtr& sip, const Origin& origin);
  /// The payload, or why there is none.
  std::variant<EspPayload, Unreadable> open(ByteView packet, const Origin& origin);
  void expire(Time now);

 private:
  struct Holder {
    EspSecurity security;
    std::vector<RequestPtr> challenges;  ///< Not yet read.
    bool key_rejected = false;           ///< No row of the key file verifies its latest challenge.
    Time last_used{};
  };

  void learn(Holder& holder, const Fields& sip);
  void note_core_keys(const Fields& sip);

  Requests& requests_;
  const KeyRing* keys_;
  std::unordered_map<std::uint64_t, Holder> holders_;                    ///< By the UE's address.
  std::deque<std::pair<std::string, std::array<Key128, 2>>> core_keys_;  ///< CK and IK, by nonce.
};

}  // namespace sigverdict
