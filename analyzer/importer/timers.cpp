// The part of RuleWriter that is about time: the timers of both sides, waits, time limits and windows.
#include <fmt/core.h>

#include <utility>

#include "analyzer/authoring/arrow.h"
#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

constexpr std::int64_t guard_ms = 30'000;
constexpr std::int64_t tenth = 10;

std::string own_timer(const std::string& name) { return "timer_" + plain_spelling(name); }
// Until the earliest time at which the UE's timer may expire.
std::string while_running(const std::string& timer) { return timer + "_running"; }

}  // namespace

std::int64_t milliseconds(const std::string& number, const std::string& unit) {
  const std::string decimal = replaced(number, ",", ".");
  std::string_view fraction = decimal;
  const std::int64_t whole = parse_integer(take_until(fraction, '.')).value_or(0);
  const std::int64_t thousandths = parse_integer((std::string(fraction) + "000").substr(0, 3)).value_or(0);
  return (whole * 1000 + thousandths) * parse_integer(phrase_result("unit", unit)).value_or(0) / 1000;
}

std::string duration_words(std::int64_t milliseconds) {
  return milliseconds % 1000 == 0 ? fmt::format("{} s", milliseconds / 1000) : fmt::format("{} ms", milliseconds);
}

// The UE's timers that a message starts. Those that no step uses are taken out again.
void RuleWriter::start_timers(const Bound& message, const Lines& checks) {
  for (const std::string& timer : named_timers_) {
    for (const MessageKind* kind : message.stack) {
      const std::optional<Match> start =
          find_phrase("ue_timer_start", fmt::format("{} {} {}", timer, arrow(message.sender), kind->full_name()));
      if (!start) continue;
      const std::vector<std::string> parts = split_result(start->result);
      if (parts.empty()) timers_.erase(timer);
      if (parts.empty()) continue;
      std::int64_t length = parse_integer(parts[0]).value_or(0);
      if (length == 0) {
        // The message gives the length. Only its table shows that it has that field.
        const auto check = std::ranges::find_if(checks, [&](const Line& line) {
          return !line.fallback.empty() && line.text.find(parts[0]) != std::string::npos &&
                 !line.text.ends_with("absent");
        });
        if (check == checks.end()) continue;
        length = milliseconds(phrase_result("whole_seconds", check->text), "s");
      }
      const std::string value = length > 0 ? duration_words(length) : fmt::format("{}.{}", message.name, parts[0]);
      const std::string least = length > 0 ? duration_words(length - length / tenth) : value + " - 1 s";
      for (const auto& [name, text] : {std::pair(timer, value), std::pair(while_running(timer), least)}) {
        for (std::size_t i = 1; i < parts.size(); ++i)
          lines_.push_back({.text = fmt::format("require {}.{}", message.name, parts[i]), .row = row_, .starts = name});
        lines_.push_back({.text = fmt::format("start {} = {}", name, text), .row = row_, .starts = name});
      }
      timers_[timer] = length;
    }
  }
}

// The set-up of a connection may begin within the timer's tolerance, although the table has no row for it.
void RuleWriter::expires(const Row& row, const std::string& timer, bool is_confirmed, const Row* next) {
  const bool is_bare = opens_bare(next);
  if (is_bare) emit("repeat 1 {");
  if (is_bare) emit("note " + phrase_result("set_up_in", draft_.system == System::fifth ? "5GS" : "EPS"));
  emit(fmt::format("{}expires {}{}{}", label_of(row), timer, is_confirmed ? "" : " unconfirmed", purposes_of(row)));
  if (is_bare) emit("}");
  if (const auto running = timers_.find(timer); running != timers_.end()) {
    waited_ms_ = running->second;
    timers_.erase(running);
  }
  if (before_ == Before::action) emit("operator \"The action before the wait took a time that no capture shows.\"");
  if (before_ != Before::action) before_ = Before::wait;
  last_label_.clear();
}

bool RuleWriter::timer(const Row& row, const std::string& prose) {
  if (const std::optional<Match> start = find_phrase("timer_start", prose)) {
    last_timer_ = own_timer((*start)[1]);
    timers_[last_timer_] = milliseconds((*start)[2], (*start)[3]);
    emit(fmt::format("{}start {} = {}", label_of(row), last_timer_, duration_words(timers_[last_timer_])));
    return true;
  }
  // The test system keeps the time of a timer of the UE.
  if (const std::optional<Match> copy = find_phrase("copies_timer", prose)) {
    const std::int64_t length = parse_integer(phrase_result("timer_default", (*copy)[2])).value_or(0);
    const std::string name = (*copy)[1].empty() ? (*copy)[2] : own_timer((*copy)[1]);
    if (timers_.contains(name) || length == 0) return (*copy)[1].empty();
    timers_[name] = length;
    for (const auto& [timer, time] : {std::pair(name, length), std::pair(while_running(name), length - length / tenth)})
      lines_.push_back(
          {.text = fmt::format("start {} = {}", timer, duration_words(time)), .row = row_, .starts = timer});
    return true;
  }
  if (const std::optional<Match> end = find_phrase("timer_end", prose)) {
    const std::string name = timers_.contains(own_timer(end->result)) ? own_timer(end->result) : last_timer_;
    if (!timers_.contains(name) || (name != own_timer(end->result) && has_phrase("ue_timer", prose))) return false;
    const std::int64_t length = timers_[name];
    expires(row, name, false, next_message_row(row));
    // Another branch may wait for it too.
    timers_[name] = length;
    return true;
  }
  return has_phrase("timer_stop", prose);
}

// A UE that acts before the end of its own timer fails. Any other wait only paces the test system.
bool RuleWriter::wait(const Row& row, std::string& prose) {
  const bool is_ue_timer = has_phrase("ue_timer", prose) && !has_phrase("hedge", prose) && before_ == Before::message;
  std::string length;
  bool is_confirmed = false;
  waited_ms_ = 0;
  const bool has_two_lengths = has_phrase("two_lengths", prose);
  is_wait_unsure_ |= has_two_lengths;
  if (const std::optional<Match> stated = take_phrase("wait", prose)) {
    waited_ms_ = milliseconds((*stated)[1], (*stated)[2]);
    if (const std::optional<Match> other = has_two_lengths ? find_phrase("length", prose) : std::nullopt)
      waited_ms_ = std::min(waited_ms_, milliseconds((*other)[1], (*other)[2]));
    is_confirmed = is_ue_timer;
  } else if (const std::optional<Match> named = take_phrase("wait_for_timer", prose)) {
    const std::string& timer = (*named)[1];
    if (timers_.contains(timer)) {
      expires(row, timer, !has_phrase("vague_timer", timer), next_message_row(row));
      return true;
    }
    const auto sets_it = [&](const ContentsTable& table) {
      return std::ranges::any_of(table.elements,
                                 [&](const Element& element) { return starts_ignoring_case(element.name, timer); });
    };
    if (std::ranges::any_of(test_.contents, sets_it)) {
      length = draft_.with_names(phrase_result("timer_assigned", timer)).value_or("");
    } else {
      waited_ms_ = parse_integer(phrase_result("timer_default", timer)).value_or(0);
    }
    if (waited_ms_ == 0 && length.empty()) return false;
  } else {
    return false;
  }
  // A run begins at a message, so nothing tells how long before it the wait began.
  if (before_ == Before::nothing) return true;
  const std::string name = "wait_" + replaced(row.label, "-", "_");
  emit(fmt::format("start {} = {}", name, length.empty() ? duration_words(waited_ms_) : length));
  expires(row, name, is_confirmed, row.message.empty() ? next_message_row(row) : nullptr);
  return true;
}

// What the purposes of a row say about the time of its message. A demand that cannot be kept is added to the prose.
std::string RuleWriter::purpose_limit(const Row& row, std::string& prose) {
  for (const int number : row.purposes) {
    const auto purpose = test_.purposes.find(number);
    if (purpose == test_.purposes.end()) continue;
    if (const std::optional<Match> limit = find_phrase("purpose_limit", purpose->second))
      return " within " + duration_words(milliseconds((*limit)[1], (*limit)[2]));
    const std::string timer = phrase_result("purpose_expiry", purpose->second);
    const auto decides_it = [&](const Row& other) { return std::ranges::count(other.purposes, number) > 0; };
    const auto first = std::ranges::find_if(table_->rows, decides_it);
    // An answer comes when the network asks for it.
    const bool is_timed = !timer.empty() && !has_phrase("answer_name", row.message);
    if (is_timed && before_ == Before::message && first != table_->rows.end() && &*first == &row) {
      if (timers_.contains(timer)) {
        expires(row, timer, false, &row);
      } else {
        prose += fmt::format(" (not before {} expires)", timer);
      }
    }
    if (has_phrase("purpose_time", purpose->second)) return " unconfirmed";
  }
  return "";
}

std::string RuleWriter::time_limit(const Row& row, std::string& prose, Direction sender) {
  constexpr std::int64_t reaction_ms = 3000;
  if (before_ == Before::nothing) return "";
  if (sender != Direction::uplink) {
    // The test system may be told to keep silent for longer than the guard time.
    const std::optional<Match> delay = before_ == Before::message ? find_phrase("after_step", prose) : std::nullopt;
    const std::int64_t length = delay ? milliseconds((*delay)[1], (*delay)[2]) : 0;
    if (length <= guard_ms / 2) return "";
    const std::string earliest = (*delay)[3] == last_label_ ? duration_words(length) + ".." : "";
    return " within " + earliest + duration_words(length + std::max(length / tenth, guard_ms));
  }
  if (const std::optional<Match> running = find_phrase("while_running", prose);
      running && timers_.contains(running->result)) {
    take_phrase("while_running", prose);
    return " before " + running->result + (before_ == Before::action ? " unconfirmed" : "");
  }
  if (const std::optional<Match> expiry = find_phrase("on_expiry", prose); expiry && timers_.contains(expiry->result)) {
    take_phrase("on_expiry", prose);
    expires(row, expiry->result, !has_phrase("vague_timer", expiry->result), &row);
    // "When" leaves it no time to spare.
    if (has_phrase("at_once", (*expiry)[0]) && before_ == Before::wait && waited_ms_ > 0 &&
        !has_phrase("window", prose))
      return " within " + duration_words(std::max(waited_ms_ / tenth, reaction_ms));
  } else if (expiry && before_ == Before::wait) {
    take_phrase("on_expiry", prose);
  }
  const std::optional<Match> delay = find_phrase("after_step", prose);
  if (delay && ((*delay)[3].empty() || (*delay)[3] == last_label_) && before_ == Before::message) {
    take_phrase("after_step", prose);
    const std::int64_t length = milliseconds((*delay)[1], (*delay)[2]);
    const std::int64_t spare = std::max(length / tenth, (*delay)[3].empty() ? reaction_ms : guard_ms);
    return fmt::format(" within {}..{}", duration_words(length - length / tenth), duration_words(length + spare));
  }
  // After an operator's action, nothing tells when the time began.
  if (const std::optional<Match> window = take_phrase("window", prose))
    return " within " + duration_words(milliseconds((*window)[1], (*window)[2])) +
           (before_ == Before::action ? " unconfirmed" : "");
  if (before_ == Before::action) return "";
  if (before_ != Before::wait) return purpose_limit(row, prose);
  return waited_ms_ / tenth > guard_ms / 2 ? " within " + duration_words(waited_ms_ / tenth + guard_ms) : "";
}

// The stretches of time, one after the other, in which an F row forbids its message. None if it does not tell.
std::vector<std::string> RuleWriter::windows(const Row& row, std::string& prose) {
  std::vector<std::string> parts;
  for (const char* key : {"while_running", "on_expiry"}) {
    const std::optional<Match> named = find_phrase(key, prose);
    if (!named || !timers_.contains(named->result)) continue;
    const bool is_before = std::string_view(key) == "while_running";
    if (!is_before && !has_phrase("window", prose)) return {};
    take_phrase(key, prose);
    parts.push_back("before " + (is_before ? while_running(named->result) : named->result));
    if (is_before) return parts;
  }
  std::optional<Match> window = take_phrase("window", prose);
  if (!window) window = take_phrase("forbidden_for", prose);
  if (!window && !has_phrase("ue_timer", prose)) window = find_phrase("window", row.notes);
  if (window) parts.push_back("within " + duration_words(milliseconds((*window)[1], (*window)[2])));
  // A timer of the test system was started for it, and the next row waits for that.
  const Row* next = &row + 1;
  if (parts.empty() && timers_.contains(last_timer_) && next < table_->rows.data() + table_->rows.size() &&
      has_phrase("timer_end", next->prose)) {
    const std::string name = while_running(last_timer_);
    const auto start = std::find_if(lines_.rbegin(), lines_.rend(), [&](const Line& line) {
      return line.text.find("start " + last_timer_ + " = ") != std::string::npos;
    });
    const std::int64_t length = timers_[last_timer_];
    if (start == lines_.rend()) return parts;
    lines_.insert(start.base(),
                  {.text = fmt::format("start {} = {}", name, duration_words(length - length / tenth)), .row = row_});
    parts.push_back("before " + name);
  }
  return parts;
}

}  // namespace sigverdict::importer
