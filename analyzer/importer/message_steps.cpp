// The part of RuleWriter that writes the rows with a message.
#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

// A layer that cannot carry the next one is a message of its own.
std::vector<Stack> stacks_of(const Stack& kinds) {
  std::vector<Stack> stacks;
  for (const MessageKind* kind : kinds) {
    const MessageKind* outer = stacks.empty() ? nullptr : stacks.back().back();
    if (outer == nullptr || depth_of(*outer) >= depth_of(*kind) || !has_phrase("carries", outer->full_name()))
      stacks.emplace_back();
    stacks.back().push_back(kind);
  }
  return stacks;
}

std::optional<Direction> sender_of(const Row& row, const std::string& prose, const Stack& kinds) {
  std::set<Direction> senders;
  for (const MessageKind* kind : kinds) {
    if (kind->direction) senders.insert(*kind->direction);
  }
  const std::string arrow = row.arrow.empty() && senders.empty() ? phrase_result("sender", prose) : row.arrow;
  if (!arrow.empty()) senders.insert(arrow == "-->" ? Direction::uplink : Direction::downlink);
  return senders.size() == 1 ? std::optional(*senders.begin()) : std::nullopt;
}

}  // namespace

std::optional<RuleWriter::Messages> RuleWriter::messages_of(const Row& row, std::string& prose) {
  Messages messages;
  Stack kinds;
  const std::vector<std::string> names = MessageNames::split(row.message);
  for (const std::string& name : names) {
    const std::vector<const MessageKind*> meanings = draft_.names.meanings(name);
    if (meanings.empty()) return std::nullopt;
    if (meanings.size() == 1 && system_of(*meanings[0]) != System::unknown) draft_.system = system_of(*meanings[0]);
    messages.is_guess = meanings.size() > 1 && has_both_systems_ && (kinds.empty() || messages.is_guess);
    kinds.push_back(draft_.names.find(name, draft_.system));
  }
  if (names.empty()) {
    const std::optional<Match> implied = find_phrase("implied_message", prose);
    if (!implied && !has_phrase("names_its_message", prose)) return std::nullopt;
    std::string words =
        implied ? phrase_result("system_name", implied->result + (draft_.system == System::fifth ? " 5GS" : " EPS"))
                : prose;
    kinds = draft_.names.take_from(words, draft_.system);
    messages.is_guess = has_both_systems_;
    if (kinds.size() > 1 && row.verdict != "F") return std::nullopt;
  }
  const std::optional<Direction> sender = kinds.empty() ? std::nullopt : sender_of(row, prose, kinds);
  if (!sender) return std::nullopt;
  messages.sender = *sender;
  messages.stacks = stacks_of(kinds);
  return messages;
}

std::string RuleWriter::cell_suffix(std::string& prose, bool begins_connection) {
  const std::vector<Match> named = take_phrases("on_cell", prose);
  if (!named.empty() && named[0][1] != cell_) cell_.clear();
  const std::string cell = named.size() == 1 ? named[0][1] : named.empty() && begins_connection ? cell_ : "";
  if (named.size() > 1) prose += " on several cells";
  return cell.empty() || !has_cells_ ? "" : " on cell " + cell;
}

// A NAS message from an idle UE implies the RRC set-up before it.
bool RuleWriter::open_without_set_up(const Stack& stack, Direction sender) {
  const std::string set_up = sender == Direction::uplink ? phrase_result("set_up_for", stack.front()->full_name()) : "";
  if (set_up.empty()) return false;
  emit("repeat 1 {");
  emit("ignore " + set_up);
  return true;
}

Lines RuleWriter::table_checks(const Row& row, const Stack& stack, Direction sender) {
  Lines checks;
  for (const MessageKind* kind : stack) {
    const std::vector<const ContentsTable*> tables = tables_for(draft_, *table_, row, *kind);
    for (const ContentsTable* table : tables) {
      if (tables.size() > 1) {
        draft_.used_tables.insert(table);
        checks.push_back(
            not_understood(sender, fmt::format("table {}, one of several for this message", table->number)));
        continue;
      }
      append(checks, contents_checks(draft_, *table, {*kind, sender, kind != stack.back()}));
    }
    if (tables.empty() && !row.purposes.empty() && kind->protocol->name == "sip" && !has_phrase("procedure", row.prose))
      checks.push_back(not_understood(sender, "the default contents of this message"));
    if (has_phrase("repeats_request", kind->full_name())) append(checks, std::exchange(container_checks_, {}));
    if (!has_phrase("has_container", kind->full_name())) continue;
    // Without a security context, all but a few elements come later, in the NAS message container: TS 24.501 4.4.6.
    container_checks_.clear();
    for (Line& check : checks) {
      const std::optional<Match> element = find_phrase("contained_element", check.text);
      if (!element || check.fallback.empty()) continue;
      if (check.text.ends_with(" absent")) {
        container_checks_.push_back(
            {fmt::format("{}nas_message_container.{}", (*element)[1], (*element)[2]), check.fallback});
      } else {
        check.text = fmt::format("if 5gmm.security_header == plain {{ {} }} else {{ {} }}", check.fallback, check.text);
      }
    }
  }
  return checks;
}

Lines RuleWriter::prose_checks(const Row& row, std::string& prose, const Stack& stack, Direction sender) {
  Lines checks;
  for (const MessageKind* kind : stack) {
    // A row of the table of phrases names the messages that it is for, before the prose.
    const std::string mark = '[' + kind->full_name() + "] ";
    while (const std::optional<Match> phrase = find_phrase("prose", mark + prose)) {
      if (phrase->begin < mark.size() || phrase->end <= phrase->begin) break;
      prose.erase(phrase->begin - mark.size(), phrase->end - phrase->begin);
      const std::optional<std::string> check = draft_.with_names(phrase->result);
      if (!check) checks.push_back(not_understood(sender, (*phrase)[0]));
      if (check && !check->empty()) checks.push_back(check_line(*check, sender, row.prose));
    }
  }
  return checks;
}

// The words of a UE's row that neither its message, its checks nor a stock phrase accounts for.
std::string RuleWriter::unaccounted(const Row& row, std::string prose, const Stack& stack) const {
  std::string known;
  for (const MessageKind* kind : stack) {
    for (const ContentsTable* table : tables_for(draft_, *table_, row, *kind)) {
      known += table->derivation;
      for (const Element& element : table->elements) known += element.name + element.value + element.comment;
    }
  }
  if (!known.empty()) take_phrases("paraphrase", prose);
  take_phrases("filler", prose);
  for (const MessageKind* kind : stack) known += kind->name + kind->words;
  known = plain_spelling(known + row.message);
  std::vector<std::string> left;
  for (const Match& word : all_phrases("word", prose)) {
    if (has_phrase("plain_word", word[0])) continue;
    if (has_phrase("weighty_word", word[0]) || known.find(plain_spelling(word[0])) == std::string::npos)
      left.push_back(word[0]);
  }
  return joined(left, " ");
}

std::string RuleWriter::time_limit(const Row& row, std::string& prose, Direction sender) {
  constexpr std::int64_t guard_ms = 30'000;
  constexpr std::int64_t tenth = 10;
  const std::int64_t waited = before_ == Before::wait ? waited_ms_ : 0;
  if (sender != Direction::uplink || before_ == Before::nothing) return "";
  const std::optional<Match> delay = find_phrase("after_step", prose);
  if (delay && (*delay)[3] == last_label_ && before_ == Before::message) {
    take_phrase("after_step", prose);
    const std::int64_t length = milliseconds((*delay)[1], (*delay)[2]);
    return fmt::format(" within {}..{}", duration_words(length - length / tenth),
                       duration_words(length + std::max(length / tenth, guard_ms)));
  }
  // After an operator's action, nothing tells when the time began.
  if (const std::optional<Match> window = take_phrase("window", prose))
    return " within " + duration_words(milliseconds((*window)[1], (*window)[2])) +
           (before_ == Before::action ? " unconfirmed" : "");
  if (before_ == Before::action) return "";
  if (waited / tenth > guard_ms) return " within " + duration_words(waited / tenth);
  for (const int number : row.purposes) {
    const auto purpose = test_.purposes.find(number);
    if (purpose == test_.purposes.end() || before_ == Before::wait) continue;
    if (const std::optional<Match> limit = find_phrase("purpose_limit", purpose->second))
      return " within " + duration_words(milliseconds((*limit)[1], (*limit)[2]));
    if (has_phrase("purpose_time", purpose->second)) return " unconfirmed";
  }
  return "";
}

void RuleWriter::message_step(const Row& row, const std::string& head, const Stack& stack, const Lines& checks) {
  const std::string name = new_name(row, stack);
  lines_.push_back({fmt::format("{} as {}{}", head, name, checks.empty() ? "" : " {"), {}, name, row_});
  std::set<std::string> written;
  for (const Line& check : checks) {
    if (written.insert(check.text).second) lines_.push_back({check.text, check.fallback, {}, row_});
  }
  if (!checks.empty()) emit("}");
  for (const MessageKind* kind : stack) {
    if (const std::optional<Match> change = find_phrase("registers", kind->full_name()))
      is_registered_ = change->result == "yes";
  }
}

void RuleWriter::expected(const Row& row, std::string prose, const Messages& messages) {
  const bool from_ue = messages.sender == Direction::uplink;
  const bool is_choice = messages.stacks.size() > 1 && has_phrase("alternatives", prose + ' ' + row.message);
  if (is_choice || (from_ue && has_phrase("uncertain_message", prose))) return leave_to_reader(row, true);
  const std::optional<Match> several = from_ue ? take_phrase("at_least", prose) : std::nullopt;
  std::string suffix = time_limit(row, prose, messages.sender);
  if (several && suffix.starts_with(" within ") && suffix.find("..") == std::string::npos &&
      !suffix.ends_with("unconfirmed")) {
    const std::string timer = "window_" + replaced(row.label, "-", "_");
    emit(fmt::format("start {} = {}", timer, suffix.substr(std::string_view(" within ").size())));
    suffix = " before " + timer;
  }
  if (several) emit("repeat " + (*several)[1] + " {");
  if (from_ue) suffix += cell_suffix(prose, has_phrase("begins_connection", messages.stacks[0][0]->full_name()));
  if (messages.stacks.size() > 1) emit("parallel {");
  for (const Stack& stack : messages.stacks) {
    if (&stack != messages.stacks.data()) emit("} and {");
    Lines checks = table_checks(row, stack, messages.sender);
    append(checks, prose_checks(row, prose, stack, messages.sender));
    if (from_ue) append(checks, std::exchange(next_checks_, {}));
    const std::string rest = from_ue && &stack == &messages.stacks.back() ? unaccounted(row, prose, stack) : "";
    if (!rest.empty())
      checks.push_back(not_understood(messages.sender, fmt::format("{} (not understood: {})", row.prose, rest)));
    const bool is_unsure =
        from_ue && (messages.is_guess || has_phrase("timing", rest)) && !suffix.ends_with("unconfirmed");
    const bool is_wrapped = open_without_set_up(stack, messages.sender);
    // The preamble has such messages too, with a NAS message inside.
    const std::string where =
        before_ == Before::nothing && stack.size() == 1 ? phrase_result("bare_opening", stack[0]->full_name()) : "";
    message_step(row,
                 fmt::format("{}{} {}{}{}{}{}{}", label_of(row), arrow_of(messages.sender), pattern_text(stack),
                             where.empty() ? "" : " where " + where, suffix,
                             is_unsure && suffix.find("unconfirmed") == std::string::npos ? " unconfirmed" : "",
                             row.verdict == "P" ? "  verdict P" : "", purposes_of(row)),
                 stack, checks);
    if (is_wrapped) emit("}");
  }
  if (messages.stacks.size() > 1) emit("}");
  if (several) emit("}");
  last_label_ = row.label;
  before_ = Before::message;
  has_message_ = true;
}

void RuleWriter::forbidden(const Row& row, std::string prose, const Messages& messages) {
  const std::optional<Match> window = take_phrase("window", prose);
  Stack kinds;
  for (const Stack& stack : messages.stacks) kinds.push_back(stack.back());
  const auto is_alike = [&](const MessageKind* kind) { return kind->protocol == kinds[0]->protocol; };
  if (!window || messages.sender != Direction::uplink || !std::ranges::all_of(kinds, is_alike))
    return leave_to_reader(row, true);
  if (before_ == Before::nothing) return leave_to_reader(row, false, "no message marks the start of this window: ");
  const std::string cell = cell_suffix(prose, false);
  if (kinds.size() > 1) prose = replaced(prose, " or ", " ");
  // A row that forbids only some messages of its kind holds if none comes, and is open otherwise.
  const bool is_narrower =
      !unaccounted(row, prose, kinds).empty() || !table_checks(row, messages.stacks[0], messages.sender).empty();
  const bool is_wrapped = open_without_set_up(messages.stacks[0], messages.sender);
  emit(fmt::format("{}forbid --> {} within {}{}{}  verdict F{}", label_of(row), pattern_text(kinds, " | "),
                   duration_words(milliseconds((*window)[1], (*window)[2])), cell,
                   is_narrower || messages.is_guess ? " unconfirmed" : "", purposes_of(row)));
  if (is_wrapped) emit("}");
  if (messages.is_guess) emit(by_hand("whether the message of this row is NR's or E-UTRA's") + purposes_of(row));
  last_label_.clear();
  if (before_ != Before::action) before_ = Before::message;
  has_message_ = true;
}

}  // namespace sigverdict::importer
