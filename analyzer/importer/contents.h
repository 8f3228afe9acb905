#pragma once

#include "analyzer/importer/draft.h"

// "Specific message contents" become checks. contents.cpp follows the nesting of a table, places.cpp finds its elements
// in the vocabulary, values.cpp reads their values, list_items.cpp has lists without an order, and sip_contents.cpp
// has SIP and SDP.
namespace sigverdict::importer {

/// The layer of a message that checks are about.
struct Subject {
  const MessageKind& kind;
  const Bound& message;

  Direction sender() const { return message.sender; }
  /// Another layer is inside it, so its fields need its name.
  bool is_outer() const { return &kind != message.stack.back(); }
};

/// A place in a message.
struct Place {
  const FieldSpec* field = nullptr;  ///< Null if the table names something that the vocabulary lacks.
  std::string path;
  std::string exact_path;    ///< With the levels of the coding.
  bool is_doubtful = false;  ///< The way to it is a guess, so no FAIL may rest on it.
  std::int64_t bit = 0;      ///< Of a flag that has no name, in the bytes of its element.
};

Place root_of(const Draft& draft, const Subject& subject);
/// The element that 3GPP calls `name`, at any depth below a place.
Place member_of(const Draft& draft, const Place& parent, const std::string& name);
/// The message of that name in a container of RRC.
Place contained_message(const Draft& draft, const Place& container, const std::string& name);
/// The place of a table's row below that of the row which holds it. `items` counts the items of a list.
Place place_of(const Draft& draft, const Subject& subject, const Place& parent, std::size_t& items,
               const Element& element);
/// The braces that a row opens, less those that it closes.
std::ptrdiff_t brace_balance(const Element& element);

/// `holder` names the element that the table is about, if that is not the whole message.
Lines contents_checks(Draft& draft, const ContentsTable& table, const Subject& subject, const std::string& holder = "");

/// A list in which the place of an item does not matter.
struct LooseList {
  std::string path;
  std::string quantifier;  ///< "any" or "every"
};
/// Joins the checks of each numbered item into one that any item, or every item, is to meet.
void loosen_items(const LooseList& list, Direction sender, Lines& checks);

/// The checks that an element's value stands for, as in the result of a phrase. It is empty if any value will do, and
/// missing if the value is not understood.
std::optional<std::string> value_check(Draft& draft, const Subject& subject, const Place& place,
                                       const Element& element);
/// For rows that give one element several values, under conditions or to choose from.
Lines variant_checks(Draft& draft, const Subject& subject, const Place& place, const std::vector<Element>& rows);
/// The row as a reason quotes it.
std::string source_of(const Element& element);

/// The checks of a SIP message: those of its tables, of which the first goes before the others, and its default
/// contents.
Lines sip_checks(Draft& draft, const std::vector<const ContentsTable*>& tables, const Subject& subject,
                 const std::string& prose);
/// The method of the request that a SIP response answers, or an empty text. Keeps Draft::open_requests.
std::string follow_transactions(Draft& draft, const Bound& message, const std::string& words);

/// The tables that give the contents of a message of this kind at some steps of a row.
std::vector<const ContentsTable*> tables_for(const Draft& draft, const StepTable& table, const Row& row,
                                             const LabelRange& steps, const MessageKind& kind);

/// The steps of `table` that a caption names.
std::vector<LabelRange> named_steps(const TestCase& test, const ContentsTable& contents, const StepTable& table);
bool names_step(const TestCase& test, const ContentsTable& contents, const StepTable& table, const LabelRange& steps);
/// Whether the caption of `table` names `parent`.
bool refers_to(const ContentsTable& table, const ContentsTable& parent);

}  // namespace sigverdict::importer
