#include "analyzer/importer/test_case.h"

#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

void append(std::string& text, const std::string& more) {
  if (text.size() < max_cell_size) text += (text.empty() ? "" : " ") + more;
}

// Headings are misnumbered or have no style at times, so their titles and their order decide.
class Outline {
 public:
  void read(const Part& part) { part.rows.empty() ? paragraph(part) : table(part); }

  std::vector<TestCase> finish() {
    for (TestCase& test : cases_) {
      const auto main = std::ranges::find_if(
          test.tables, [](const StepTable& table) { return !has_phrase("parallel_title", table.title); });
      if (main != test.tables.end()) std::rotate(test.tables.begin(), main, main + 1);
    }
    std::erase_if(cases_, [](const TestCase& test) {
      return test.tables.empty() && (test.is_generic || (test.purposes.empty() && test.procedure_text.empty()));
    });
    return std::move(cases_);
  }

 private:
  void begin_case(const std::string& section_number, bool is_generic) {
    const bool is_titled = !heading_.first.empty();
    cases_.push_back({.clause = is_titled ? heading_.first : section_number.substr(0, section_number.rfind('.')),
                      .title = heading_.second,
                      .is_generic = is_generic});
    heading_ = {};
    purpose_ = 0;
  }

  void paragraph(const Part& part) {
    const std::optional<Match> clause = find_phrase("clause", part.text);
    const std::string section = clause                ? phrase_result("section", (*clause)[2])
                                : section_ == "annex" ? ""
                                                      : phrase_result("bare_section", part.text);
    if (!section.empty()) {
      // A generic procedure that has no scope begins with its initial conditions.
      const bool has_no_scope = section == "initial" && clause && (*clause)[1] == heading_.first + ".1";
      const bool is_generic = section == "scope" || has_no_scope;
      const bool opens = is_generic || section == "purposes" || (section == "description" && cases_.empty());
      if (opens && (clause || !heading_.first.empty())) begin_case(clause ? (*clause)[1] : "", is_generic);
      if (!cases_.empty() && (opens || !section_.empty())) section_ = section == "initial" ? "conditions" : section;
    } else if (clause && (part.is_heading || section_ != "requirements")) {
      const bool is_inside = !section_.empty() && (*clause)[1].starts_with(cases_.back().clause + '.');
      if (is_inside) return;
      heading_ = {(*clause)[1], (*clause)[2]};
      if (part.is_heading) section_.clear();
    } else if (has_phrase("caption", part.text)) {
      caption_ = part.text;
    } else if (section_ == "annex") {
      annex_prose(part.text, cases_.back());
    } else if (!section_.empty()) {
      prose(part.text, cases_.back());
    }
  }

  void prose(const std::string& text, TestCase& test) {
    if (section_ == "purposes") {
      const std::optional<Match> number = find_phrase("purpose_start", text);
      if (number) purpose_ = static_cast<int>(parse_integer((*number)[1]).value_or(0));
      if (purpose_ > 0) append(test.purposes[purpose_], text.substr(number ? number->end : 0));
    } else if (section_ == "conditions") {
      append(test.conditions, text);
    } else if (section_ == "procedure" || (section_ == "description" && has_phrase("same_as", text))) {
      append(test.procedure_text, text);
    } else if (section_ == "contents") {
      append(test.contents_text, text);
    }
  }

  // An annex has no captions: a line names the message and its steps, and the next its default contents.
  static void annex_prose(const std::string& text, TestCase& annex) {
    if (const std::optional<Match> title = find_phrase("annex_contents", text)) {
      annex.contents.push_back({.number = annex.clause, .name = (*title)[1], .place = (*title)[2]});
    } else if (!annex.contents.empty()) {
      append(annex.contents.back().derivation, text);
    }
  }

  void annex_table(const Part& part) {
    if (section_.empty()) {
      std::vector<Row> rows = read_annex_steps(part.rows);
      if (rows.empty()) return;
      begin_case("", true);
      cases_.back().is_annex = true;
      cases_.back().tables.push_back({.rows = std::move(rows)});
      section_ = "annex";
    } else if (!cases_.back().contents.empty()) {
      std::ranges::move(read_contents("", part.rows).elements,
                        std::back_inserter(cases_.back().contents.back().elements));
    }
  }

  void table(const Part& part) {
    const std::string caption = std::exchange(caption_, {});
    if (section_ == "annex" || (section_.empty() && has_phrase("annex_clause", heading_.first)))
      return annex_table(part);
    if (section_.empty() || section_ == "requirements") return;
    TestCase& test = cases_.back();
    const std::optional<Match> parts = find_phrase("caption", caption);
    if (std::vector<Row> rows = read_steps(part.rows); !rows.empty()) {
      if (section_ == "conditions" || has_phrase("preamble_title", caption)) return;
      test.tables.push_back({parts ? (*parts)[1] : "", parts ? (*parts)[2] : "", std::move(rows)});
    } else if (ContentsTable contents = read_contents(caption, part.rows);
               section_ == "contents" || (section_ == "procedure" && !contents.derivation.empty())) {
      test.contents.push_back(std::move(contents));
    }
  }

  std::vector<TestCase> cases_;
  std::pair<std::string, std::string> heading_;  ///< The last that named no section: its number and title.
  std::string section_;                          ///< Empty outside a test case.
  std::string caption_;
  int purpose_ = 0;
};

std::optional<Match> specification_of(const Document& document) {
  constexpr std::size_t front_matter = 20;
  std::optional<Match> found = find_phrase("file_name", document.name);
  for (std::size_t i = 0; !found && i < std::min(document.parts.size(), front_matter); ++i)
    found = find_phrase("cover", document.parts[i].text);
  return found;
}

// 3GPP's file names have one digit of base 36 for each part of the version.
std::string version_of(const std::string& code) {
  if (code.size() != 3) return code;
  const auto digit = [&](std::size_t at) { return parse_integer(code.substr(at, 1), 36).value_or(0); };
  return fmt::format("V{}.{}.{}", digit(0), digit(1), digit(2));
}

// "NR Cell 3 replaces NR Cell 2". All are replaced at once, for one may take the name of another.
std::string with_cells_replaced(std::string text, const std::vector<Match>& changes) {
  std::string changed;
  while (const std::optional<Match> cell = find_phrase("cell_name", text)) {
    const auto change = std::ranges::find_if(changes, [&](const Match& row) { return row[2] == (*cell)[1]; });
    changed += text.substr(0, cell->end - (*cell)[1].size()) + (change != changes.end() ? (*change)[1] : (*cell)[1]);
    text.erase(0, cell->end);
  }
  return changed + text;
}

// "Cause #3 'Illegal UE' is replaced with cause #6 'Illegal ME'."
void replace_cause(TestCase& test, const Match& change) {
  for (StepTable& table : test.tables) {
    for (Row& row : table.rows) {
      while (const std::optional<Match> cause = find_phrase("cause_number", row.prose)) {
        if ((*cause)[1] != change[1] || change[1] == change[2]) break;
        row.prose.replace(cause->begin, cause->end - cause->begin, '#' + change[2]);
      }
    }
  }
  for (ContentsTable& table : test.contents) {
    for (Element& element : table.elements) {
      const std::optional<Match> cause = find_phrase("cause_value", element.name + " = " + element.value);
      if (!cause) continue;
      const auto number =
          (*cause)[1].empty() ? parse_integer((*cause)[2]) : parse_integer(replaced((*cause)[1], " ", ""), 2);
      if (number != parse_integer(change[1])) continue;
      element.value = '#' + change[2];
      element.comment.clear();
    }
  }
}

void inherit_contents(TestCase& test, const TestCase& model, const std::vector<Match>& changes) {
  const std::vector<ContentsTable> own = test.contents;
  for (ContentsTable table : model.contents) {
    const auto replaces = [&](const ContentsTable& other) {
      return other.name == table.name &&
             phrase_result("step_list", other.place) == phrase_result("step_list", table.place);
    };
    if (std::ranges::any_of(own, replaces)) continue;
    for (Element& element : table.elements) element.value = with_cells_replaced(element.value, changes);
    test.contents.push_back(std::move(table));
  }
}

void inherit(TestCase& test, const TestCase& model) {
  const std::vector<Match> changes = all_phrases("cell_change", test.procedure_text + ' ' + test.contents_text);
  test.differences = test.procedure_text;
  take_phrases("harmless_difference", test.differences);
  if (!has_phrase("word", test.differences)) test.differences.clear();
  test.tables = model.tables;
  for (StepTable& table : test.tables) {
    for (Row& row : table.rows) row.prose = with_cells_replaced(row.prose, changes);
  }
  if (test.conditions.empty() || has_phrase("same_as", test.conditions))
    test.conditions += ' ' + with_cells_replaced(model.conditions, changes);
  if (!test.contents.empty() && !has_phrase("same_as", test.contents_text)) return;
  inherit_contents(test, model, changes);
  if (const std::optional<Match> cause = find_phrase("cause_change", test.procedure_text)) replace_cause(test, *cause);
}

}  // namespace

std::vector<TestCase> find_test_cases(const Document& document) {
  Outline outline;
  for (const Part& part : document.parts) outline.read(part);
  std::vector<TestCase> cases = outline.finish();
  const std::optional<Match> specification = specification_of(document);
  if (!cases.empty() && !specification) {
    throw UserError(
        document.name +
        ": nothing tells which specification this is; begin the file's name with its number, as in 38.523-1");
  }
  for (TestCase& test : cases) {
    test.specification = specification->result;
    test.version = version_of((*specification)[4]);
  }
  return cases;
}

void resolve_same_as(std::vector<TestCase>& cases) {
  // The number may be that of one of its sections or tables.
  const auto model_of = [&](const TestCase& test, const std::string& clause) {
    return std::ranges::find_if(cases, [&](const TestCase& other) {
      return other.specification == test.specification && &other != &test &&
             (clause == other.clause || clause.starts_with(other.clause + ".3"));
    });
  };
  // A test with steps of its own may still take its message contents from another.
  for (TestCase& test : cases) {
    const std::string clause = test.tables.empty() ? "" : phrase_result("same_contents", test.contents_text);
    if (clause.empty()) continue;
    const auto model = model_of(test, clause);
    if (model == cases.end() || model->contents.empty()) {
      test.differences = test.contents_text;
    } else {
      inherit_contents(test, *model, all_phrases("cell_change", test.contents_text));
    }
  }
  constexpr int longest_chain = 3;
  for (int round = 0; round < longest_chain; ++round) {
    for (TestCase& test : cases) {
      const std::string clause = test.tables.empty() ? phrase_result("same_as", test.procedure_text) : "";
      if (clause.empty()) continue;
      const auto model = model_of(test, clause);
      if (model != cases.end() && !model->tables.empty()) inherit(test, *model);
    }
  }
}

}  // namespace sigverdict::importer
