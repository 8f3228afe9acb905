#pragma once

#include <deque>
#include <map>

#include "analyzer/language/rule.h"

namespace sigverdict {

/// Rule files, parsed and checked together. It must stay where it is: its procedures point at each other.
class RuleSet {
 public:
  /// A procedure in `own` replaces one with the same identifier in `shipped`. After errors, the set must not be run.
  RuleSet(const Vocabulary& vocabulary, std::vector<SourceFile> shipped, std::vector<SourceFile> own);
  RuleSet(const RuleSet&) = delete;

  const Diagnostics& diagnostics() const { return diagnostics_; }
  const Procedure* find(std::string_view id) const;
  /// By identifier.
  std::vector<const Procedure*> all() const;
  /// Those from the files in `own`.
  const std::vector<const Procedure*>& own() const { return own_; }
  std::vector<std::string> ids() const;

 private:
  class Linker;

  std::deque<SourceFile> files_;
  std::map<std::string, Procedure, std::less<>> procedures_;
  std::vector<const Procedure*> own_;
  Diagnostics diagnostics_;
};

/// The rules that are built into the program.
std::vector<SourceFile> shipped_rule_files();

/// Each path is a file, or a folder whose .rule files are read. Throws UserError.
std::vector<SourceFile> read_rule_files(const std::vector<std::string>& paths);

}  // namespace sigverdict
