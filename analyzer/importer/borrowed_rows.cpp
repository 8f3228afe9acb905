// "Steps 1 to 5 of annex A.4.1" and "steps 1-4 above are repeated" become the rows that they stand for.
#include <algorithm>

#include "analyzer/importer/contents.h"
#include "analyzer/importer/phrases.h"
#include "analyzer/importer/test_case.h"

namespace sigverdict::importer {
namespace {

using HasRule = std::function<bool(const std::string&)>;

// The reference is cut out of the prose.
const TestCase* lender(const std::vector<TestCase>& cases, const TestCase& test, std::string& prose,
                       const HasRule& has_rule) {
  std::string id;
  if (const std::optional<Match> other = take_phrase("steps_of_test", prose)) {
    id = other->result.empty() ? test.id() : test.specification + '/' + other->result;
  } else {
    for (const Match& reference : take_phrases("procedure", prose)) {
      if ((!id.empty() && id != reference.result) || has_rule(reference.result)) return nullptr;
      id = reference.result;
    }
  }
  const auto found = id.empty() ? cases.end() : std::ranges::find(cases, id, &TestCase::id);
  return found != cases.end() && !found->tables.empty() ? &*found : nullptr;
}

// Empty if they have branches or exceptions, which the labels of the borrowing table could not show.
std::vector<Row> rows_in(const TestCase& source, const std::optional<LabelRange>& range) {
  const StepTable& table = source.tables.front();
  std::vector<Row> rows;
  bool has_exception = false;
  for (const Row& row : table.rows) {
    if (row.label.empty()) has_exception |= !rows.empty() && has_phrase("exception", row.prose);
    if (row.label.empty() || (range && !range->holds(label_range(row.label).from))) continue;
    if (has_exception || !branch_of(row.label, 0).empty()) return {};
    Row& borrowed = rows.emplace_back(row);
    const auto holds = [&](const LabelRange& steps) { return steps.overlaps(label_range(row.label)); };
    for (const ContentsTable& contents : source.contents) {
      if (std::ranges::any_of(named_steps(source, contents, table), holds)) borrowed.contents.push_back(contents);
    }
  }
  return rows;
}

// Empty if the row calls for no others, or if it asks for more than them.
std::vector<Row> stands_for(const std::vector<TestCase>& cases, const TestCase& test, const Row& row,
                            const HasRule& has_rule) {
  std::string prose = row.prose;
  const TestCase* source = row.label.empty() ? nullptr : lender(cases, test, prose, has_rule);
  if (source == nullptr) return {};
  const std::optional<Match> condition = take_phrase("condition_words", prose);
  take_phrases("call_filler", prose);
  const std::vector<Match> ranges = take_phrases("called_steps", prose);
  if (ranges.size() > 1) return {};
  std::optional<LabelRange> range;
  if (!ranges.empty()) range = {ranges[0][1], ranges[0][2].empty() ? ranges[0][1] : ranges[0][2]};
  std::vector<Row> rows = rows_in(*source, range);
  take_phrases("borrowing_filler", prose);
  const bool keeps_words = rows.size() == 1 && !row.message.empty();
  // Steps that are named in brackets behind a sentence are what that sentence tells of.
  const bool is_told = row.purposes.empty() && has_phrase("steps_in_brackets", row.prose);
  const bool says_more = has_phrase("call_caveat", prose) || (has_phrase("call_detail", prose) && !is_told);
  if (rows.empty() || (!keeps_words && (says_more || !row.message.empty() || row.verdict == "F"))) return {};

  const std::vector<std::string> labels = labels_in(label_range(row.label));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    Row& borrowed = rows[i];
    borrowed.label = labels.size() == rows.size() ? labels[i] : row.label;
    borrowed.place = row.place;
    // The UE's messages answer for the purposes of the calling row.
    borrowed.purposes = borrowed.arrow == "-->" || keeps_words ? row.purposes : std::vector<int>();
    if (borrowed.verdict != "F") borrowed.verdict = borrowed.purposes.empty() ? "" : row.verdict;
    if (keeps_words) {
      const std::optional<Match> proviso = find_phrase("proviso", borrowed.prose);
      borrowed.prose = one_line((proviso ? (*proviso)[0] + ' ' : "") + prose);
      borrowed.message = row.message;
      if (!row.arrow.empty()) borrowed.arrow = row.arrow;
    }
  }
  if (condition) rows.front().prose = (*condition)[0] + ' ' + rows.front().prose;
  const bool loses_purposes =
      !row.purposes.empty() && std::ranges::all_of(rows, &std::vector<int>::empty, &Row::purposes);
  return loses_purposes ? std::vector<Row>() : rows;
}

}  // namespace

void borrow_rows(std::vector<TestCase>& cases, const HasRule& has_rule) {
  constexpr std::size_t most_rows = 2000;
  for (TestCase& test : cases) {
    for (std::size_t i = 0; i < test.tables.size() && !test.is_annex; ++i) {
      std::vector<Row> rows;
      for (const Row& row : test.tables[i].rows) {
        std::vector<Row> borrowed =
            rows.size() < most_rows ? stands_for(cases, test, row, has_rule) : std::vector<Row>();
        if (borrowed.empty()) rows.push_back(row);
        std::ranges::move(borrowed, std::back_inserter(rows));
      }
      test.tables[i].rows = std::move(rows);
    }
  }
}

}  // namespace sigverdict::importer
