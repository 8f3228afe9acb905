#pragma once

#include "model/hash.h"
#include "model/message.h"

namespace sigverdict {

/// Remembers what stack_name() says of the usual stacks of layers. Each message of each result needs it.
class StackNames {
 public:
  SharedText of(const Message& message) {
    if (message.unreadable || message.layers.size() > std::tuple_size_v<Kinds>) return stack_name(message);
    Kinds kinds{};
    std::uint64_t hash = 0;
    for (std::size_t i = 0; i < message.layers.size(); ++i) {
      kinds[i] = message.layers[i].kind;
      hash = hash_mix(hash, kinds[i]->index);
    }
    auto& [known, name] = recent_[hash % recent_.size()];
    if (std::exchange(known, kinds) != kinds) name = stack_name(message);
    return name;
  }

 private:
  using Kinds = std::array<const MessageKind*, 3>;

  std::array<std::pair<Kinds, SharedText>, 512> recent_{};
};

}  // namespace sigverdict
