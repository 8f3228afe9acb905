#pragma once

#include "analyzer/language/rule.h"
#include "model/message.h"

namespace sigverdict::test {

enum class Change : std::uint8_t { remove, garble, add };

/// Copies of the message in which one field that the condition reads is changed in that way.
std::vector<MessagePtr> mutants(const Message& message, const Expression& condition, Change change);

}  // namespace sigverdict::test
