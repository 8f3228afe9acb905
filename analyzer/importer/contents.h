#pragma once

#include "analyzer/importer/draft.h"

// "Specific message contents" become checks.
namespace sigverdict::importer {

/// The message that checks are about.
struct Subject {
  const MessageKind& kind;
  Direction sender;
  bool is_outer = false;  ///< Another layer is inside it, so its fields need its name.
};

/// A place in a message.
struct Place {
  const FieldSpec* field = nullptr;  ///< Null if the table names something that the vocabulary lacks.
  std::string path;
  std::string exact_path;    ///< With the levels of the coding.
  bool is_doubtful = false;  ///< The way to it is a guess, so no FAIL may rest on it.
};

Lines contents_checks(Draft& draft, const ContentsTable& table, const Subject& subject);

/// The condition that an element's value stands for. It is empty if any value will do, and missing if the value is not
/// understood.
std::optional<std::string> value_check(const Draft& draft, const Subject& subject, const Place& place,
                                       const Element& element);

/// The tables that give the contents of a message of this kind at a row.
std::vector<const ContentsTable*> tables_for(const Draft& draft, const StepTable& table, const Row& row,
                                             const MessageKind& kind);

/// The steps of `table` that a caption names.
std::vector<LabelRange> named_steps(const TestCase& test, const ContentsTable& contents, const StepTable& table);

}  // namespace sigverdict::importer
