#include "analyzer/engine/relevance.h"

namespace sigverdict {
namespace {

using Step = Statement::Kind;

void add_concerns(const Statement& statement, KindSet& kinds) {
  if (statement.until) kinds.add(*statement.until);
  for (const Pattern::Layer& layer : statement.pattern.layers) {
    for (const MessageKind* kind : layer.kinds) {
      if (!kind->carrier || &layer == &statement.pattern.layers.back()) kinds.add(*kind);
      if (statement.is_standing()) continue;
      for (const MessageKind* rival : kind->rivals) kinds.add(*rival);
    }
  }
}

/// Which steps may go unobserved.
struct Hidden {
  Strata ignored;
  bool everyday = false;  ///< Then none may.
};

// Returns whether the steps may all be passed without a message.
bool add_openings(Steps steps, Hidden hidden, KindSet& kinds);

bool add_openings(const Statement& statement, Hidden hidden, KindSet& kinds) {
  if (statement.kind == Step::call) return add_openings(statement.called_steps, hidden, kinds);
  if (statement.kind == Step::message) {
    kinds.add(statement.pattern);
    return !hidden.everyday && (statement.pattern.role == Stratum::Role::carrier ||
                                statement.pattern.strata.without(hidden.ignored).empty());
  }
  std::size_t passable = 0;
  for (const Block& block : statement.blocks) passable += add_openings(all_steps(block), hidden, kinds) ? 1U : 0U;
  if (statement.kind == Step::either || statement.kind == Step::if_) return passable > 0;
  return statement.kind != Step::parallel || passable == statement.blocks.size();
}

bool add_openings(Steps steps, Hidden hidden, KindSet& kinds) {
  for (std::size_t i = steps.begin; i < steps.end; ++i) {
    if (!add_openings((*steps.block)[i], hidden, kinds)) return false;
  }
  return true;
}

}  // namespace

KindSet kinds_of_concern(const Procedure& procedure) {
  KindSet kinds(procedure.names_kind.size());
  const auto add = [&](const Statement& statement) { add_concerns(statement, kinds); };
  for_each_statement(procedure.body, add);
  for (const Procedure* callee : procedure.callees) for_each_statement(callee->body, add);
  return kinds;
}

KindSet opening_kinds(const Procedure& procedure, Strata ignored) {
  KindSet kinds(procedure.names_kind.size());
  add_openings(all_steps(procedure.body), {ignored, procedure.everyday}, kinds);
  return kinds;
}

}  // namespace sigverdict
