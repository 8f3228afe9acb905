// The part of RuleWriter that writes "steps x to y of table z".
#include <fmt/core.h>

#include <utility>

#include "analyzer/authoring/arrow.h"
#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

using Step = Statement::Kind;

// Those of the main table: the other blocks of `parallel` are tables with numbers of their own.
void collect_labels(const Statement& statement, std::vector<std::string>& labels) {
  if (!statement.label.empty()) return labels.push_back(statement.label);
  for (const Block& block : statement.blocks) {
    for (const Statement& inner : block) collect_labels(inner, labels);
    if (statement.kind == Step::parallel && !statement.any_order) break;
  }
}

void collect_messages(const Statement& statement, std::vector<const Statement*>& steps) {
  if (statement.kind == Step::message) steps.push_back(&statement);
  for (std::size_t i = statement.called_steps.begin; statement.callee != nullptr && i < statement.called_steps.end; ++i)
    collect_messages((*statement.called_steps.block)[i], steps);
  for (const Block& block : statement.blocks) {
    for (const Statement& inner : block) collect_messages(inner, steps);
  }
}

Stack stack_of(const Statement& step) {
  Stack stack;
  for (const Pattern::Layer& layer : step.pattern.layers) stack.push_back(layer.kinds.front());
  return stack;
}

struct Piece {
  LabelRange labels;
  std::vector<const Statement*> steps;
  bool repeats_request = false;
};

// A call takes whole blocks, so a range that ends inside one is cut there. With `is_split`, the message that repeats a
// plain request is called by itself, for it decides that request's purposes too.
std::vector<Piece> pieces_of(const Procedure& callee, const std::optional<LabelRange>& range, bool is_split) {
  std::vector<Piece> pieces;
  bool can_grow = false;
  for (const Statement& statement : callee.body) {
    std::vector<std::string> labels;
    collect_labels(statement, labels);
    const auto is_outside = [&](const std::string& label) { return range && !range->holds(label_range(label).from); };
    const bool is_whole = std::erase_if(labels, is_outside) == 0;
    if (labels.empty() && range) continue;
    const bool repeats_request = is_split && range && statement.kind == Step::message &&
                                 has_phrase("repeats_request", stack_of(statement).back()->full_name());
    if (!is_whole || !can_grow || repeats_request)
      pieces.push_back({{range ? labels.front() : "", {}}, {}, repeats_request});
    can_grow = is_whole && !repeats_request;
    if (range) pieces.back().labels.to = labels.back();
    std::vector<const Statement*> steps;
    collect_messages(statement, steps);
    for (const Statement* step : steps) {
      if (is_whole || std::ranges::count(labels, step->label) > 0) pieces.back().steps.push_back(step);
    }
  }
  return pieces;
}

// A table for a kind that several of the steps have may be for only one of them.
bool is_only_one(const Statement& step, const std::vector<Piece>& pieces) {
  const auto is_alike = [&](const Statement* other) {
    return other != &step && other->pattern.direction == step.pattern.direction &&
           std::ranges::count(stack_of(*other), stack_of(step).back()) > 0;
  };
  return std::ranges::none_of(pieces, [&](const Piece& piece) { return std::ranges::any_of(piece.steps, is_alike); });
}

}  // namespace

struct RuleWriter::CalledStep {
  const Statement* statement = nullptr;
  LabelRange steps;          ///< In the calling table. It is the whole row's where the two cannot be laid side by side.
  bool is_only_one = false;  ///< No other step of the call has its kind.
};

// The test's own contents for the called steps, and names for the messages that later values refer to.
Lines RuleWriter::amendments(const Row& row, std::string& prose, const std::vector<CalledStep>& steps,
                             Lines& timer_starts) {
  Lines outer = std::exchange(lines_, {});
  const std::vector<std::string> names = MessageNames::split(row.message);
  const LabelRange whole = label_range(row.label);
  for (const CalledStep& step : steps) {
    const Statement& statement = *step.statement;
    const Direction sender = statement.pattern.direction.value_or(Direction::uplink);
    Stack stack = stack_of(statement);
    // The called step may leave out the RRC message that carries it.
    const MessageKind* carrier =
        draft_.names.find(phrase_result("usual_carrier", stack.front()->full_name()), system_of(*stack.front()));
    if (carrier != nullptr && step.is_only_one && !tables_for(draft_, *table_, row, whole, *carrier).empty())
      stack.insert(stack.begin(), carrier);
    const Bound message = new_message(row, step.steps, stack, sender);
    const bool is_placed = step.is_only_one || step.steps.from == step.steps.to;
    Lines checks = is_placed ? table_checks(row, message, step.is_only_one ? whole : step.steps, "") : Lines();
    const bool is_in_column =
        !names.empty() && std::ranges::count(draft_.names.meanings(names.back()), stack.back()) > 0;
    std::string words = prose;
    if (step.is_only_one && (is_in_column || std::ranges::count(draft_.names.take_from(words, system_of(*stack.back())),
                                                                stack.back()) > 0)) {
      prose_checks(row, prose, message, checks);
      const std::string rest = sender == Direction::uplink ? unaccounted(row, prose, {stack}) : "";
      if (!rest.empty())
        checks.push_back(not_understood(sender, fmt::format("{} (not understood: {})", row.prose, rest)));
      if (sender == Direction::downlink && has_phrase("call_detail", prose))
        checks.push_back(not_understood(sender, prose));
      if (sender == Direction::uplink || is_in_column || !has_phrase("demand_of_ue", prose)) prose.clear();
    }
    postpone(row, message, checks);
    if (!step.is_only_one && statement.label.empty()) continue;
    message_step(
        fmt::format("{}{} {}", step.is_only_one ? "" : statement.label + ": ", arrow(sender), pattern_text(stack)),
        message, checks);
    if (checks.empty()) lines_.back().fallback = only_binds;
    if (system_of(*stack.back()) != System::unknown) draft_.system = system_of(*stack.back());
    last_report_.clear();
    // A timer can be started only behind the call, so nothing but the UE's answers may follow its message there.
    const bool is_near_end = std::all_of(&step + 1, steps.data() + steps.size(), [&](const CalledStep& later) {
      return sender == Direction::downlink && later.statement->pattern.direction == Direction::uplink;
    });
    Lines kept = std::exchange(lines_, {});
    start_timers(message, checks);
    if (is_near_end) append(timer_starts, lines_);
    for (const Line& start : is_near_end ? Lines() : lines_) timers_.erase(start.starts);
    lines_ = std::move(kept);
  }
  return std::exchange(lines_, std::move(outer));
}

// Nothing if the procedure cannot do what the prose asks. Keeping the connection may narrow the range instead.
std::optional<std::string> RuleWriter::call_arguments(const std::string& id, std::string& prose,
                                                      std::optional<LabelRange>& range) {
  std::string arguments;
  if (take_phrase("without_release", prose)) {
    const std::string how = phrase_result("keeps_connection", id);
    if (!range) {
      if (how.empty()) return std::nullopt;
      how.starts_with('(') ? void(arguments = ' ' + how) : void(range = label_range(how));
    } else if (!how.empty() && !how.starts_with('(') && range->holds(label_range(how).to)) {
      range->to = label_range(how).to;
    }
  }
  if (const std::optional<Match> argument = take_phrase("argument", prose)) {
    if (find_(id)->find_parameter((*argument)[1]) == nullptr) return std::nullopt;
    if (!is_digit((*argument)[2][0])) draft_.parameters[(*argument)[2]] = "number";
    arguments = fmt::format(" ({} = {})", (*argument)[1], (*argument)[2]);
  }
  if (const std::optional<Match> named = find_phrase("named_argument", id + ' ' + prose)) {
    prose = replaced(prose, (*named)[1], "");
    arguments = ' ' + named->result;
  }
  return arguments;
}

// "Steps 2-4", and then a row with the request of step 4, are one message.
const Row* RuleWriter::restating_row(const Row& call, const Statement& step) const {
  const Row* next = call.label.empty() ? nullptr : next_message_row(call);
  if (next == nullptr || next->verdict == "F" || step.pattern.direction != Direction::uplink) return nullptr;
  const auto is_step = [](const Row& row) {
    return row.label.empty() ? has_phrase("branch_remark", row.prose) : !has_phrase("void", row.prose);
  };
  const std::vector<std::string> names = MessageNames::split(next->message);
  const bool is_same = !names.empty() && next->arrow == "-->" &&
                       std::ranges::count(draft_.names.meanings(names.back()), stack_of(step).back()) > 0;
  const bool is_later = std::any_of(&call + 1, next, is_step) || has_phrase("timing", next->prose) ||
                        has_phrase("procedure", next->prose) || branch_of(next->label, 0) != branch_of(call.label, 0);
  return is_same && !is_later ? next : nullptr;
}

bool RuleWriter::call(const Row& row, std::string prose) {
  const std::string whole = prose;
  const std::vector<Match> references = take_phrases("procedure", prose);
  const auto differs = [&](const Match& other) { return other.result != references[0].result; };
  if (references.empty() || std::ranges::any_of(references, differs)) return false;
  std::string id = references[0].result;
  take_phrases("call_filler", prose);
  const std::vector<Match> ranges = take_phrases("called_steps", prose);
  std::optional<LabelRange> range;
  if (!ranges.empty()) range = {ranges[0][1], ranges[0][2].empty() ? ranges[0][1] : ranges[0][2]};
  if (find_(id) == nullptr) {
    const std::string same =
        phrase_result("same_steps", range ? fmt::format("{} {}-{}", id, range->from, range->to) : id);
    std::string_view numbers = same;
    id = take_until(numbers, ' ');
    if (!numbers.empty()) range = label_range(numbers);
  }
  const Procedure* callee = id != test_.id() ? find_(id) : nullptr;
  if (callee == nullptr || ranges.size() > 1 || (range && has_phrase("own_numbers", id))) return false;
  // Some procedures check that nothing happens, whichever way the calling row puts the question.
  const bool expects_silence = has_phrase("expects_silence", id);
  const bool asks_for_answer = expects_silence && !take_phrase("no_response", prose);
  if (row.verdict == (asks_for_answer ? "P" : "F")) return false;
  std::optional<std::string> arguments = call_arguments(id, prose, range);
  if (!arguments) return false;
  const bool is_optional = row.purposes.empty() && take_phrase("optional_call", prose);
  const bool is_split = postponed_.row != nullptr && !postponed_.row->purposes.empty();
  const std::optional<Match> aside = take_phrase("network_detail", prose);
  std::vector<Piece> pieces = pieces_of(*callee, range, is_split);
  if (pieces.empty() || pieces[0].steps.empty() || has_phrase("call_caveat", prose)) return false;
  if (aside) draft_.unchecked.push_back(fmt::format("Step {}: {}", row.label, (*aside)[0]));
  if (const std::vector<const Statement*> last = pieces.back().steps; range && !is_optional && last.size() > 1) {
    const std::string& before = last[last.size() - 2]->label;
    restated_ = {&row, before.empty() || last.back()->label.empty() ? nullptr : restating_row(row, *last.back())};
    if (restated_.row != nullptr) pieces = pieces_of(*callee, LabelRange{range->from, before}, is_split);
  }

  const Stack first = stack_of(*pieces[0].steps[0]);
  if (system_of(*first[0]) != System::unknown) radio_ = Radio::modern;
  const bool is_switched = has_phrase("switch_off", whole) || has_phrase("begins_with_action", whole);
  if (is_switched || has_phrase("needs_operator", id + ' ' + (range ? range->from : ""))) assume({}, whole);
  if (pieces[0].steps[0]->pattern.direction == Direction::uplink && before_ == Before::wait)
    take_phrase("on_expiry", prose);
  if (const std::optional<Match> expiry = find_phrase("on_expiry", prose); expiry && timers_.contains(expiry->result)) {
    take_phrase("on_expiry", prose);
    expires(row, expiry->result, false, nullptr);
  }
  const std::string cell = cell_suffix(prose, *first[0], has_phrase("begins_connection", first[0]->full_name()));
  const std::vector<std::string> own_labels = labels_in(label_range(row.label));
  const std::vector<std::string> called_labels = range ? labels_in(*range) : std::vector<std::string>();
  if (is_optional) emit("optional {");
  for (const Piece& piece : pieces) {
    std::vector<CalledStep> called;
    for (const Statement* step : piece.steps) {
      const auto index =
          static_cast<std::size_t>(std::ranges::find(called_labels, step->label) - called_labels.begin());
      const bool is_mapped = own_labels.size() == called_labels.size() && index < own_labels.size();
      called.push_back({step, label_range(is_mapped ? own_labels[index] : row.label), is_only_one(*step, pieces)});
    }
    const Row* request = piece.repeats_request ? postponed_.row : nullptr;
    Lines timer_starts;
    const Lines amended = amendments(row, prose, called, timer_starts);
    for (const Line& line : amended) {
      if (const std::optional<Match> implied = find_phrase("implied_argument", id + ' ' + line.text))
        arguments = ' ' + implied->result;
    }
    const LabelRange& labels = piece.labels;
    const std::string steps =
        labels.from.empty() ? "" : " steps " + labels.from + (labels.to == labels.from ? "" : ".." + labels.to);
    emit(fmt::format("{}call {}{}{}{}{}{}", label_of(row), id, *arguments, steps, cell, purposes_of(row, request),
                     amended.empty() ? "" : " amend {"));
    append(lines_, amended);
    if (!amended.empty()) emit("}");
    append(lines_, timer_starts);
  }
  if (is_optional) emit("}");
  const bool asks_more = !prose.empty() && (row.arrow == "-->" || has_phrase("call_detail", prose));
  if (asks_more && (row.arrow == "-->" || !row.purposes.empty() || has_phrase("demand_of_ue", prose))) {
    leave_to_reader(row, false, "what this row adds to the procedure: ");
  } else if (asks_more) {
    draft_.unchecked.push_back(fmt::format("What step {} adds to the procedure: {}", row.label, row.prose));
  }
  last_label_ = label_range(row.label).to;
  before_ = Before::message;
  is_wait_unsure_ = false;
  has_message_ = true;
  return true;
}

}  // namespace sigverdict::importer
