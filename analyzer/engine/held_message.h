#pragma once

#include <boost/smart_ptr/local_shared_ptr.hpp>
#include <boost/smart_ptr/make_local_shared.hpp>

#include "model/message.h"

namespace sigverdict {

/// A MessagePtr that counts without atomic instructions. Each run copies it several times for each step.
using HeldMessage = boost::local_shared_ptr<const Message>;

inline HeldMessage hold(MessagePtr message) {
  const Message* held = message.get();
  return {boost::make_local_shared<MessagePtr>(std::move(message)), held};
}

}  // namespace sigverdict
