#pragma once

#include "analyzer/importer/test_case.h"
#include "analyzer/language/source.h"
#include "model/vocabulary.h"

// Test specifications become rules: document.h, test_case.h, rule_writer.h and rule_file.h are the stages.
namespace sigverdict::importer {

struct OpenItem {
  std::string step;  ///< Empty if it is about no one row.
  std::string text;
};

struct ImportedRule {
  std::string specification;
  std::string id;
  std::string text;
  bool is_shipped = false;          ///< A shipped rule has its identifier.
  std::size_t judged_rows = 0;      ///< Those that carry a test purpose.
  std::size_t stepped_rows = 0;     ///< Of these: those that became a step of the rule.
  std::size_t understood_rows = 0;  ///< Of these: those with nothing left to check by hand.
  std::vector<OpenItem> by_hand;
};

/// One rule for each identifier. Each compiles beside the shipped rules, and the generic procedures among them.
std::vector<ImportedRule> import_rules(std::vector<TestCase> cases, const Vocabulary& vocabulary,
                                       const std::vector<SourceFile>& shipped);

/// Whether a file is as the import wrote it.
bool is_untouched_import(std::string_view text);

/// Leaves out the files that are as the import wrote them, and that neither a test nor another file calls for.
void drop_unneeded_imports(std::vector<SourceFile>& files, const std::vector<std::string>& tests);

}  // namespace sigverdict::importer
