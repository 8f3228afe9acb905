#include "analyzer/engine/interest.h"

namespace sigverdict {
namespace {

using Operation = Expression::Operation;
using Wanted = decltype(Interest::wanted);

bool is_plain_path(const Expression& expression, Path::Root root) {
  const auto is_plain = [](const Path::Hop& hop) {
    return hop.filters.empty() && hop.field->reach == FieldSpec::Reach::own;
  };
  return expression.operation == Operation::path && expression.path.root == root && !expression.path.time &&
         std::ranges::all_of(expression.path.hops, is_plain);
}

// A constant would be the same for all runs, and tell none apart.
bool add_comparison(const Expression& comparison, const Evaluator& of_run, Wanted& wanted) {
  const Expression& field = comparison.operands[0];
  if (!is_plain_path(field, Path::Root::message) || field.path.hops.empty() ||
      !is_plain_path(comparison.operands[1], Path::Root::variable))
    return false;
  Values values = of_run.values(comparison.operands[1]);
  const auto compares_alike = [&](const Atom& atom) {
    return atom.spec == nullptr || atom.spec->equal == nullptr || field.path.hops.back().field->equal != nullptr;
  };
  if (values.unknown || values.atoms.empty() || !std::ranges::all_of(values.atoms, compares_alike)) return false;
  wanted.emplace_back(Interest::Subject{&field, comparison.operation == Operation::not_equal}, std::move(values));
  return true;
}

// Adds values such that the condition comes out as `outcome` for a message that has none of them.
bool add_exceptions(const Expression& condition, bool outcome, const Evaluator& of_run, Wanted& wanted) {
  switch (condition.operation) {
    case Operation::not_equal: return outcome && add_comparison(condition, of_run, wanted);
    case Operation::equal: return !outcome && add_comparison(condition, of_run, wanted);
    case Operation::not_: return add_exceptions(condition.operands[0], !outcome, of_run, wanted);
    case Operation::and_:
    case Operation::or_: break;
    default: return false;
  }
  const auto settles = [&](const Expression& part) {
    const std::size_t before = wanted.size();
    if (add_exceptions(part, outcome, of_run, wanted)) return true;
    wanted.resize(before);
    return false;
  };
  const bool needs_both = outcome == (condition.operation == Operation::and_);
  return needs_both ? std::ranges::all_of(condition.operands, settles)
                    : std::ranges::any_of(condition.operands, settles);
}

}  // namespace

std::optional<Interest> interest_of(const Statement& ignore, const Evaluator& of_run) {
  Interest interest{&ignore};
  if (ignore.pattern.where && !add_exceptions(*ignore.pattern.where, true, of_run, interest.wanted))
    return std::nullopt;
  return interest;
}

}  // namespace sigverdict
