#pragma once

#include <span>

#include "analyzer/engine/journal.h"

namespace sigverdict {

enum class Truth : std::uint8_t { no, yes, unknown };

struct Findings {
  std::vector<std::string> faults;
  std::vector<std::string> doubts;
  std::vector<std::string> by_hand;
  std::vector<std::string> notes;
  std::vector<const Check*> unobserved;  ///< They need something that the capture does not show.
};

/// Evaluates a rule's expressions for one message.
class Evaluator {
 public:
  /// `message` gives the fields and what is known of the UE.
  Evaluator(const Settings& settings, const Journal& journal, const Scope& scope, const Message& message)
      : settings_(settings), journal_(journal), scope_(scope), message_(message) {}

  Values values(const Expression& expression) const;
  Truth truth(const Expression& condition) const;
  /// The first value, if there is one.
  std::optional<std::int64_t> number(const Expression& expression) const;

  /// Whether the message is one that the pattern picks: by direction, innermost layer and `where`.
  Truth picks(const Pattern& pattern) const;
  Truth selects(const Pattern& pattern) const { return pattern.where ? truth(*pattern.where) : Truth::yes; }
  void check(const std::vector<Check>& checks, Findings& findings) const;

  /// Why a condition does not hold: "establishmentCause is mo-Data, expected emergency".
  std::string explain(const Expression& condition) const;

 private:
  // Each calls `take` with every value, and returns whether there may be others that the capture does not show.
  template <typename Take>
  bool each_value(const Expression& expression, const Take& take) const;
  template <typename Take>
  bool each_of_path(const Path& path, const Take& take) const;
  template <typename Take>
  bool follow(Field field, const Path& path, std::size_t hop, bool relayed, const Take& take) const;

  Truth passes(const Path::Hop& hop, Field member, std::span<std::int64_t> places) const;
  Values combine(const Expression& expression) const;
  Truth quantify(const Expression& condition) const;
  Evaluator of_member(Field member) const;
  Truth compare(const Expression& condition) const;
  Truth compare_lists(const Expression& condition) const;
  std::string expectation(const Expression& condition, bool negated) const;
  std::string shown(const Expression& expression) const;

  const Settings& settings_;
  const Journal& journal_;
  const Scope& scope_;
  const Message& message_;
  Field member_;  ///< What a filter tests.
};

/// The layer of the message that the pattern's innermost layer allows, or null.
inline const Layer* picked_layer(const Pattern& pattern, const Message& message) {
  if (pattern.direction && pattern.direction != message.direction) return nullptr;
  // A relayed message stands for its last layer. The message that told of it follows by itself.
  for (const Layer& layer : std::span(message.layers).subspan(message.relayed ? message.layers.size() - 1 : 0)) {
    if (pattern.sieve.may_have(*layer.kind) && pattern.layers.back().allows(layer.kind)) return &layer;
  }
  return nullptr;
}

inline Truth Evaluator::picks(const Pattern& pattern) const {
  return picked_layer(pattern, message_) != nullptr ? selects(pattern) : Truth::no;
}

bool equal(const Atom& a, const Atom& b);
std::string atom_text(const Atom& atom);
std::string duration_text(Duration duration);

}  // namespace sigverdict
