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
  return std::ranges::find_if(rows,
                              [](const Row& row) { return !row.label.empty() && !has_phrase("void", row.prose); });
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

// The steps of a table that run beside one step of another. All of them if a purpose would be left out.
Rows part_of(Rows rows, const LabelRange& part) {
  const auto is_named = [&](const Row& row) { return part.overlaps(label_range(row.label)); };
  auto first = std::ranges::find_if(rows, is_named);
  if (first == rows.end()) return rows;
  while (first != rows.begin() && first[-1].label.empty()) --first;
  const Rows named = span_of({first, rows.end()}, {part});
  return has_purpose({rows.begin(), first}) || has_purpose({named.end(), rows.end()}) ? rows : named;
}

// Whether the rows hold nothing that a capture shows, and decide nothing.
bool only_act(Rows rows) {
  return std::ranges::all_of(rows, [](const Row& row) {
    std::string prose = row.prose;
    take_phrase("condition_words", prose);
    take_phrases("aside", prose);
    const bool acts = has_phrase("action", prose) && !has_phrase("more_than_action", prose) &&
                      !has_phrase("names_its_message", prose) && !has_phrase("switch_off", prose);
    return row.message.empty() && row.purposes.empty() && row.verdict.empty() &&
           (acts || has_phrase("void", prose) || has_phrase("remark", prose) || has_phrase("passes_by", prose));
  });
}

// Whether what the capture shows can choose the branch: its first step must be a message, or a timer's end.
bool opens_visibly(Rows rows) {
  const auto first = std::ranges::find_if(rows, [&](const Row& row) {
    return !row.label.empty() && !has_phrase("void", row.prose) && !has_phrase("timer_stop", row.prose) &&
           (has_purpose(rows) || !only_act({&row, 1}));
  });
  return first == rows.end() ||
         (first->verdict != "F" &&
          (!first->message.empty() || has_phrase("procedure", first->prose) || has_phrase("timer_end", first->prose) ||
           has_phrase("implied_message", first->prose)));
}

// Steps without letters, of which only the first spells out the condition of them all.
bool has_one_condition(Rows rows, std::size_t depth) {
  const auto is_conditional = [](const Row& row) {
    return has_phrase("if", row.prose) || has_phrase("else", row.prose);
  };
  return rows.size() > 1 && branch_of(rows[0].label, depth).empty() && has_phrase("if", rows[0].prose) &&
         std::ranges::none_of(rows.subspan(1), is_conditional);
}

Line interval_check(const std::string& last_report) {
  return {fmt::format("doubt time - {}.time in interval - 200 ms..interval + 200 ms", last_report),
          by_hand("the interval of the reports")};
}

bool is_below_rrc(const StepTable* table) {
  return std::ranges::all_of(table->rows, [](const Row& row) {
    return row.purposes.empty() && row.verdict.empty() &&
           (row.message.empty() || has_phrase("unseen_name", row.message)) &&
           (row.label.empty() || has_phrase("lower_layer", row.prose) || has_phrase("remark", row.prose));
  });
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

bool RuleWriter::other_table(const std::string& number, const LabelRange& part) {
  const auto table = std::ranges::find(test_.tables, number, &StepTable::number);
  if (table == test_.tables.end() || std::ranges::count(open_tables_, &*table) > 0) return false;
  const StepTable* caller = std::exchange(table_, &*table);
  open_tables_.push_back(table_);
  used_tables_.insert(table_);
  for (const Row& row : table_->rows) decided_.erase(&row);
  in_sequence_from_ = draft_.bound.size();
  sequence(part_of(table_->rows, part), 0);
  in_sequence_from_ = draft_.bound.size();
  open_tables_.pop_back();
  table_ = caller;
  return true;
}

// A wait, beside a table whose one report is repeated at the configured interval.
bool RuleWriter::periodic_reports(Rows span, const StepTable& table) {
  const std::optional<Match> wait = span.size() == 1 ? find_phrase("wait", span[0].prose) : std::nullopt;
  const std::optional<Match> period =
      table.rows.size() == 2 ? find_phrase("at_interval", table.rows[0].prose) : std::nullopt;
  const std::optional<std::string> interval = period ? draft_.with_names(period->result) : std::nullopt;
  if (!wait || !interval || draft_.bound.empty()) return false;
  const Row& row = table.rows[1];
  std::string prose = row.prose;
  take_phrases("aside", prose);
  const StepTable* caller = std::exchange(table_, &table);
  const std::optional<Messages> messages = row.verdict == "F" ? std::nullopt : messages_of(row, prose);
  if (messages && messages->stacks.size() == 1) {
    used_tables_.insert(&table);
    const std::string length = duration_words(milliseconds((*wait)[1], (*wait)[2]));
    const std::string window = "wait_" + replaced(span[0].label, "-", "_");
    comment(span[0]);
    emit(fmt::format("start {} = {}", window, length));
    emit(fmt::format("let {}_end = {}.time + {}", window, draft_.bound.back().name, length));
    emit("let interval = " + *interval);
    comment(table.rows[0]);
    comment(row);
    Lines before = std::exchange(lines_, {});
    one_message(row, prose, *messages, messages->stacks[0], "");
    const Lines first = std::exchange(lines_, std::move(before));
    append(lines_, first);
    const std::string name = draft_.bound.back().name;
    for (const bool is_second : {true, false}) {
      if (!is_second) emit("repeat {");
      const std::size_t head = lines_.size();
      append(lines_, first);
      const bool has_checks = lines_[head].text.ends_with('{');
      lines_[head].text =
          replaced(lines_[head].text, has_checks ? " {" : "\n", "") + (is_second ? " {" : " before " + window + " {");
      lines_.insert(lines_.begin() + static_cast<std::ptrdiff_t>(head) + 1, interval_check(name))->row = row_;
      if (!has_checks) emit("}");
    }
    emit("}");
    row_ = span.data();
    emit(fmt::format("{}expires {} unconfirmed{}", label_of(span[0]), window, purposes_of(span[0])));
    emit(fmt::format("require {}.time + interval + 1 s >= {}_end because \"the reports go on to the end of the wait\"",
                     name, window));
    before_ = Before::action;
    has_message_ = true;
  }
  table_ = caller;
  return used_tables_.contains(&table);
}

bool RuleWriter::in_parallel(const Row& row, Rows span, std::size_t depth) {
  std::string prose = row.prose;
  std::vector<const StepTable*> tables;
  for (const Match& number : all_phrases("table_number", prose)) {
    const auto table = std::ranges::find(test_.tables, number.result, &StepTable::number);
    if (table != test_.tables.end() && number.result != table_->number) tables.push_back(&*table);
  }
  // A misnumbered reference can mean only one table.
  if (tables.empty() && test_.tables.size() == 2 && table_ == test_.tables.data() && has_phrase("own_table", prose))
    tables.push_back(&test_.tables.back());
  if (!span.empty() && !tables.empty() && std::ranges::all_of(tables, is_below_rrc)) {
    for (const StepTable* table : tables) {
      used_tables_.insert(table);
      draft_.unchecked.push_back(fmt::format("Table {}, which is below RRC.", table->number));
    }
    sequence(span, depth);
    return true;
  }
  if (tables.size() == 1 && periodic_reports(span, *tables[0])) return true;
  if (span.empty() || has_phrase("repetition", prose) || (tables.empty() && !has_phrase("procedure", prose)))
    return false;
  const bool is_optional = has_phrase("optional", prose);
  const Before before = before_;
  emit("parallel {");
  sequence(span, depth);
  const Before after = before_;
  take_phrase("parallel_steps", prose);
  const std::vector<LabelRange> parts = label_ranges(tables.size() == 1 ? phrase_result("parallel_part", prose) : "");
  for (std::size_t i = 0; i < std::max<std::size_t>(tables.size(), 1); ++i) {
    row_ = &row;
    before_ = before;
    emit("} and {");
    // Nothing tells when it is to begin.
    emit("operator \"The parallel behaviour may begin at any time.\"");
    if (is_optional) emit("optional {");
    if (tables.empty() ? !call(row, prose) : !other_table(tables[i]->number, parts.empty() ? LabelRange() : parts[0]))
      leave_to_reader(row, true);
    if (is_optional) emit("}");
  }
  emit("}");
  before_ = after;
  return true;
}

bool RuleWriter::repeated(const Row& row, Rows span, std::size_t depth) {
  const std::optional<Match> count = find_phrase("repeat_count", row.prose);
  if (span.empty() || !count || (count->result.empty() && has_purpose(span))) return false;
  if (const std::optional<Match> period = find_phrase("at_interval", row.prose)) {
    // Each round is written out, for it is timed from the one before.
    const std::optional<std::string> interval = draft_.with_names(period->result);
    const std::int64_t rounds = parse_integer(count->result).value_or(0);
    if (!interval || span.size() != 1 || rounds == 0) return false;
    emit("let interval = " + *interval);
    for (std::int64_t round = 0; round < rounds; ++round) {
      if (round > 0) next_checks_.push_back(interval_check(draft_.bound.back().name));
      sequence(span, depth);
    }
    return true;
  }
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
    // "In parallel to steps 7 and 8, step 9 occurs."
    const Rows others =
        span_of(rest.subspan(span.size()), label_ranges(phrase_result("own_parallel_steps", row.prose)));
    if (!span.empty() && !others.empty()) {
      emit("parallel {");
      sequence(span, depth);
      emit("} and {");
      sequence(others, depth);
      emit("}");
      return 1 + span.size() + others.size();
    }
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
  } else if (has_phrase("branch_remark", row.prose) && has_one_condition(span, depth)) {
    decided_.insert(span.data());
    choice({{span, phrase_result("if", span[0].prose)}}, row.prose, depth);
    return 1 + span.size();
  } else if (next != rest.end() && has_phrase("branch_remark", row.prose) &&
             (!branch_of(next->label, depth).empty() || has_phrase("if", next->prose))) {
    remark_ += (remark_.empty() ? "" : " ") + row.prose;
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
    if (i > 0 && branch.empty() && has_phrase("void", row.prose)) continue;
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
  const auto is_unconditional = [&](const Branch& branch) {
    const Row& row = branch.rows[0];
    return branch.condition.empty() && !branch.is_else && remark.empty() &&
           ((found.size() == 1 && has_phrase("procedure", row.prose)) || row.label == branch_of(row.label, depth));
  };
  if (std::ranges::all_of(found, is_unconditional)) {
    for (const Branch& branch : found) sequence(branch.rows, inner);
  } else if (!found.empty()) {
    choice(found, remark, inner);
  }
  return count;
}

void RuleWriter::choice(const std::vector<Branch>& branches, const std::string& remark, std::size_t depth) {
  // What only the operator does is assumed, whichever branch it is in.
  if (std::ranges::all_of(branches, only_act, &Branch::rows)) {
    for (const Branch& branch : branches) sequence(branch.rows, depth);
    return;
  }
  std::vector<std::string> conditions;
  bool is_seen = true;
  bool is_free = true;
  for (const Branch& branch : branches) {
    std::string words = branch.condition;
    if (words.empty() && branches.size() == 1) words = phrase_result("remark_condition", remark);
    if (words.empty() && branches.size() == 1) words = phrase_result("implied_condition", branch.rows[0].prose);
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
    emit(fmt::format("require {} because \"--param gives the PICS that choose the branch\"",
                     are_known(joined(conditions, " "))));
  } else if (!by_pics && (!is_seen || !is_free)) {
    emit(by_hand(fmt::format("whether step {} applies: {} {}", first.label, remark, branches.front().condition)) +
         " unconfirmed");
  }
  const bool is_optional = !by_pics &&
                           (branches.size() == 1 || !branches.back().is_else || !branches.back().condition.empty() ||
                            has_phrase("all_optional", remark)) &&
                           (branches.size() == 1 || std::ranges::none_of(branches, [](const Branch& branch) {
                              return has_purpose(branch.rows);
                            }));
  const Before before = before_;
  const std::string last_label = last_label_;
  const auto timers = timers_;
  const std::vector<Bound> open_requests = draft_.open_requests;
  const Radio radio = radio_;
  std::set<Radio> radios;
  if (is_optional || (by_pics && !conditions.back().empty())) radios.insert(radio);
  if (is_optional) emit("optional {");
  for (std::size_t i = 0; i < branches.size(); ++i) {
    before_ = before;
    radio_ = radio;
    timers_ = timers;
    draft_.open_requests = open_requests;
    if (i > 0) in_sequence_from_ = draft_.bound.size();
    last_label_ = last_label;
    if (by_pics) {
      emit(fmt::format("{}{}{{", i > 0 ? "} else " : "", conditions[i].empty() ? "" : "if " + conditions[i] + ' '));
    } else if (branches.size() > 1) {
      emit(i > 0 ? "} or {" : "either {");
    }
    sequence(branches[i].rows, depth);
    radios.insert(radio_);
  }
  radio_ = radios.size() == 1 ? *radios.begin() : Radio::open;
  if (by_pics || branches.size() > 1) emit("}");
  if (is_optional) emit("}");
  timers_ = timers;
  in_sequence_from_ = draft_.bound.size();
  last_label_.clear();
}

}  // namespace sigverdict::importer
