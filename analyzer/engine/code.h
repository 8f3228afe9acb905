#pragma once

#include "analyzer/language/rule.h"

// Expressions and checks, laid out flat for the evaluator. As trees, those of a few procedures fill the processor's
// cache.
namespace sigverdict {

/// Its parts follow it in memory, each with its own parts.
///   - An expression's parts are its operands.
///   - A path's are its slots and then its hops, and a hop's are its filters.
///   - A list of checks has its checks, and then, from `number` on, a path to each variable that they read.
///   - A check has its condition, and if it is a branch, two lists.
struct Instruction {
  class Parts;

  Expression::Operation operation = Expression::Operation::constant;
  Expression::Type type = Expression::Type::any;
  Path::Root root = Path::Root::message;
  bool is_time : 1 = false;
  bool is_by_name : 1 = false;  ///< Of a hop whose field is not found by its address.
  bool is_context : 1 = false;
  bool never_holds : 1 = false;  ///< Of a check that is left to the reader.
  /// Of a constant, or of a path without filters that finds its fields by their addresses.
  bool is_simple : 1 = false;
  bool has_simple_operands : 1 = false;
  bool leads_to_field : 1 = false;  ///< Of a simple path.
  /// Of `==`, `!=` or `in`, with such a path on the left and only constants on the right. Most conditions are.
  bool matches_constants : 1 = false;
  std::uint32_t size = 1;   ///< In instructions, with its parts.
  std::int64_t number = 0;  ///< A constant, a slot, how many slots follow, or the tag of a hop's name.
  union {
    const FieldSpec* field = nullptr;  ///< Of a constant or a hop.
    const Protocol* protocol;          ///< Of a path.
    const Check* check;
    const Strata* strata;
  };
  std::string_view text;

  const Instruction* end() const { return this + size; }
  const Instruction& first() const { return this[1]; }
  const Instruction& second() const { return *first().end(); }
  Parts parts() const;
};

class Instruction::Parts {
 public:
  Parts(const Instruction* first, const Instruction* end) : at_(first), end_(end) {}
  Parts begin() const { return *this; }
  const Instruction* end() const { return end_; }
  bool operator==(const Instruction* place) const { return at_ == place; }
  const Instruction& operator*() const { return *at_; }
  void operator++() { at_ = at_->end(); }

 private:
  const Instruction* at_;
  const Instruction* end_;
};

inline Instruction::Parts Instruction::parts() const { return {this + 1, end()}; }

std::shared_ptr<const Instruction> lay_out(const Expression& expression);
std::shared_ptr<const Instruction> lay_out(const std::vector<Check>& checks);

/// Each is laid out when it is first needed, so that rules which never run cost nothing.
inline const Instruction& code_of(const Expression& expression) {
  if (!expression.code) expression.code = lay_out(expression);
  return *expression.code;
}

/// There must be at least one.
inline const Instruction& code_of(const std::vector<Check>& checks) {
  if (!checks.front().code) checks.front().code = lay_out(checks);
  return *checks.front().code;
}

}  // namespace sigverdict
