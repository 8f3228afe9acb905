#pragma once

#include <span>

#include "analyzer/engine/atom_list.h"
#include "analyzer/engine/code.h"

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

  /// Numbers that are equal for two evaluators only if checks read the same from both.
  using Inputs = boost::container::small_vector<std::uint64_t, 16>;

  Values values(const Expression& expression) const { return values(code_of(expression)); }
  Truth truth(const Expression& condition) const { return truth(code_of(condition)); }
  /// The first value, if there is one.
  std::optional<std::int64_t> number(const Expression& expression) const { return number(code_of(expression)); }

  /// Whether the message is one that the pattern picks: by direction, innermost layer and `where`.
  Truth picks(const Pattern& pattern) const;
  Truth selects(const Pattern& pattern) const { return pattern.where ? truth(*pattern.where) : Truth::yes; }
  void check(const std::vector<Check>& checks, Findings& findings) const {
    if (!checks.empty()) check(code_of(checks), findings);
  }
  /// There must be at least one check.
  void list_inputs(const std::vector<Check>& checks, Inputs& inputs) const;

  /// Why a condition does not hold: "establishmentCause is mo-Data, expected emergency".
  std::string explain(const Expression& condition) const;

 private:
  Values values(const Instruction& expression) const;
  Truth truth(const Instruction& condition) const;
  std::optional<std::int64_t> number(const Instruction& expression) const;
  void check(const Instruction& list, Findings& findings) const;
  void note_failure(const Check& check, Findings& findings) const;

  /// How many values an operand has. `several` also stands for all else that needs a list.
  enum class Count : std::uint8_t { none, one, unknown, several };
  /// For a simple operand, which seldom has several. Sets `out` if it has one.
  Count find_only(const Instruction& operand, Atom& out) const;
  /// The same, for a path that leads to a field.
  Count find_field(const Instruction& path, Field& out) const;

  // Each adds values to `out`, and returns whether there may be others that the capture does not show.
  bool collect(const Instruction& expression, AtomList& out) const;
  bool compute(const Instruction& expression, AtomList& out) const;
  bool collect_path(const Instruction& path, AtomList& out) const;
  bool follow(Field field, Instruction::Parts hops, bool relayed, AtomList& out) const;
  bool follow_filtered(Field field, Instruction::Parts hops, bool relayed, AtomList& out) const;

  const Binding* binding_of(const Instruction& path) const;
  Values combine(const Instruction& expression) const;
  Truth quantify(const Instruction& condition) const;
  Evaluator of_member(Field member) const;
  Truth compare(const Instruction& condition) const;
  Truth compare_with_constants(const Instruction& condition) const;
  Truth compare_all(const Instruction& condition) const;
  Truth test_presence(const Instruction& condition) const;
  Truth connect(const Instruction& condition) const;
  Truth test_other(const Instruction& condition) const;
  Truth compare_lists(const Instruction& condition) const;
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
    if (pattern.ends_in(*layer.kind)) return &layer;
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
