// The part of RuleWriter that decides what kind of step a row is, and writes those without a message.
#include <fmt/core.h>

#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {

void RuleWriter::leave_to_reader(const Row& row, bool may_hold_messages, std::string_view why) {
  row_ = &row;
  emit(label_of(row) + by_hand(fmt::format("{}{} {}", why, row.prose, row.message)) + purposes_of(row) +
       (may_hold_messages ? " unconfirmed" : ""));
  last_label_.clear();
}

bool RuleWriter::timer(const Row& row, const std::string& prose) {
  const auto name_of = [](const Match& timer) { return "timer_" + plain_spelling(timer[1]); };
  if (const std::optional<Match> start = find_phrase("timer_start", prose)) {
    timers_.insert(name_of(*start));
    emit(fmt::format("{}start {} = {}", label_of(row), name_of(*start),
                     duration_words(milliseconds((*start)[2], (*start)[3]))));
    return true;
  }
  if (const std::optional<Match> end = find_phrase("timer_end", prose)) {
    const std::string name = timers_.size() == 1 && (*end)[1].empty() ? *timers_.begin() : name_of(*end);
    if (!timers_.contains(name)) return false;
    emit(fmt::format("{}expires {} unconfirmed", label_of(row), name));
    before_ = Before::wait;
    return true;
  }
  return has_phrase("timer_stop", prose);
}

// A UE that acts before the end of its own timer fails. Any other wait only paces the test system.
bool RuleWriter::wait(const Row& row, std::string& prose) {
  const bool is_ue_timer = has_phrase("ue_timer", prose) && !has_phrase("hedge", prose) && before_ == Before::message;
  std::int64_t length = 0;
  bool is_confirmed = false;
  if (const std::optional<Match> stated = take_phrase("wait", prose)) {
    length = milliseconds((*stated)[1], (*stated)[2]);
    is_confirmed = is_ue_timer;
  } else if (const std::optional<Match> named = find_phrase("wait_for_timer", prose)) {
    const auto sets_it = [&](const ContentsTable& table) {
      return std::ranges::any_of(
          table.elements, [&](const Element& element) { return starts_ignoring_case(element.name, (*named)[1]); });
    };
    length = parse_integer(phrase_result("timer_default", (*named)[1])).value_or(0);
    if (length == 0 || std::ranges::any_of(test_.contents, sets_it)) return false;
    prose.clear();
  } else {
    return false;
  }
  // A run begins at a message, so nothing tells how long before it the wait began.
  if (before_ == Before::nothing) return true;
  const std::string name = "wait_" + replaced(row.label, "-", "_");
  emit(fmt::format("start {} = {}", name, duration_words(length)));
  emit(fmt::format("{}expires {}{}", label_of(row), name, is_confirmed ? "" : " unconfirmed"));
  if (before_ == Before::action) emit("operator \"The action before the wait took a time that no capture shows.\"");
  if (before_ != Before::action) before_ = Before::wait;
  waited_ms_ = length;
  last_label_.clear();
  return true;
}

bool RuleWriter::action(const Row& row, const std::string& prose) {
  if (const std::optional<Match> cell = find_phrase("observed_on", prose)) {
    cell_ = all_phrases("cell_name", prose).size() == 1 ? (*cell)[1] : "";
    return true;
  }
  if (const std::optional<Match> next = find_phrase("next_message", prose)) {
    const std::optional<std::string> check = draft_.with_names(next->result);
    next_checks_.push_back(check ? check_line(*check, Direction::uplink, prose)
                                 : not_understood(Direction::uplink, prose));
    return true;
  }
  if (has_phrase("remark", prose)) return true;
  if (!has_phrase("action", prose) || has_phrase("more_than_action", prose)) return false;
  emit(label_of(row) + "operator " + quoted(prose));
  if (before_ != Before::nothing) before_ = Before::action;
  if (has_phrase("cell_name", prose)) cell_.clear();
  if (!is_registered_ || !has_phrase("switch_off", prose)) return true;
  // A registered UE says goodbye, whether or not the table has a row for it.
  constexpr std::ptrdiff_t nearby = 4;
  const Row* end = table_->rows.data() + table_->rows.size();
  const bool is_tabled = std::any_of(&row + 1, &row + std::min(nearby, end - &row),
                                     [](const Row& next) { return has_phrase("goodbye", next.prose + next.message); });
  if (is_tabled) return true;
  is_registered_ = false;
  const std::string goodbye = phrase_result("implied_goodbye", draft_.system == System::fifth ? "5GS" : "EPS");
  emit(goodbye);
  has_message_ = true;
  before_ = Before::action;
  emit("operator \"The UE is off.\"");
  return true;
}

void RuleWriter::step(const Row& row) {
  if (has_phrase("void", row.prose) && row.message.empty()) return;
  comment(row);
  std::string prose = row.prose;
  if (decided_.contains(&row)) take_phrase("condition_words", prose);
  take_phrases("aside", prose);
  const bool is_judged = !row.purposes.empty() || !row.verdict.empty();
  if (has_phrase("no_signalling", prose) && row.message.empty()) return leave_to_reader(row, false);
  if (!is_judged && has_phrase("passes_by", prose) && row.message.empty()) return;
  if (row.verdict != "F" && call(row, prose)) return;
  if (has_phrase("other_procedure", prose) && (row.message.empty() || !has_phrase("annex_step", prose)))
    return leave_to_reader(row, true);
  if (!is_judged) {
    const bool only_waits = has_phrase("only_waits", prose);
    if (row.message.empty() && timer(row, prose)) return;
    if (has_phrase("wait_first", prose)) {
      if (!wait(row, prose)) return leave_to_reader(row, true);
      if (only_waits || (row.message.empty() && !has_phrase("more_than_action", prose))) return;
    }
    if (has_phrase("unseen_message", prose)) {
      emit(label_of(row) + "operator " + quoted(prose));
      if (before_ != Before::nothing) before_ = Before::action;
      return;
    }
    if (row.message.empty() && action(row, prose)) return;
  }
  const std::optional<Messages> messages = messages_of(row, prose);
  if (!messages) return leave_to_reader(row, true);
  row.verdict == "F" ? forbidden(row, prose, *messages) : expected(row, prose, *messages);
}

}  // namespace sigverdict::importer
