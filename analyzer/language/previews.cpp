#include "analyzer/language/previews.h"

namespace sigverdict {
namespace {

void add_steps(Steps steps, KindSieve& kinds) {
  for (std::size_t i = steps.begin; i < steps.end; ++i) kinds |= (*steps.block)[i].preview.within;
}

}  // namespace

void add_previews(Block& block) {
  Statement::Preview so_far;
  for (std::size_t i = 0; i < block.size(); ++i) {
    Statement& statement = block[i];
    if (statement.is_standing()) {
      so_far.standing.push_back(i);
      so_far.standing_kinds[static_cast<std::size_t>(statement.kind)] = true;
      so_far.standing_on |= statement.pattern.sieve;
    }
    if (statement.kind == Statement::Kind::ignore) so_far.ignored |= statement.pattern.sieve;
    statement.preview = so_far;
    statement.as_result = {.label = statement.label, .expected = statement.description, .source = statement.place};
    KindSieve& within = statement.preview.within;
    if (!statement.is_standing() && !statement.pattern.layers.empty()) {
      within = statement.pattern.sieve;
      // A pattern with an error has no kinds.
      const auto& kinds = statement.pattern.layers.back().kinds;
      if (!kinds.empty()) statement.when_missing = kinds.front()->protocol->stratum->when_missing;
      for (const MessageKind* kind : kinds) {
        for (const MessageKind* rival : kind->rivals) within.add(*rival);
      }
    }
    add_steps(statement.called_steps, within);
    for (Block& inner : statement.blocks) {
      add_previews(inner);
      add_steps(all_steps(inner), within);
    }
  }
  KindSieve onwards;
  std::uint32_t idle_run = 0;
  for (auto statement = block.rbegin(); statement != block.rend(); ++statement) {
    statement->preview.onwards = onwards |= statement->preview.within;
    const bool is_idle = statement->is_standing() && statement->kind != Statement::Kind::require_always;
    statement->idle_run = idle_run = is_idle ? idle_run + 1 : 0;
  }
}

}  // namespace sigverdict
