// The part of RuleWriter that decides what kind of step a row is, and writes those without a message.
#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {

void RuleWriter::leave_to_reader(const Row& row, bool may_hold_messages, std::string_view why) {
  row_ = &row;
  emit(label_of(row) + by_hand(fmt::format("{}{} {}", why, row.prose, row.message)) + purposes_of(row) +
       (may_hold_messages ? " unconfirmed" : ""));
  last_label_.clear();
  if (may_hold_messages) in_sequence_from_ = draft_.bound.size();
}

const Row* RuleWriter::next_message_row(const Row& row) const {
  const Row* end = table_->rows.data() + table_->rows.size();
  if (&row < table_->rows.data() || &row >= end) return nullptr;
  const Row* next = std::find_if(&row + 1, end, [](const Row& other) {
    return !other.message.empty() || has_phrase("procedure", other.prose) || has_phrase("implied_message", other.prose);
  });
  return next != end ? next : nullptr;
}

// Whether the row has a NAS message that implies the RRC set-up before it.
bool RuleWriter::opens_bare(const Row* row) const {
  const std::vector<std::string> names = MessageNames::split(row != nullptr ? row->message : "");
  const MessageKind* kind = names.empty() ? nullptr : draft_.names.find(names[0], draft_.system);
  return kind != nullptr && row->arrow != "<--" && has_phrase("set_up_for", kind->full_name());
}

void RuleWriter::assume(const Row& row, const std::string& prose) {
  emit(label_of(row) + "operator " + in_quotes(prose));
  if (before_ != Before::nothing) before_ = Before::action;
}

// A registered UE says goodbye, whether or not the table has a row for it.
void RuleWriter::switch_off(const Row& row) {
  constexpr std::ptrdiff_t nearby = 4;
  const Row* end = table_->rows.data() + table_->rows.size();
  const bool is_tabled = std::any_of(&row + 1, &row + std::min(nearby, end - &row),
                                     [](const Row& next) { return has_phrase("goodbye", next.prose + next.message); });
  if (is_tabled || radio_ == Radio::legacy) return;
  const std::string system = draft_.system == System::fifth ? "5GS" : "EPS";
  if (!std::exchange(is_registered_, false)) {
    const Row* next = next_message_row(row);
    if (before_ != Before::nothing && next != nullptr && !opens_bare(next))
      emit(phrase_result("stray_goodbye", system));
    return;
  }
  for (const std::string& line : split_result(phrase_result("implied_goodbye", system))) emit(line);
  has_message_ = true;
  before_ = Before::action;
  emit("operator \"The UE is off.\"");
}

bool RuleWriter::action(const Row& row, std::string prose) {
  follow_radio(prose);
  if (const std::optional<Match> cell = find_phrase("observed_on", prose); cell && !has_phrase("action", prose)) {
    cell_ = all_phrases("cell_name", prose).size() == 1 ? (*cell)[1] : "";
    return true;
  }
  if (const std::optional<Match> next = find_phrase("next_message", prose)) {
    append(next_checks_, check_lines(draft_, next->result, Direction::uplink, prose));
    return true;
  }
  if (has_phrase("remark", prose)) return true;
  std::string words = prose;
  take_phrases("broadcast", words);
  const bool names_message = !draft_.names.take_from(words, draft_.system).empty();
  if (!has_phrase("action", prose) || has_phrase("more_than_action", prose) ||
      (names_message && has_phrase("names_its_message", prose)))
    return false;
  assume(row, prose);
  if (has_phrase("cell_name", prose)) cell_.clear();
  if (has_phrase("switch_off", prose)) switch_off(row);
  if (const std::optional<Match> then = find_phrase("then_waits", prose)) {
    prose.erase(0, then->end);
    if (!wait(row, prose) && has_phrase("ue_timer", prose)) leave_to_reader(row, false);
  }
  return true;
}

// A row with neither a purpose nor a verdict may be about something that no capture shows. If it waits and then sends,
// the wait is cut out of the prose.
bool RuleWriter::unseen_step(const Row& row, std::string& prose) {
  const bool has_message = !row.message.empty() && !has_phrase("unseen_name", row.message);
  if (!has_message && (has_phrase("passes_by", prose) || timer(row, prose))) return true;
  if (has_phrase("wait_first", prose)) {
    const bool only_waits = has_phrase("only_waits", prose);
    const bool is_bound = has_phrase("ue_timer", prose);
    const bool goes_on = !only_waits && (has_message || has_phrase("after_wait", prose));
    const std::string whole = prose;
    if (!wait(row, prose)) is_bound || goes_on ? leave_to_reader(row, goes_on) : assume(row, whole);
    if (!goes_on || prose == whole) return true;
  }
  if (has_phrase("unseen_message", prose)) {
    assume(row, prose);
    return true;
  }
  if (has_message) return false;
  // These layers only carry the steps, which go on at their own pace.
  if (has_phrase("lower_layer", prose + ' ' + row.message) && !has_phrase("holds_back", prose)) {
    draft_.unchecked.push_back(fmt::format("Step {}, below RRC: {}", row.label, row.prose));
    return true;
  }
  return action(row, prose);
}

void RuleWriter::step(const Row& row) {
  if (has_phrase("void", row.prose) && row.message.empty()) return;
  comment(row);
  std::string prose = row.prose;
  if (decided_.contains(&row)) take_phrase("condition_words", prose);
  take_phrases("aside", prose);
  const bool is_judged = !row.purposes.empty() || !row.verdict.empty();
  const bool has_message = !row.message.empty() && !has_phrase("unseen_name", row.message);
  if (has_phrase("odd_verdict", row.verdict)) return leave_to_reader(row, true, "the verdict of this row: ");
  if (!has_message && has_phrase(is_judged ? "no_signalling" : "checks_no_signalling", prose))
    return leave_to_reader(row, false);
  if (!is_judged && !has_message && has_phrase("passes_by", prose)) return;
  if (unnamed_legacy_step(row) || call(row, prose)) return;
  const bool is_setting =
      !is_judged && !has_message && !has_phrase("annex_step", prose) &&
      (has_phrase("remark", prose) || (has_phrase("action", prose) && !has_phrase("runs_procedure", prose)));
  if (!is_setting && has_phrase("other_procedure", prose) && (row.message.empty() || !has_phrase("annex_step", prose)))
    return leave_to_reader(row, true);
  if (!is_judged && unseen_step(row, prose)) return;
  const std::optional<Messages> messages = messages_of(row, prose);
  if (!messages) return leave_to_reader(row, true);
  row.verdict == "F" ? forbidden(row, prose, *messages) : expected(row, prose, *messages);
}

}  // namespace sigverdict::importer
