#pragma once

#include "analyzer/language/rule.h"
#include "model/message.h"

// What helps people write rules.
namespace sigverdict {

/// Warns of what compiles but cannot be meant.
void lint(const Procedure& procedure, Diagnostics& diagnostics);

/// Warns of fields that their message cannot hold.
void lint_fields(const Procedure& procedure, const Vocabulary& vocabulary, Diagnostics& diagnostics);

/// One line for each procedure.
std::string catalogue_text(const std::vector<const Procedure*>& procedures);

/// The procedure as a step table, with its parameters, test purposes and what it leaves unchecked.
std::string step_table(const Procedure& procedure);

/// The messages, fields and values whose full name contains `pattern`, in which * stands for anything. Empty if none
/// do. For the name of a message: all that it can hold.
std::string vocabulary_text(const Vocabulary& vocabulary, std::string_view pattern);

struct DraftOptions {
  std::string id;
  std::string capture;
  bool pinned = false;  ///< It opens only at the very message that it was drafted from.
  std::size_t most_steps = 500;
};

/// A rule that expects these messages of one UE, in this order. Empty if none of them makes a step.
std::string draft_rule(const std::vector<MessagePtr>& messages, const DraftOptions& options);

}  // namespace sigverdict
