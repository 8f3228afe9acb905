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
  std::string starts;  ///< The timer that it starts. It is left out if no step uses that.
};
using Lines = std::vector<Line>;

/// A message of an earlier step.
struct Bound {
  std::string name;
  LabelRange steps;
  Stack stack;
  Direction sender = Direction::uplink;
  std::string answers;  ///< Of a SIP response: the method of its request.
};

/// A `checks` of the shipped rules.
struct Template {
  std::vector<std::string> parameters;
  std::vector<std::string> checks;
};
using Templates = std::map<std::string, Template>;

struct Draft {
  const TestCase& test;
  const Vocabulary& vocabulary;
  const MessageNames& names;
  const Templates& templates;
  System system = System::unknown;  ///< Of the last message that left no doubt.
  std::vector<Bound> bound;
  std::vector<Bound> open_requests;               ///< Of SIP, without a final response so far.
  std::map<std::string, Bound> symbols;           ///< "GUTI-2", with the message that first had it.
  std::map<std::string, std::string> labels;      ///< "PTI-1", with the field that first had it.
  std::map<std::string, std::string> parameters;  ///< With their values as they are declared.
  std::set<const ContentsTable*> used_tables;
  std::vector<std::string> unchecked;

  /// The condition in the rule language, if it is about PICS and PIXIT alone. They become parameters.
  std::optional<std::string> pics_condition(std::string text);
  /// The last message that fits "nr.RRCRelease", ">sip.INVITE", "<sip.200 for INVITE" or "emm.AttachAccept in 8". The
  /// part before "in" is a regular expression. Null if there is none.
  const Bound* earlier(const std::string& description) const;
  /// Puts the name of such a message for each "@{...}". Nothing if there is none.
  std::optional<std::string> with_names(std::string check) const;
};

/// "known(pc_A) and known(pc_B)"
std::string are_known(const std::string& condition);

/// In quotes, and cut to a length that a report can show.
std::string in_quotes(std::string_view text);
inline std::string by_hand(std::string_view text) { return "by hand " + in_quotes(text); }
/// A check. If it is refused, the UE's is left to the reader and the network's is unchecked.
Line check_line(std::string check, Direction sender, std::string_view source);
/// The field and the number of a check such as "cause == '0011'B".
std::optional<std::pair<std::string, std::int64_t>> number_check(std::string_view check);
Line not_understood(Direction sender, std::string_view source);
/// The checks in the result of a phrase, with their names. If a name is missing, the source was not understood.
Lines check_lines(const Draft& draft, const std::string& result, Direction sender, std::string_view source);
constexpr std::string_view unchecked_mark = "# Unchecked: ";
/// The fallback of a line that does nothing but give a name.
constexpr std::string_view only_binds = "#";

inline void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

}  // namespace sigverdict::importer
