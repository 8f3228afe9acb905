#include "analyzer/importer/rule_writer.h"

#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {

namespace {

/// The message that registers the UE in the preamble.
constexpr const char* accepted = "preamble_accept";

// The system of which the test names several cells. `usual` goes first, and has those that name no system.
System system_with_cells(const std::vector<Match>& cells, System usual) {
  std::map<System, std::set<std::string>> names;
  for (const Match& cell : cells) names[system_of_cell(cell[0], usual)].insert(cell[1]);
  for (const System system : {usual, System::fifth, System::fourth}) {
    if (names[system].size() > 1) return system;
  }
  return System::unknown;
}

}  // namespace

RuleWriter::RuleWriter(const TestCase& test, const Vocabulary& vocabulary, const MessageNames& names,
                       const Templates& templates, FindRule find)
    : draft_{test, vocabulary, names, templates}, test_(test), find_(std::move(find)) {
  state_ = test.is_generic ? "" : phrase_result("state", test.specification + ' ' + test.conditions);
  is_registered_ = !state_.empty() && !state_.ends_with("off");
  std::set<System> systems;
  std::vector<Match> cells;
  for (const StepTable& table : test.tables) {
    for (const Row& row : table.rows) {
      for (const std::string& name : MessageNames::split(row.message)) {
        const std::vector<const MessageKind*>& kinds = names.meanings(name);
        if (kinds.size() != 1 || system_of(*kinds[0]) == System::unknown) continue;
        if (systems.empty()) draft_.system = system_of(*kinds[0]);
        systems.insert(system_of(*kinds[0]));
      }
      std::ranges::move(all_phrases("cell_name", row.prose), std::back_inserter(cells));
      for (const Match& timer : all_phrases("ue_timer", row.prose)) named_timers_.insert(timer[0]);
    }
  }
  for (const auto& [number, text] : test.purposes) {
    for (const Match& timer : all_phrases("ue_timer", text)) named_timers_.insert(timer[0]);
  }
  if (systems.empty())
    draft_.system = state_.starts_with("EPS") || test.specification.starts_with("36") ? System::fourth : System::fifth;
  has_both_systems_ = systems.size() > 1;
  if (const std::optional<Match> first = find_phrase("preamble_cell", test.conditions)) cells.push_back(*first);
  has_legacy_cell_ = std::ranges::any_of(cells, [](const Match& cell) { return has_phrase("legacy_cell", cell[0]); }) ||
                     has_phrase("legacy_cell", test.conditions);
  cells_of_ = system_with_cells(cells, draft_.system);
  std::erase_if(cells, [&](const Match& cell) {
    return system_of_cell(cell[0], draft_.system) != cells_of_ || has_phrase("legacy_cell", cell[0]);
  });
  has_lettered_cells_ = std::cmp_greater(
      2 * std::ranges::count_if(cells, [](const Match& cell) { return !is_digit(cell[1][0]); }), cells.size());
}

void RuleWriter::emit(std::string text) { lines_.push_back({std::move(text), {}, {}, row_}); }

void RuleWriter::comment(const Row& row) {
  constexpr std::size_t width = 110;
  row_ = &row;
  std::string line = "#";
  for (std::string_view rest = row.prose; !rest.empty();) {
    const std::string_view word = take_until(rest, ' ');
    if (line.size() + word.size() > width) emit(std::exchange(line, "#"));
    (line += ' ') += word;
  }
  if (line.size() > 1) emit(line);
}

std::string RuleWriter::purposes_of(const Row& row, const Row* also) const {
  std::set<int> numbers(row.purposes.begin(), row.purposes.end());
  if (also != nullptr) numbers.insert(also->purposes.begin(), also->purposes.end());
  std::vector<std::string> names;
  for (const int number : numbers) names.push_back(fmt::format("TP{}", number));
  return names.empty() || test_.is_generic ? "" : "  for " + joined(names, ", ");
}

Lines RuleWriter::declarations(bool has_preamble) const {
  Lines lines{{fmt::format("procedure {} {} {{", test_.id(), in_quotes(test_.title))},
              {"specification " + in_quotes("TS " + test_.specification + ' ' + test_.version)},
              {"only when named"}};
  if (test_.is_generic) return lines;
  lines.push_back({"only once"});
  std::map<int, std::string> purposes = test_.purposes;
  for (const StepTable& table : test_.tables) {
    for (const Row& row : table.rows) {
      for (const int number : row.purposes) purposes.try_emplace(number);
    }
  }
  for (const auto& [number, text] : purposes) {
    const std::string outcome = phrase_result("purpose_outcome", text);
    lines.push_back({fmt::format("purpose TP{} {}", number, in_quotes(outcome.empty() ? text : outcome))});
  }
  for (const std::string& landmark : split_result(has_preamble ? phrase_result("preamble", state_) : ""))
    lines.push_back({"preamble " + landmark, {}, landmark.ends_with(accepted) ? accepted : ""});
  return lines;
}

// The release that ends the preamble is where a first window begins, and tells the cell and what the UE has stored.
void RuleWriter::anchor() {
  if (const std::string kind = phrase_result("preamble_accept", state_); !kind.empty())
    draft_.bound.push_back({accepted, {"0", "0"}, {&draft_.vocabulary.kind(kind)}, Direction::downlink});
  in_sequence_from_ = draft_.bound.size();
  const std::string release = phrase_result("preamble_end", state_);
  if (release.empty()) return;
  const auto sends = [](const Row& row) {
    return !row.message.empty() && !has_phrase("unseen_message", row.prose) && !has_phrase("unseen_name", row.message);
  };
  const std::vector<Row>& rows = test_.tables.front().rows;
  const auto first = std::ranges::find_if(
      rows, [&](const Row& row) { return sends(row) || row.verdict == "F" || has_phrase("procedure", row.prose); });
  has_anchor_ = first != rows.end() && first->verdict == "F";
  const bool tells_cell = cells_of_ == system_of(draft_.vocabulary.kind(release));
  const std::string cell = tells_cell ? phrase_result("preamble_cell", test_.conditions) : "";
  if (!has_anchor_ && cell.empty() && !state_.ends_with("inactive")) return;
  if (!has_anchor_) emit("optional {");
  draft_.bound.push_back({"released", {}, {&draft_.vocabulary.kind(release)}, Direction::downlink});
  lines_.push_back(
      {fmt::format("preamble: <-- {}{} as released", release, cell.empty() ? "" : " on cell " + cell), {}, "released"});
  if (!has_anchor_) emit("}");
  emit("operator \"The preamble has ended.\"");
  before_ = has_anchor_ ? Before::action : Before::nothing;
}

// Whatever is asked of the UE in a table that no step took is still to be checked.
void RuleWriter::unused_tables() {
  row_ = nullptr;
  std::vector<std::string> all;
  for (const Line& line : declarations(false)) {
    if (line.text.starts_with("purpose ")) all.push_back(line.text.substr(8, line.text.find(' ', 8) - 8));
  }
  const std::string every_purpose = all.empty() ? "" : "  for " + joined(all, ", ");
  if (!test_.differences.empty())
    emit(by_hand("how this test differs from its model: " + test_.differences) + every_purpose);
  for (const StepTable& table : test_.tables) {
    if (!used_tables_.contains(&table))
      emit(by_hand(fmt::format("table {}, {}: no row that was understood calls it", table.number, table.title)) +
           every_purpose);
  }
  for (const ContentsTable& contents : test_.contents) {
    if (draft_.used_tables.contains(&contents)) continue;
    const std::vector<const MessageKind*>& kinds = draft_.names.meanings(contents.name);
    bool is_of_ue = !kinds.empty() && kinds[0]->direction == Direction::uplink;
    bool is_placed = false;
    bool is_void = false;
    for (const StepTable& table : test_.tables) {
      for (const LabelRange& range : named_steps(test_, contents, table)) {
        for (const Row& row : table.rows) {
          if (!range.overlaps(label_range(row.label))) continue;
          (has_phrase("void", row.prose) ? is_void : is_placed) = true;
          is_of_ue |=
              row.arrow == "-->" && (kinds.empty() || !kinds[0]->direction) && !has_phrase("broadcast", contents.name);
        }
      }
    }
    const std::string words = fmt::format("table {}, {} ({})", contents.number, contents.name, contents.place);
    const bool is_elsewhere = !is_placed && (is_void || has_phrase("preamble_title", contents.place));
    is_of_ue && !is_elsewhere ? emit(by_hand(words) + every_purpose) : draft_.unchecked.push_back(words);
  }
}

Lines RuleWriter::write() {
  if (test_.tables.empty()) return write_unread("its steps are in no table of a known layout: " + test_.procedure_text);
  table_ = &test_.tables.front();
  used_tables_.insert(table_);
  open_tables_.push_back(table_);
  // Reports go on until the network ends them, so only an F window makes one wrong.
  std::set<std::string> periodic;
  for (const StepTable& table : test_.tables) {
    for (const Row& row : table.rows) {
      for (const Match& report : all_phrases("periodic", row.message + ' ' + row.prose)) periodic.insert(report.result);
    }
  }
  for (const std::string& kind : periodic) emit("note --> " + kind);
  anchor();
  sequence(table_->rows, 0);
  if (!has_message_) return write_unread("none of its rows with a message was understood");
  unused_tables();
  for (Line& line : lines_) {
    const std::optional<Match> later =
        repeated_requests_.contains(line.row) ? find_phrase("postponed", line.text) : std::nullopt;
    if (later) line.text = later->result;
  }

  Lines rule = declarations(true);
  for (const StepTable& table : test_.tables) {
    for (const Row& row : table.rows) {
      for (const Match& name : all_phrases("pics_name", row.prose))
        if (name[0].starts_with("pc_")) draft_.parameters.try_emplace(name[0], "true | false");
    }
  }
  for (const auto& [name, values] : draft_.parameters) rule.push_back({fmt::format("param {}: {}", name, values)});
  rule.push_back(
      {"unchecked \"The pre-test conditions, and the default message contents that the tables derive from.\""});
  for (const std::string& words : std::set(draft_.unchecked.begin(), draft_.unchecked.end()))
    rule.push_back({"unchecked " + in_quotes(words)});
  rule.push_back({});
  append(rule, lines_);
  rule.push_back({"}"});
  return rule;
}

Lines RuleWriter::write_unread(std::string_view why) {
  lines_ = declarations(false);
  row_ = nullptr;
  emit(by_hand(fmt::format("the whole test, for {}", why)) + " unconfirmed");
  emit("# Any message of the UE opens the run.");
  emit(phrase_result("any_message", test_.specification));
  for (const StepTable& table : test_.tables) {
    for (const Row& row : table.rows) {
      comment(row);
      if (!has_phrase("void", row.prose))
        emit(label_of(row) + by_hand(row.prose + ' ' + row.message) + purposes_of(row));
    }
  }
  emit("}");
  return lines_;
}

}  // namespace sigverdict::importer
