#pragma once

#include <array>
#include <span>

#include "analyzer/engine/evaluator.h"
#include "analyzer/language/message_rule.h"

namespace sigverdict {

/// Evaluates the clauses of a message rule, with the messages that earlier clauses took.
class ClauseReader {
 public:
  ClauseReader(const Settings& settings, const MessageRule& rule) : settings_(settings), scope_{&rule.scope} {}

  void bind(const Clause& clause, const HeldMessage& message);
  bool picks(const Clause& clause, const Message& message) const;
  /// The pieces of its text that have something to say.
  std::vector<std::string> pieces(const Clause& clause, const Message& message) const;
  /// The message with its causes, and then the clause's text.
  std::string words(const Clause& clause, const Message& message) const;

 private:
  const Settings& settings_;
  Scope scope_;
  Journal journal_;
};

/// The message rules by the kinds of message that they begin with, so that other messages cost one look-up.
class MessageRules {
 public:
  struct Entry {
    const MessageRule* rule = nullptr;
    const Clause* clause = nullptr;
  };

  MessageRules(const std::vector<const MessageRule*>& rules, const Settings& settings);

  /// The clauses `on` and `after` that name the kind, in the order of their rules.
  std::span<const Entry> naming(MessageRule::Kind sort, const MessageKind& kind) const;
  const std::vector<const MessageRule*>& on(MessageRule::Occasion occasion) const {
    return by_occasion_[static_cast<std::size_t>(occasion)];
  }

  /// Adds what the `about`, `asks` or `hint` lines say of a message, but nothing twice.
  void add_remarks(MessageRule::Kind sort, const Message& message, std::vector<std::string>& pieces) const;
  /// Loads what add_remarks would read.
  void prefetch_for(MessageRule::Kind sort, const Message& message) const;
  /// Empty if no line knows the message.
  std::string hint_for(const Message& message) const;

 private:
  const Settings& settings_;
  std::array<std::vector<std::vector<Entry>>, 5> by_kind_;
  std::array<std::vector<const MessageRule*>, 3> by_occasion_;
};

}  // namespace sigverdict
