#pragma once

#include <set>

#include "analyzer/importer/messages.h"
#include "analyzer/importer/test_case.h"

// A rule while it is being written.
namespace sigverdict::importer {

struct Line {
  std::string text;
  std::string fallback;  ///< What stands in its place if the rule compiler refuses it.
  std::string binds;     ///< The name that it gives a message, which is left out if no check uses it.
  const Row* row = nullptr;
};
using Lines = std::vector<Line>;

/// A message of an earlier step.
struct Bound {
  std::string name;
  LabelRange steps;
  Stack stack;
};

struct Draft {
  const TestCase& test;
  const Vocabulary& vocabulary;
  const MessageNames& names;
  System system = System::unknown;  ///< Of the last message that left no doubt.
  std::vector<Bound> bound;
  std::map<std::string, std::string> parameters;  ///< With their values as they are declared.
  std::set<const ContentsTable*> used_tables;
  std::vector<std::string> unchecked;

  /// The condition in the rule language, if it is about PICS alone. They become parameters.
  std::optional<std::string> pics_condition(std::string text);
  /// Puts the name of the last such message for each "@{nr.RRCRelease}". Nothing if there is none.
  std::optional<std::string> with_names(std::string check) const;
};

/// In quotes, and cut to a length that a report can show.
std::string quoted(std::string_view text);
inline std::string by_hand(std::string_view text) { return "by hand " + quoted(text); }
/// A check. If it is refused, the UE's is left to the reader and the network's is unchecked.
Line check_line(std::string check, Direction sender, std::string_view source);
Line not_understood(Direction sender, std::string_view source);
constexpr std::string_view unchecked_mark = "# Unchecked: ";
/// The fallback of a line that does nothing but give a name.
constexpr std::string_view only_binds = "#";

inline void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

}  // namespace sigverdict::importer
