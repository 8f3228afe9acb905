// The part of RuleWriter that writes the rows with a message.
#include <fmt/core.h>

#include <utility>

#include "analyzer/authoring/arrow.h"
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

bool is_excused(const Row& row) {
  return has_phrase("excuse", row.notes) || has_phrase("excuse", phrase_result("own_note", row.prose));
}

std::optional<Direction> sender_of(const Row& row, const std::string& prose, const Stack& kinds) {
  std::set<Direction> senders;
  for (const MessageKind* kind : kinds) {
    if (kind->direction) senders.insert(*kind->direction);
  }
  const std::string told = phrase_result("sender", prose + ' ' + row.prose);
  // Where the prose and the kind of message agree, another arrow is a misprint.
  if (senders.size() == 1 && told == arrow(*senders.begin())) return *senders.begin();
  const std::string drawn = row.arrow.empty() && senders.empty() ? told : row.arrow;
  if (!drawn.empty()) senders.insert(drawn == "-->" ? Direction::uplink : Direction::downlink);
  return senders.size() == 1 ? std::optional(*senders.begin()) : std::nullopt;
}

}  // namespace

// The layers that the Message column leaves out, but that the prose or a table of contents names.
void RuleWriter::add_layers(const Row& row, const std::string& prose, Messages& messages) const {
  Stack& stack = messages.stacks.front();
  const System system = system_of(*stack.back());
  std::string words = prose;
  const Stack named = draft_.names.take_from(words, system);
  Stack tabled;
  for (const ContentsTable& table : test_.contents) {
    const MessageKind* kind = draft_.names.find(table.name, system);
    if (kind != nullptr &&
        std::ranges::count(tables_for(draft_, *table_, row, label_range(row.label), *kind), &table) > 0 &&
        !has_phrase("every_step", table.place))
      tabled.push_back(kind);
  }
  Stack candidates = tabled;
  if (messages.sender == Direction::uplink) candidates.insert(candidates.end(), named.begin(), named.end());
  std::ranges::stable_sort(candidates, {}, [](const MessageKind* kind) { return depth_of(*kind); });
  const MessageKind* request = nullptr;
  const std::string set_up = phrase_result("set_up_for", stack.front()->full_name());
  for (const MessageKind* kind : candidates) {
    if (kind->direction != messages.sender || system_of(*kind) != system) continue;
    if (set_up.starts_with(kind->full_name() + ' ')) request = kind;
    const auto next =
        std::ranges::find_if(stack, [&](const MessageKind* layer) { return depth_of(*layer) >= depth_of(*kind); });
    const bool is_carried = next == stack.begin() || has_phrase("carries", next[-1]->full_name());
    const bool carries =
        next == stack.end() || (depth_of(**next) > depth_of(*kind) && has_phrase("carries", kind->full_name()) &&
                                std::ranges::count(tabled, kind) > 0);
    if (is_carried && carries) stack.insert(next, kind);
  }
  if (request == nullptr) return;
  messages.stacks.insert(messages.stacks.begin(), {request});
  messages.in_order = true;
}

std::optional<RuleWriter::Messages> RuleWriter::messages_of(const Row& row, std::string& prose) {
  Messages messages;
  Stack kinds;
  const std::vector<std::string> names = MessageNames::split(row.message);
  const Radio radio = radio_of(names, prose);
  if (radio == Radio::open || (radio == Radio::legacy && names.empty())) return std::nullopt;
  for (const std::string& name : names) {
    if (radio == Radio::legacy) {
      if (kinds.emplace_back(draft_.names.legacy_meaning(name)) == nullptr) return std::nullopt;
      continue;
    }
    const std::vector<const MessageKind*>& meanings = draft_.names.meanings(name);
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
    if (implied) take_phrase("implied_message", prose);
    kinds = draft_.names.take_from(words, draft_.system);
    const auto is_of_both = [&](const MessageKind* kind) { return draft_.names.meanings(kind->words).size() > 1; };
    messages.is_guess = has_both_systems_ && (implied || std::ranges::any_of(kinds, is_of_both));
    if (stacks_of(kinds).size() > 1 && row.verdict != "F") return std::nullopt;
  }
  const std::optional<Direction> sender = kinds.empty() ? std::nullopt : sender_of(row, prose, kinds);
  if (!sender) return std::nullopt;
  messages.sender = *sender;
  messages.stacks = stacks_of(kinds);
  if (messages.stacks.size() == 1 && row.verdict != "F") add_layers(row, prose, messages);
  return messages;
}

std::string RuleWriter::cell_suffix(std::string& prose, const MessageKind& outermost, bool begins_connection) {
  // Any cell will do, for the others that it might be on are not serving.
  if (take_phrase("on_either_cell", prose)) return "";
  if (system_of(outermost) == System::legacy && take_phrase("on_cell", prose)) return "";
  const System system = system_of(outermost) == System::unknown ? draft_.system : system_of(outermost);
  const std::vector<Match> named = take_phrases("on_cell", prose);
  if (!named.empty() && named[0][1] != cell_) cell_.clear();
  const std::string cell = named.size() == 1 ? named[0][1] : named.empty() && begins_connection ? cell_ : "";
  if (named.size() > 1) prose += " on several cells";
  // A number among letters is a misprint, which would stand for one cell more.
  const bool is_odd = has_lettered_cells_ && !cell.empty() && is_digit(cell[0]);
  const bool is_told =
      system == cells_of_ && !is_odd && (named.empty() || system_of_cell(named[0][0], system) == system);
  if (!is_told && !named.empty() && cells_of_ != System::unknown)
    draft_.unchecked.push_back(fmt::format("Whether step {} is {}.", row_->label, named[0][0]));
  return cell.empty() || !is_told ? "" : " on cell " + cell;
}

// A repetition of the last report is not this step's. Returns the condition that tells them apart, if there is one.
std::string RuleWriter::tell_from_last_report(const Bound& message, Lines& checks) {
  if (message.sender == Direction::downlink) last_report_.clear();
  if (!has_phrase("periodic", message.stack.back()->name)) return "";
  const Lines last = std::exchange(last_report_, checks);
  std::string amounts;
  for (const ContentsTable& table : test_.contents) {
    for (const Element& element : table.elements) {
      if (has_phrase("report_amount", element.name)) amounts += '[' + element.value + ']';
    }
  }
  if (last.empty() || has_phrase("reports_once", amounts)) return "";
  const auto is_new = [&](const Line& check) { return std::ranges::count(last, check.text, &Line::text) == 0; };
  const auto identifies = [](const Line& check) { return has_phrase("other_report", check.text); };
  const auto before = std::ranges::find_if(last, identifies);
  const auto now = std::ranges::find_if(checks, identifies);
  if (before != last.end() && now != checks.end() && is_new(*now)) return phrase_result("other_report", before->text);
  for (Line& check : checks) {
    if (is_new(check) && !check.fallback.empty() && !check.text.starts_with("doubt ")) check.text.insert(0, "doubt ");
  }
  return "";
}

// The table may leave out the answer to the RRC message that carries this one, although another row names that kind.
void RuleWriter::allow_implied_answer(const Row& row, const Stack& stack) {
  const std::string answer = phrase_result("implied_answer", stack.back()->full_name());
  if (answer.empty()) return;
  const auto names_it = [&](const Row& other) {
    return std::ranges::any_of(MessageNames::split(other.message), [&](const std::string& name) {
      return std::ranges::count(draft_.names.meanings(name), &draft_.vocabulary.kind(answer)) > 0;
    });
  };
  const Row* next = next_message_row(row);
  const Row* second = next != nullptr ? next_message_row(*next) : nullptr;
  if ((next != nullptr && names_it(*next)) || (second != nullptr && names_it(*second))) return;
  if (std::ranges::any_of(test_.tables,
                          [&](const StepTable& table) { return std::ranges::any_of(table.rows, names_it); }))
    emit("note --> " + answer);
}

// A table may have lost the row of the response that its ACK acknowledges.
void RuleWriter::allow_final_response(const Stack& stack, Direction sender) {
  const auto is_open_invite = [](const Bound& request) {
    return request.sender == Direction::downlink && request.stack.back()->name == "INVITE";
  };
  if (sender != Direction::downlink || stack.back()->full_name() != "sip.ACK" ||
      std::erase_if(draft_.open_requests, is_open_invite) == 0)
    return;
  for (const std::string& line : split_result(phrase_result("implied_response", "ACK"))) emit(line);
}

// A NAS message from an idle UE implies the RRC set-up before it.
bool RuleWriter::open_without_set_up(const Stack& stack, Direction sender) {
  const std::string set_up = sender == Direction::uplink ? phrase_result("set_up_for", stack.front()->full_name()) : "";
  if (set_up.empty()) return false;
  emit("repeat 1 {");
  emit("ignore " + set_up);
  return true;
}

// A SIP message is named by its kind, so that a check finds the latest, whichever branch took it.
Bound RuleWriter::new_message(const Row& row, const LabelRange& steps, const Stack& stack, Direction sender) {
  Bound message{{}, steps, stack, sender};
  if (stack.back()->protocol->name == "sip") {
    message.answers = follow_transactions(draft_, message, row.message + ' ' + row.prose);
    message.name = fmt::format("{}_{}{}", sender == Direction::uplink ? "ue" : "ss", stack.back()->name,
                               message.answers.empty() ? "" : '_' + message.answers);
    return message;
  }
  const std::string stem = "step_" + steps.from + (steps.to == steps.from ? "" : '_' + steps.to);
  message.name = stem;
  for (int count = 2; std::ranges::count(draft_.bound, message.name, &Bound::name) > 0; ++count)
    message.name = fmt::format("{}_{}", stem, count);
  return message;
}

void RuleWriter::message_step(const std::string& head, const Bound& message, const Lines& checks) {
  lines_.push_back({fmt::format("{} as {}{}", head, message.name, checks.empty() ? "" : " {"), {}, message.name, row_});
  std::set<std::string> written;
  for (const Line& check : checks) {
    if (written.insert(check.text).second) lines_.push_back({check.text, check.fallback, {}, row_});
  }
  if (!checks.empty()) emit("}");
  draft_.bound.push_back(message);
  // "Step 3" is one of the main table.
  if (table_ != test_.tables.data()) draft_.bound.back().steps = {};
  for (const MessageKind* kind : message.stack) {
    std::string words = kind->full_name();
    for (const Line& check : checks) words += ' ' + check.text;
    if (const std::optional<Match> change = find_phrase("registers", words)) is_registered_ = change->result == "yes";
  }
}

void RuleWriter::one_message(const Row& row, std::string& prose, const Messages& messages, const Stack& stack,
                             std::string suffix) {
  const bool from_ue = messages.sender == Direction::uplink;
  const Row* call = restated_.row == &row ? restated_.call : nullptr;
  const LabelRange steps{label_range(call != nullptr ? label_range(call->label).to : row.label).from,
                         label_range(row.label).to};
  allow_final_response(stack, messages.sender);
  const Bound message = new_message(row, steps, stack, messages.sender);
  Lines checks = table_checks(row, message, message.steps, row.prose + '.');
  prose_checks(row, prose, message, checks);
  if (&row != table_->rows.data() && has_phrase("at_interval", (&row - 1)->prose)) take_phrase("regularly", prose);
  answer_checks(message, checks);
  const Row* request = has_phrase("repeats_request", stack.back()->full_name()) ? postponed_.row : call;
  postpone(row, message, checks);
  if (from_ue) append(checks, std::exchange(next_checks_, {}));
  const std::string rest =
      from_ue && &stack == &messages.stacks.back() ? unaccounted(row, prose, messages.stacks, checks) : "";
  if (!rest.empty())
    checks.push_back(not_understood(messages.sender, fmt::format("{} (not understood: {})", row.prose, rest)));
  const bool is_unsure = messages.is_guess || has_phrase("timing", rest) || is_excused(row) ||
                         has_phrase("seldom_captured", stack.front()->full_name());
  if (from_ue && is_unsure && suffix.find("unconfirmed") == std::string::npos) suffix += " unconfirmed";
  // The preamble has such messages too, with a NAS message inside.
  std::string where =
      before_ == Before::nothing && stack.size() == 1 ? phrase_result("bare_opening", stack[0]->full_name()) : "";
  if (!message.answers.empty()) where = fmt::format("cseq.method == \"{}\"", message.answers);
  if (const std::string other = tell_from_last_report(message, checks); !other.empty()) where = other;
  // The test begins on the cell of its preamble.
  const std::string first_cell = phrase_result("preamble_cell", test_.conditions);
  if (!from_ue && before_ == Before::nothing && state_.ends_with("connected") && !first_cell.empty() &&
      system_of(*stack.front()) == cells_of_)
    suffix += " on cell " + first_cell;
  const bool is_wrapped = open_without_set_up(stack, messages.sender);
  message_step(fmt::format("{}{} {}{}{}{}{}", label_of(row), arrow(messages.sender), pattern_text(stack),
                           where.empty() ? "" : " where " + where, suffix, row.verdict == "P" ? "  verdict P" : "",
                           purposes_of(row, request)),
               message, checks);
  if (is_wrapped) emit("}");
  start_timers(message, checks);
  allow_implied_answer(row, stack);
}

// A row for the request that the row before it has carried is no second request.
bool RuleWriter::restates_inner_message(const Row& row, const std::string& prose, const Messages& messages) {
  const Stack& stack = messages.stacks[0];
  if (before_ != Before::message || draft_.bound.empty() || &row == table_->rows.data() || messages.stacks.size() > 1 ||
      stack.size() > 1 || !has_phrase("set_up_for", stack[0]->full_name()) || has_phrase("timing", prose))
    return false;
  const Row& before = *(&row - 1);
  const Bound& last = draft_.bound.back();
  if (before.label != last_label_ || before.message.empty() || last.sender != messages.sender ||
      last.stack.size() < 2 || last.stack.back() != stack[0] || branch_of(before.label, 0) != branch_of(row.label, 0))
    return false;
  if (purposes_of(before, &row) != purposes_of(before) || !unaccounted(row, prose, messages.stacks).empty() ||
      !tables_for(draft_, *table_, row, label_range(row.label), *stack[0]).empty())
    leave_to_reader(row, false, "what this row adds to the one before: ");
  return true;
}

void RuleWriter::expected(const Row& row, std::string prose, const Messages& messages) {
  if (restates_inner_message(row, prose, messages)) return;
  const bool from_ue = messages.sender == Direction::uplink;
  const bool is_choice =
      messages.stacks.size() > 1 && !messages.in_order && has_phrase("alternatives", prose + ' ' + row.message);
  const std::optional<Match> proviso = take_phrase("proviso", prose);
  const std::optional<std::string> opening = proviso ? draft_.with_names(proviso->result) : "";
  const std::optional<Match> several = from_ue ? take_phrase("at_least", prose) : std::nullopt;
  if (is_choice || !opening || (from_ue && has_phrase("uncertain_message", prose))) return leave_to_reader(row, true);
  if (proviso) emit(*opening + " {");
  std::string suffix = time_limit(row, prose, messages.sender);
  if (several && suffix.starts_with(" within ") && suffix.find("..") == std::string::npos &&
      !suffix.ends_with("unconfirmed")) {
    const std::string timer = "window_" + replaced(row.label, "-", "_");
    emit(fmt::format("start {} = {}", timer, suffix.substr(std::string_view(" within ").size())));
    suffix = " before " + timer;
  }
  if (several) emit("repeat " + (*several)[1] + " {");
  if (from_ue || has_phrase("accepts_connection", messages.stacks[0][0]->full_name()))
    suffix += cell_suffix(prose, *messages.stacks[0][0],
                          has_phrase("begins_connection", messages.stacks.back().back()->full_name()) ||
                              has_phrase("begins_connection", messages.stacks[0][0]->full_name()));
  const bool in_any_order = messages.stacks.size() > 1 && !messages.in_order;
  if (in_any_order) emit("parallel {");
  for (const Stack& stack : messages.stacks) {
    const bool is_first = &stack == messages.stacks.data();
    if (in_any_order && !is_first) emit("} and {");
    one_message(row, prose, messages, stack, is_first || in_any_order ? suffix : "");
  }
  if (in_any_order) emit("}");
  if (several) emit("}");
  if (proviso) emit("}");
  last_label_ = row.label;
  is_wait_unsure_ = false;
  before_ = Before::message;
  has_message_ = true;
}

// The condition under which a message of its kind is surely the one that an F row means. Empty if none is known.
std::string RuleWriter::forbidden_contents(const Row& row, std::string& prose, const Messages& messages,
                                           bool& is_narrower) {
  std::set<std::string> events;
  for (const StepTable& table : test_.tables) {
    for (const Row& other : table.rows) {
      for (const Match& event : all_phrases("event_name", other.prose)) events.insert(event[0]);
    }
  }
  // Each report is of the test's only event.
  if (events.size() == 1) take_phrase("reported_event", prose);
  const Bound message{"", label_range(row.label), messages.stacks[0], messages.sender};
  Lines checks = table_checks(row, message, message.steps, "");
  is_narrower = !checks.empty() || !unaccounted(row, prose, messages.stacks).empty();
  if (!is_narrower || messages.stacks.size() > 1) return "";
  prose_checks(row, prose, message, checks);
  if (!unaccounted(row, prose, messages.stacks, checks).empty()) return "";
  std::vector<std::string> conditions;
  for (const Line& check : checks) {
    const std::optional<Match> condition = find_phrase("plain_condition", check.text);
    if (!condition || check.fallback.empty()) return "";
    if (std::ranges::count(conditions, condition->result) == 0) conditions.push_back(condition->result);
  }
  return joined(conditions, " and ");
}

// Where each report that is due travels in another message, an F row that names the bare report may mean that one.
std::string RuleWriter::carried_reports(const MessageKind& kind) const {
  std::string carrier;
  for (const Row& row : table_->rows) {
    if (row.verdict == "F" || !has_phrase("periodic", kind.name) || !has_phrase("periodic", row.message)) continue;
    carrier = phrase_result("report_carrier", kind.full_name() + ' ' + row.message);
    if (carrier.empty()) break;
  }
  return carrier.empty() ? "" : " | " + carrier;
}

void RuleWriter::forbidden(const Row& row, std::string prose, const Messages& messages) {
  Stack kinds;
  for (const Stack& stack : messages.stacks) kinds.push_back(stack.back());
  const auto is_alike = [&](const MessageKind* kind) { return kind->protocol == kinds[0]->protocol; };
  if (messages.sender != Direction::uplink || !std::ranges::all_of(kinds, is_alike)) return leave_to_reader(row, true);
  if (before_ == Before::nothing) return leave_to_reader(row, false, "no message marks the start of this window: ");
  const bool is_any = has_phrase("any_uplink", row.prose);
  const std::vector<std::string> parts = windows(row, prose);
  if (parts.empty()) return leave_to_reader(row, true, "the length of this window: ");
  const std::string cell = cell_suffix(prose, *messages.stacks[0][0], false);
  last_report_.clear();
  if (kinds.size() > 1) prose = replaced(prose, " or ", " ");
  // A row that forbids only some messages of its kind holds if none comes, and is open otherwise.
  bool is_narrower = false;
  const std::string condition = forbidden_contents(row, prose, messages, is_narrower);
  const std::string carrier = carried_reports(*kinds[0]);
  const bool is_unsure = is_excused(row) || messages.is_guess || is_wait_unsure_ || !carrier.empty();
  const bool has_condition = !condition.empty() && !is_unsure && !is_any;
  const bool is_wrapped = open_without_set_up(messages.stacks[0], messages.sender);
  for (const std::string& window : parts) {
    const auto step = [&](const std::string& pattern, bool is_confirmed) {
      return fmt::format("{}forbid --> {} {}{}{}  verdict F{}", label_of(row), pattern, window, cell,
                         is_confirmed ? "" : " unconfirmed", purposes_of(row));
    };
    const std::string of_any = step(is_any ? kinds[0]->protocol->name + ".*" : pattern_text(kinds, " | ") + carrier,
                                    !is_narrower && !is_unsure);
    if (has_condition) {
      emit("parallel {");
      lines_.push_back({step(pattern_text(messages.stacks[0]) + " where " + condition, true), of_any, {}, row_});
      emit("} and {");
    }
    emit(of_any);
    if (has_condition) emit("}");
  }
  if (is_wrapped) emit("}");
  if (messages.is_guess) emit(by_hand("whether the message of this row is NR's or E-UTRA's") + purposes_of(row));
  last_label_.clear();
  waited_ms_ = 0;
  if (before_ != Before::action) before_ = parts.back().starts_with("before") ? Before::wait : Before::window;
  has_message_ = true;
}

}  // namespace sigverdict::importer
