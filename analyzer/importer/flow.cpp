// The part of RuleWriter that turns EXCEPTION rows and the letters of step labels into blocks.
#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

using Rows = std::span<const Row>;

bool has_purpose(Rows rows) {
  return std::ranges::any_of(rows, [](const Row& row) { return !row.purposes.empty(); });
}

Rows::iterator first_labelled(Rows rows) {
  return std::ranges::find_if(rows, [](const Row& row) { return !row.label.empty(); });
}

// The rows that an EXCEPTION is about, if they are those right behind it.
Rows span_of(Rows rows, const std::vector<LabelRange>& ranges) {
  const auto is_named = [&](const Row& row) {
    return std::ranges::any_of(ranges, [&](const LabelRange& range) { return range.overlaps(label_range(row.label)); });
  };
  std::size_t count = 0;
  for (std::size_t i = 0;
       i < rows.size() && (rows[i].label.empty() || is_named(rows[i]) || has_phrase("void", rows[i].prose)); ++i) {
    if (is_named(rows[i])) count = i + 1;
  }
  return rows.first(count);
}

// Whether what the capture shows can choose the branch: its first step must be a message, or a timer's end.
bool opens_visibly(Rows rows) {
  const auto first =
      std::ranges::find_if(rows, [](const Row& row) { return !row.label.empty() && !has_phrase("void", row.prose); });
  return first == rows.end() ||
         (first->verdict != "F" &&
          (!first->message.empty() || has_phrase("procedure", first->prose) || has_phrase("timer_end", first->prose)));
}

}  // namespace

void RuleWriter::sequence(Rows rows, std::size_t depth) {
  constexpr int deepest = 12;
  constexpr std::size_t most_lines = 8000;
  ++nesting_;
  while (!rows.empty()) {
    const Row& row = rows.front();
    std::size_t count = 1;
    if (nesting_ > deepest || lines_.size() > most_lines) {
      leave_to_reader(row, true, "this row and the rest of its block: ");
      count = rows.size();
    } else if (has_phrase("exception", row.prose) && row.message.empty()) {
      count = exception(rows, depth);
    } else if (!branch_of(row.label, depth).empty() || (has_phrase("if", row.prose) && !decided_.contains(&row))) {
      count = branches(rows, depth);
    } else {
      step(row);
    }
    rows = rows.subspan(count);
  }
  --nesting_;
}

bool RuleWriter::other_table(const std::string& number) {
  const auto table = std::ranges::find(test_.tables, number, &StepTable::number);
  if (table == test_.tables.end() || std::ranges::count(open_tables_, &*table) > 0) return false;
  const StepTable* caller = std::exchange(table_, &*table);
  open_tables_.push_back(table_);
  used_tables_.insert(table_);
  for (const Row& row : table_->rows) decided_.erase(&row);
  sequence(table_->rows, 0);
  open_tables_.pop_back();
  table_ = caller;
  return true;
}

bool RuleWriter::in_parallel(const Row& row, Rows span, std::size_t depth) {
  std::string prose = row.prose;
  std::vector<std::string> tables;
  for (const Match& number : all_phrases("table_number", prose)) {
    if (std::ranges::count(test_.tables, number.result, &StepTable::number) > 0 && number.result != table_->number)
      tables.push_back(number.result);
  }
  // A misnumbered reference can mean only one table.
  if (tables.empty() && test_.tables.size() == 2 && table_ == test_.tables.data() && has_phrase("own_table", prose))
    tables.push_back(test_.tables.back().number);
  if (span.empty() || has_phrase("repetition", prose) || (tables.empty() && !has_phrase("procedure", prose)))
    return false;
  const bool is_optional = has_phrase("optional", prose);
  const Before before = before_;
  emit("parallel {");
  sequence(span, depth);
  const Before after = before_;
  take_phrase("parallel_steps", prose);
  for (std::size_t i = 0; i < std::max<std::size_t>(tables.size(), 1); ++i) {
    row_ = &row;
    before_ = before;
    emit("} and {");
    // Nothing tells when it is to begin.
    emit("operator \"The parallel behaviour may begin at any time.\"");
    if (is_optional) emit("optional {");
    if (tables.empty() ? !call(row, prose) : !other_table(tables[i])) leave_to_reader(row, true);
    if (is_optional) emit("}");
  }
  emit("}");
  before_ = after;
  return true;
}

bool RuleWriter::repeated(const Row& row, Rows span, std::size_t depth) {
  const std::optional<Match> count = find_phrase("repeat_count", row.prose);
  if (span.empty() || !count || (count->result.empty() && has_purpose(span))) return false;
  if (count->result.empty()) sequence(span, depth);
  for (const Row& inner : span) decided_.erase(&inner);
  emit(one_line("repeat " + count->result) + " {");
  sequence(span, depth);
  emit("}");
  return true;
}

// Returns how many rows it has dealt with.
std::size_t RuleWriter::exception(Rows rows, std::size_t depth) {
  const Row& row = rows.front();
  const Rows rest = rows.subspan(1);
  comment(row);
  const std::optional<Match> beside = find_phrase("parallel_steps", row.prose);
  const Rows span = span_of(rest, label_ranges(beside ? (*beside)[1] : phrase_result("step_list", row.prose)));
  const auto next = first_labelled(rest);
  if (has_phrase("passes_by", row.prose)) return 1;
  if (has_phrase("parallel", row.prose)) {
    if (in_parallel(row, span, depth)) return 1 + span.size();
  } else if (has_phrase("repetition", row.prose)) {
    if (repeated(row, span, depth)) return 1 + span.size();
  } else if (has_phrase("any_order", row.prose)) {
    const auto is_plain = [&](const Row& inner) {
      return !inner.label.empty() && !has_phrase("exception", inner.prose);
    };
    if (span.size() > 1 && std::ranges::all_of(span, is_plain)) {
      emit("parallel {");
      for (std::size_t i = 0; i < span.size(); ++i) {
        if (i > 0) emit("} and {");
        sequence(span.subspan(i, 1), depth);
      }
      emit("}");
      return 1 + span.size();
    }
  } else if (next != rest.end() && has_phrase("branch_remark", row.prose) &&
             (!branch_of(next->label, depth).empty() || has_phrase("if", next->prose))) {
    remark_ = row.prose;
    return 1;
  } else if (!span.empty() && has_phrase("branch_remark", row.prose)) {
    choice({{span, {}}}, row.prose, depth);
    return 1 + span.size();
  } else if (action(row, row.prose)) {
    return 1;
  }
  leave_to_reader(row, true);
  return 1;
}

std::size_t RuleWriter::branches(Rows rows, std::size_t depth) {
  const std::string first = branch_of(rows.front().label, depth);
  std::vector<Branch> found;
  std::string current;
  std::size_t count = 0;
  for (std::size_t i = 0; i < (first.empty() ? 1 : rows.size()); ++i) {
    const Row& row = rows[i];
    if (i > 0 && row.label.empty()) continue;
    const std::string branch = branch_of(row.label, depth);
    if (i > 0 && (branch.size() != first.size() || !branch.starts_with(first.substr(0, first.size() - 1)))) break;
    if (i == 0 || branch != current) {
      const std::optional<Match> condition = decided_.insert(&row).second ? find_phrase("if", row.prose) : std::nullopt;
      found.push_back({rows.subspan(count, 0), condition ? condition->result : "", has_phrase("else", row.prose)});
    }
    current = branch;
    count = i + 1;
    found.back().rows = {found.back().rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(count)};
  }
  const auto is_void = [](const Row& row) { return has_phrase("void", row.prose); };
  std::erase_if(found, [&](const Branch& branch) { return std::ranges::all_of(branch.rows, is_void); });
  const std::string remark = std::exchange(remark_, {});
  const std::size_t inner = first.empty() ? depth : depth + 1;
  // Letters with no word of a condition only keep the numbers of a called table.
  if (found.size() == 1 && found[0].condition.empty() && remark.empty() &&
      has_phrase("procedure", found[0].rows[0].prose)) {
    sequence(found[0].rows, inner);
  } else if (!found.empty()) {
    choice(found, remark, inner);
  }
  return count;
}

void RuleWriter::choice(const std::vector<Branch>& branches, const std::string& remark, std::size_t depth) {
  std::vector<std::string> conditions;
  bool is_seen = true;
  bool is_free = true;
  for (const Branch& branch : branches) {
    const std::string words =
        branch.condition.empty() && branches.size() == 1 ? phrase_result("remark_condition", remark) : branch.condition;
    const bool is_last_else = branch.is_else && words.empty() && &branch == &branches.back() && branches.size() > 1;
    if (const std::optional<std::string> condition = is_last_else ? "" : draft_.pics_condition(words))
      conditions.push_back(*condition);
    is_seen &= opens_visibly(branch.rows);
    is_free &= is_last_else || has_phrase("free_choice", words.empty() ? remark : words) || !has_purpose(branch.rows);
  }
  const Row& first = branches.front().rows.front();
  const bool by_pics = conditions.size() == branches.size();
  row_ = &first;
  if (by_pics && !is_seen) {
    std::vector<std::string> known;
    for (const Match& name : all_phrases("pics_name", joined(conditions, " ")))
      known.push_back("known(" + name[0] + ")");
    emit(fmt::format("require {} because \"--param gives the PICS that choose the branch\"", joined(known, " and ")));
  } else if (!by_pics && (!is_seen || !is_free)) {
    emit(by_hand(fmt::format("whether step {} applies: {} {}", first.label, remark, branches.front().condition)) +
         " unconfirmed");
  }
  const bool is_optional =
      !by_pics && (branches.size() == 1 || !branches.back().is_else || !branches.back().condition.empty()) &&
      (branches.size() == 1 ||
       std::ranges::none_of(branches, [](const Branch& branch) { return has_purpose(branch.rows); }));
  const Before before = before_;
  const std::string last_label = last_label_;
  if (is_optional) emit("optional {");
  for (std::size_t i = 0; i < branches.size(); ++i) {
    before_ = before;
    last_label_ = last_label;
    if (by_pics) {
      emit(fmt::format("{}{}{{", i > 0 ? "} else " : "", conditions[i].empty() ? "" : "if " + conditions[i] + ' '));
    } else if (branches.size() > 1) {
      emit(i > 0 ? "} or {" : "either {");
    }
    sequence(branches[i].rows, depth);
  }
  if (by_pics || branches.size() > 1) emit("}");
  if (is_optional) emit("}");
  last_label_.clear();
}

}  // namespace sigverdict::importer
