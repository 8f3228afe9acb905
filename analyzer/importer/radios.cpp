// The part of RuleWriter that follows the UE to 2G and 3G, whose messages share many names with those of EPS and 5GS.
#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"

namespace sigverdict::importer {
namespace {

bool is_legacy(const Match& cell) { return has_phrase("legacy_cell", cell[0]); }

}  // namespace

// From a row that says where messages are observed, or which cell serves.
void RuleWriter::follow_radio(const std::string& prose) {
  if (!has_legacy_cell_) return;
  if (const std::optional<Match> cell = find_phrase("observed_on", prose); cell && !has_phrase("action", prose)) {
    radio_ = is_legacy(*cell) ? Radio::legacy : Radio::modern;
  } else if (has_phrase("serves_legacy", prose)) {
    if (radio_ == Radio::modern) radio_ = Radio::open;
  } else if (has_phrase("serves", prose)) {
    radio_ = Radio::modern;
  } else if (radio_ == Radio::legacy && has_phrase("cell_name", prose)) {
    radio_ = Radio::open;
  }
}

// Where the messages of a row are. `names` are those of its Message column.
RuleWriter::Radio RuleWriter::radio_of(const std::vector<std::string>& names, const std::string& prose) {
  if (!has_legacy_cell_) return Radio::modern;
  const auto is_old = [&](const std::string& name) {
    return draft_.names.legacy_meaning(name) != nullptr || has_phrase("unnamed_legacy", name);
  };
  const auto is_new = [&](const std::string& name) { return !draft_.names.meanings(name).empty(); };
  const auto is_sip = [&](const std::string& name) {
    return is_new(name) && system_of(*draft_.names.meanings(name)[0]) == System::unknown;
  };
  if (!names.empty() && std::ranges::all_of(names, is_sip)) return Radio::modern;
  const std::vector<Match> cells = all_phrases("on_cell", prose);
  const bool is_only_new = !std::ranges::all_of(names, is_old) && std::ranges::all_of(names, is_new);
  if (!std::ranges::all_of(names, is_new) && std::ranges::all_of(names, is_old)) {
    radio_ = Radio::legacy;
  } else if (!cells.empty()) {
    radio_ = is_legacy(cells[0]) ? Radio::legacy : Radio::modern;
  } else if (is_only_new || has_phrase("modern_words", prose)) {
    radio_ = Radio::modern;
  }
  // A row may speak of cells of both sorts.
  const std::vector<Match> all = all_phrases("cell_name", phrase_result("on_either_cell", prose));
  return std::ranges::any_of(all, is_legacy) && !std::ranges::all_of(all, is_legacy) ? Radio::open : radio_;
}

// Rules have no names for these, so they cannot be mistaken for a later step.
bool RuleWriter::unnamed_legacy_step(const Row& row) {
  const bool releases = radio_ == Radio::legacy && row.message.empty() &&
                        phrase_result("implied_message", row.prose) == "release" && !has_phrase("cell_name", row.prose);
  if (!releases && !(has_legacy_cell_ && has_phrase("unnamed_legacy", one_line(row.message)))) return false;
  radio_ = Radio::legacy;
  if ((releases || row.arrow == "<--") && row.purposes.empty() && row.verdict.empty()) {
    draft_.unchecked.push_back("Step " + row.label + ", of the 2G or 3G radio: " + row.prose);
  } else {
    leave_to_reader(row, false);
  }
  return true;
}

}  // namespace sigverdict::importer
