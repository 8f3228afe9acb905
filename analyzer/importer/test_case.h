#pragma once

#include <functional>
#include <map>

#include "analyzer/importer/document.h"
#include "analyzer/importer/labels.h"

// The second stage: paragraphs and tables become test cases, still in 3GPP's words.
namespace sigverdict::importer {

/// A row of "Specific message contents".
struct Element {
  std::string name;  ///< With its type and braces.
  std::size_t indent = 0;
  std::string value;
  std::string comment;
  std::string condition;
  std::string lines;  ///< The value with its line ends.
  std::string notes;  ///< Those of its table that it refers to.
};

struct ContentsTable {
  std::string number;
  std::string name;   ///< Of the message or the element.
  std::string place;  ///< "step 4, Table 9.1.3.2-1"
  std::string derivation;
  std::vector<Element> elements;
};

struct Row {
  std::string label;  ///< Empty for an EXCEPTION or a remark.
  std::string prose;
  std::string arrow;
  std::string message;  ///< One layer a line.
  std::vector<int> purposes;
  std::string verdict;
  std::string notes;                    ///< Those of its table that it refers to.
  std::vector<ContentsTable> contents;  ///< If it is borrowed from another table: the contents that it has there.
  std::size_t place = 0;                ///< In its table. Borrowed rows have that of the row which calls for them.
};

struct StepTable {
  std::string number;
  std::string title;
  std::vector<Row> rows;
};

struct TestCase {
  std::string specification;  ///< "38.523-1"
  std::string version;        ///< "V19.0.0", if the file's name tells.
  std::string clause;
  std::string title;
  bool is_generic = false;  ///< A procedure for test cases to call.
  bool is_annex = false;    ///< A procedure that only lends its rows to test cases.
  std::map<int, std::string> purposes;
  std::string conditions;         ///< The pre-test conditions.
  std::string procedure_text;     ///< What stands between the step tables.
  std::string contents_text;      ///< The same, between the contents tables.
  std::vector<StepTable> tables;  ///< The main behaviour first.
  std::vector<ContentsTable> contents;
  std::string differences;  ///< From the test case that it is "the same as", as far as they were not understood.

  std::string id() const { return specification + '/' + clause; }
};

/// Throws UserError if it has test cases, but nothing tells which specification they are from.
std::vector<TestCase> find_test_cases(const Document& document);

/// Gives each that is "the same as" another the tables that it does not replace.
void resolve_same_as(std::vector<TestCase>& cases);

/// Puts the rows of an annex, or of another test case, in the place of each row that calls for them.
void borrow_rows(std::vector<TestCase>& cases, const std::function<bool(const std::string& id)>& has_rule);

/// Empty if the table has other columns.
std::vector<Row> read_steps(const std::vector<Cells>& rows);
/// The same for the columns Step, Direction, Message and Comment.
std::vector<Row> read_annex_steps(const std::vector<Cells>& rows);
ContentsTable read_contents(const std::string& caption, const std::vector<Cells>& rows);

}  // namespace sigverdict::importer
