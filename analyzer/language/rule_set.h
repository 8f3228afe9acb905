#pragma once

#include <deque>
#include <map>

#include "analyzer/language/message_rule.h"

namespace sigverdict {

/// Rule files, parsed and checked together. It must stay where it is: its procedures point at each other.
class RuleSet {
 public:
  /// A procedure, finding or delivery in `own` replaces one of the same name in `shipped`. After errors, the set must
  /// not be run.
  RuleSet(const Vocabulary& vocabulary, std::vector<SourceFile> shipped, std::vector<SourceFile> own);
  RuleSet(const RuleSet&) = delete;

  const Diagnostics& diagnostics() const { return diagnostics_; }
  const Procedure* find(std::string_view id) const;
  /// By identifier.
  std::vector<const Procedure*> all() const;
  /// Those from the files in `own`.
  const std::vector<const Procedure*>& own() const { return own_; }
  std::vector<std::string> ids() const;
  /// Those from `own` first, and otherwise in the order in which they are written.
  std::vector<const MessageRule*> message_rules() const;

 private:
  class Linker;

  std::deque<SourceFile> files_;
  std::map<std::string, Procedure, std::less<>> procedures_;
  std::vector<const Procedure*> own_;
  std::deque<MessageRule> message_rules_;
  Diagnostics diagnostics_;
};

/// The rules that are built into the program.
std::vector<SourceFile> shipped_rule_files();

/// Each path is a file, or a folder whose .rule files are read. Throws UserError.
std::vector<SourceFile> read_rule_files(const std::vector<std::string>& paths);

}  // namespace sigverdict
