// The part of RuleWriter that writes "steps x to y of table z".
#include <fmt/core.h>

#include <utility>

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

struct Piece {
  LabelRange labels;
  std::vector<const Statement*> steps;
};

// A call takes whole blocks, so a range that ends inside one is cut there.
std::vector<Piece> pieces_of(const Procedure& callee, const std::optional<LabelRange>& range) {
  std::vector<Piece> pieces;
  bool can_grow = false;
  for (const Statement& statement : callee.body) {
    std::vector<std::string> labels;
    collect_labels(statement, labels);
    const auto is_outside = [&](const std::string& label) { return range && !range->holds(label_range(label).from); };
    const bool is_whole = std::erase_if(labels, is_outside) == 0;
    if (labels.empty() && range) continue;
    if (!is_whole || !can_grow) pieces.push_back({{range ? labels.front() : "", {}}, {}});
    can_grow = is_whole;
    if (range) pieces.back().labels.to = labels.back();
    std::vector<const Statement*> steps;
    collect_messages(statement, steps);
    for (const Statement* step : steps) {
      if (is_whole || std::ranges::count(labels, step->label) > 0) pieces.back().steps.push_back(step);
    }
  }
  return pieces;
}

Stack stack_of(const Statement& step) {
  Stack stack;
  for (const Pattern::Layer& layer : step.pattern.layers) stack.push_back(layer.kinds.front());
  return stack;
}

}  // namespace

// The test's own contents for the called steps, and names for the messages that later values refer to.
Lines RuleWriter::amendments(const Row& row, std::string& prose, const std::vector<const Statement*>& steps) {
  Lines outer = std::exchange(lines_, {});
  const std::vector<std::string> names = MessageNames::split(row.message);
  for (const Statement* step : steps) {
    const Stack stack = stack_of(*step);
    const Direction sender = step->pattern.direction.value_or(Direction::uplink);
    Stack amended = stack;
    // A table for a kind that several of the steps have may be for only one of them.
    std::erase_if(amended, [&](const MessageKind* kind) {
      return std::ranges::any_of(steps, [&](const Statement* other) {
        return other != step && other->pattern.direction == sender && std::ranges::count(stack_of(*other), kind) > 0;
      });
    });
    if (amended.empty() || amended.back() != stack.back()) continue;
    Lines checks = table_checks(row, amended, sender);
    if (!names.empty() && std::ranges::count(draft_.names.meanings(names.back()), stack.back()) > 0) {
      append(checks, prose_checks(row, prose, amended, sender));
      const std::string rest = sender == Direction::uplink ? unaccounted(row, prose, amended) : "";
      if (!rest.empty())
        checks.push_back(not_understood(sender, fmt::format("{} (not understood: {})", row.prose, rest)));
      prose.clear();
    }
    message_step(row, arrow_of(sender) + ' ' + pattern_text(amended), amended, checks);
    if (checks.empty()) lines_.back().fallback = only_binds;
  }
  return std::exchange(lines_, std::move(outer));
}

bool RuleWriter::call(const Row& row, std::string prose) {
  const std::string whole = prose;
  const std::vector<Match> references = take_phrases("procedure", prose);
  const auto differs = [&](const Match& other) { return other.result != references[0].result; };
  if (references.empty() || std::ranges::any_of(references, differs)) return false;
  const std::string& id = references[0].result;
  const Procedure* callee = id != test_.id() ? find_(id) : nullptr;
  take_phrases("call_filler", prose);
  const std::vector<Match> ranges = take_phrases("called_steps", prose);
  if (callee == nullptr || ranges.size() > 1 || (!ranges.empty() && has_phrase("own_numbers", id))) return false;
  std::optional<LabelRange> range;
  if (!ranges.empty()) range = {ranges[0][1], ranges[0][2].empty() ? ranges[0][1] : ranges[0][2]};
  std::string arguments;
  if (take_phrase("without_release", prose) && !range) {
    const std::string how = phrase_result("keeps_connection", id);
    if (how.empty()) return false;
    how.starts_with('(') ? void(arguments = ' ' + how) : void(range = label_range(how));
  }
  if (const std::optional<Match> argument = take_phrase("argument", prose)) {
    if (callee->find_parameter((*argument)[1]) == nullptr) return false;
    if (!is_digit((*argument)[2][0])) draft_.parameters[(*argument)[2]] = "number";
    arguments = fmt::format(" ({} = {})", (*argument)[1], (*argument)[2]);
  }
  const std::vector<Piece> pieces = pieces_of(*callee, range);
  if (pieces.empty() || pieces[0].steps.empty() || has_phrase("call_caveat", prose)) return false;

  const Stack first = stack_of(*pieces[0].steps[0]);
  const std::string cell = cell_suffix(prose, has_phrase("begins_connection", first[0]->full_name()));
  if (has_phrase("switch_off", whole) || has_phrase("begins_with_action", whole)) emit("operator " + quoted(whole));
  for (const Piece& piece : pieces) {
    const LabelRange& labels = piece.labels;
    const Lines amended = amendments(row, prose, piece.steps);
    const std::string steps =
        labels.from.empty() ? "" : " steps " + labels.from + (labels.to == labels.from ? "" : ".." + labels.to);
    emit(fmt::format("{}call {}{}{}{}{}{}", label_of(row), id, arguments, steps, cell, purposes_of(row),
                     amended.empty() ? "" : " amend {"));
    append(lines_, amended);
    if (!amended.empty()) emit("}");
  }
  const bool asks_more = !prose.empty() && (row.arrow == "-->" || has_phrase("call_detail", prose));
  if (asks_more) leave_to_reader(row, false, "what this row adds to the procedure: ");
  last_label_ = label_range(row.label).to;
  before_ = Before::message;
  has_message_ = true;
  return true;
}

}  // namespace sigverdict::importer
