#pragma once

#include "analyzer/engine/journal.h"

namespace sigverdict {

/// A set of message kinds, for telling at once that a message is of no concern.
class KindSet {
 public:
  explicit KindSet(std::size_t kind_count) : members_(kind_count) {}

  void add(const MessageKind& kind) { members_[kind.index] = 1; }
  void add(const Pattern& pattern) {
    for (const MessageKind* kind : pattern.layers.back().kinds) add(*kind);
  }
  bool has(std::size_t index) const { return members_[index] != 0; }
  bool has_layer_of(const Message& message) const {
    return std::ranges::any_of(message.layers, [&](const Layer& layer) { return has(layer.kind->index); });
  }

 private:
  std::vector<std::uint8_t> members_;
};

/// The kinds that a run of the procedure could take, note, or find wrong.
KindSet kinds_of_concern(const Procedure& procedure);

/// The kinds that could be its first message, at any capture point.
KindSet opening_kinds(const Procedure& procedure, Strata ignored);

}  // namespace sigverdict
