#include "analyzer/importer/contents.h"

#include <fmt/core.h>

#include "analyzer/importer/phrases.h"
#include "analyzer/language/field_search.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

std::string below(const std::string& path, const std::string& name) { return path.empty() ? name : path + '.' + name; }

std::ptrdiff_t brace_balance(const std::string& name) {
  return std::ranges::count(name, '{') - std::ranges::count(name, '}');
}

std::string source_of(const Element& element) {
  const std::string name = replaced(element.name, "{", "");
  return one_line(
      fmt::format("{}: {} {}", name, element.value, element.condition.empty() ? "" : "if " + element.condition));
}

/// Follows the nesting of one table, and of those that its values name.
class ContentsWalker {
 public:
  ContentsWalker(Draft& draft, const Subject& subject) : draft_(draft), subject_(subject) {}

  Lines walk_message(const ContentsTable& table) {
    derivation(table);
    if (subject_.kind.protocol->name == "sip") {
      headers(table);
    } else {
      const std::string prefix = subject_.is_outer ? subject_.kind.protocol->name : "";
      MessageContents* contents = draft_.vocabulary.contents;
      walk(table, {contents != nullptr ? contents->of(subject_.kind) : nullptr, prefix, prefix});
    }
    return std::move(lines_);
  }

 private:
  struct Level {
    Place place;
    std::size_t indent = 0;
    bool is_left_out = false;
    std::size_t items = 0;
  };

  MessageContents& contents() const { return *draft_.vocabulary.contents; }

  void add(const std::optional<std::string>& check, const std::string& source, bool is_doubtful = false) {
    if (!check) return lines_.push_back(not_understood(subject_.sender, source));
    if (check->empty()) return;
    const bool needs_doubt = is_doubtful && subject_.sender == Direction::uplink && !check->starts_with("doubt ");
    lines_.push_back(check_line((needs_doubt ? "doubt " : "") + *check, subject_.sender, source));
  }

  // The conditions under which the table takes the default message.
  void derivation(const ContentsTable& table) {
    draft_.used_tables.insert(&table);
    for (const Match& name : all_phrases("condition_name", phrase_result("derivation_conditions", table.derivation))) {
      const std::string key = subject_.kind.full_name() + ' ' + name[0] + (table.elements.empty() ? "" : " amended");
      const std::optional<Match> known = find_phrase("default_condition", key);
      add(known ? std::optional(known->result) : std::nullopt, "the default contents under condition " + name[0]);
    }
  }

  void headers(const ContentsTable& table) {
    std::string header;
    for (const Element& element : table.elements) {
      if (element.indent == 0 && !element.name.empty()) header = element.name;
      if (element.value.empty() || has_phrase("unchecked_value", element.value)) continue;
      const std::string name = element.indent == 0 && !element.name.empty() ? header : header + '.' + element.name;
      const std::optional<Match> known =
          find_phrase("header", fmt::format("{} {} = {}", subject_.kind.name, name, element.value));
      const std::string field = replaced(lower_case(header), "-", "_");
      add(known && element.condition.empty() ? draft_.with_names(replaced(known->result, "$f", field)) : std::nullopt,
          name + ": " + element.value);
    }
  }

  Place member(const Place& parent, const std::string& name) const {
    if (parent.field == nullptr || name.empty()) return {};
    std::vector<std::string> spellings{name};
    for (const char* key : {"element_alias", "element_stem"}) {
      if (const std::optional<Match> other = find_phrase(key, name)) spellings.push_back(other->result);
    }
    for (const std::string& spelling : spellings) {
      const std::vector<FieldWay> ways = find_ways(contents(), *parent.field, spelling);
      if (ways.size() != 1) continue;
      Place place = parent;
      for (const FieldSpec* field : ways[0]) {
        place.is_doubtful |= field != ways[0].back() && !field->wrapper;
        if (!place.field->list) place.exact_path = below(place.exact_path, field->name);
        if (!field->wrapper) place.path = below(place.path, field->name);
        place.field = field;
      }
      return place;
    }
    return {};
  }

  Place place_of(Level& parent, const Element& element) const {
    const std::optional<Match> parts = find_phrase("element", element.name);
    const FieldSpec* field = parent.place.field;
    if (!parts || field == nullptr) return {};
    const std::string name = one_line((*parts)[1]);
    const std::string& index = (*parts)[2];
    const auto item = [&](const Place& list, const std::string& number) {
      const bool is_nas = depth_of(subject_.kind) > 0;
      return Place{contents().members(*list.field).front(), list.path + '[' + number + ']',
                   list.exact_path + '[' + number + ']', list.is_doubtful || is_nas};
    };
    if (field->list && !contents().members(*field).empty()) {
      Place inside = member(item(parent.place, index.empty() ? "1" : index), name);
      inside.is_doubtful = true;
      if (inside.field != nullptr && brace_balance(element.name) == 0) return inside;
      if (index.empty() && brace_balance(element.name) == 0) return {};
      return item(parent.place, index.empty() ? std::to_string(++parent.items) : index);
    }
    Place place = member(parent.place, name);
    if ((place.field == nullptr || !place.field->list) && has_phrase("list_type", element.name)) {
      // A list is often called by the type of its items.
      std::vector<const FieldSpec*> lists = contents().members(*field);
      std::erase_if(lists, [](const FieldSpec* other) { return !other->list; });
      if (lists.size() == 1 && (!field->wrapper || parent.place.path.ends_with(']')))
        place = member(parent.place, lists[0]->name);
    }
    if (index.empty() || place.field == nullptr) return place;
    if (place.field->list && !contents().members(*place.field).empty()) return item(place, index);
    place.is_doubtful = true;
    return place;
  }

  const ContentsTable* table_named(const Element& element, const ContentsTable& from) const {
    const ContentsTable* found = nullptr;
    for (const ContentsTable& table : draft_.test.contents) {
      if (element.value.empty() || table.name != element.value || std::ranges::count(open_, &table) > 0) continue;
      if (refers_to(table, from)) return &table;
      if (found != nullptr) return nullptr;
      found = &table;
    }
    return found != nullptr && !has_phrase("step_list", found->place) ? found : nullptr;
  }

  static bool refers_to(const ContentsTable& table, const ContentsTable& parent) {
    return std::ranges::count(all_phrases("table_number", table.place), parent.number, &Match::result) > 0;
  }

  // Rows without a name give the element other values, under conditions.
  void variants(const Place& place, const std::vector<Element>& rows) {
    std::string source;
    std::optional<std::string> usual = "";
    std::vector<std::string> alternatives;
    std::vector<std::pair<std::string, std::string>> conditional;
    bool is_understood = true;
    for (const Element& row : rows) {
      source += (source.empty() ? "" : "; ") + source_of(row);
      const std::optional<std::string> check = value_check(draft_, subject_, place, row);
      const std::optional<std::string> condition = row.condition.empty() ? "" : draft_.pics_condition(row.condition);
      is_understood &=
          check && condition && !check->starts_with("doubt ") && (&row == rows.data() || !condition->empty());
      if (is_understood && condition->empty()) usual = check;
      if (is_understood && !condition->empty()) conditional.emplace_back(*condition, *check);
    }
    if (std::ranges::all_of(rows, [](const Element& row) { return has_phrase("unchecked_value", row.value); })) return;
    if (!is_understood || conditional.size() != 1) return add(std::nullopt, source);
    const auto& [condition, check] = conditional.front();
    std::vector<std::string> known;
    for (const Match& name : all_phrases("pics_name", condition)) known.push_back("known(" + name[0] + ")");
    const std::string given = joined(known, " and ");
    // Without the PICS, only what is right either way passes.
    for (const auto& [when, then] : {std::pair(condition, check), std::pair("not (" + condition + ")", *usual)}) {
      if (then.empty()) continue;
      add(fmt::format("{} and ({}) implies ({})", given, when, then), source, place.is_doubtful);
      if (subject_.sender == Direction::uplink) add(fmt::format("doubt ({}) or ({})", given, then), source);
    }
  }

  void value(const Place& place, const Element& element, const ContentsTable& table, bool has_members) {
    const bool is_rrc = depth_of(subject_.kind) == 0;
    const bool can_be_missing = is_rrc && place.field != nullptr && !place.field->wrapper && !place.path.empty();
    if (const ContentsTable* inner = place.field != nullptr ? table_named(element, table) : nullptr) {
      if (can_be_missing) add(place.path + " present", source_of(element), place.is_doubtful);
      return walk(*inner, place);
    }
    if (element.value.empty()) {
      if (can_be_missing && has_members && !place.field->list)
        add(place.path + " present", source_of(element), place.is_doubtful);
      if (!has_members && !element.comment.empty()) add(std::nullopt, element.name + ": " + element.comment);
      return;
    }
    const std::optional<std::string> check = value_check(draft_, subject_, place, element);
    add(check, source_of(element), place.is_doubtful || has_phrase("hedge", element.comment));
  }

  // Nesting shows as braces where they balance, and otherwise as indentation.
  void walk(const ContentsTable& table, Place root) {
    constexpr std::size_t deepest = 8;
    constexpr std::size_t most_checks = 1000;
    if (open_.size() == deepest || lines_.size() > most_checks) return add(std::nullopt, "table " + table.number);
    open_.push_back(&table);
    draft_.used_tables.insert(&table);
    const std::vector<Element>& rows = table.elements;
    std::ptrdiff_t balance = 0;
    for (const Element& row : rows) balance += brace_balance(row.name);
    const bool by_braces = balance == 0 && !rows.empty() && brace_balance(rows[0].name) > 0;
    root.is_doubtful |= balance != 0;
    std::vector<Level> levels{{root}};
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Element& row = rows[i];
      const std::ptrdiff_t braces = brace_balance(row.name);
      for (std::ptrdiff_t closed = 0; by_braces && closed > braces && levels.size() > 1; --closed) levels.pop_back();
      if (row.name.starts_with('}')) continue;
      while (!by_braces && levels.size() > 1 && levels.back().indent >= row.indent) levels.pop_back();
      const bool is_title = i == 0 && has_phrase("type_title", row.name);
      Level level{is_title ? root : place_of(levels.back(), row), row.indent, levels.back().is_left_out};
      std::vector<Element> alternatives{row};
      while (i + 1 < rows.size() && (rows[i + 1].name.empty() ||
                                     (braces == 0 && rows[i + 1].name == row.name && rows[i + 1].indent == row.indent)))
        alternatives.push_back(rows[++i]);
      const bool has_members = by_braces ? braces > 0 : i + 1 < rows.size() && rows[i + 1].indent > row.indent;
      if (!level.is_left_out && (!is_title || !row.value.empty())) {
        const bool is_conditional = alternatives.size() > 1 || !row.condition.empty();
        if (is_conditional && has_members) {
          add(std::nullopt, source_of(row));
        } else {
          is_conditional ? variants(level.place, alternatives) : value(level.place, row, table, has_members);
        }
        level.is_left_out = is_conditional || has_phrase("ends_element", row.value);
      }
      if (has_members) levels.push_back(std::move(level));
    }
    unnamed_parts(table, root);
    open_.pop_back();
  }

  // A table for a part of this one that no row names, because the default contents have it.
  void unnamed_parts(const ContentsTable& table, const Place& root) {
    for (const ContentsTable& part : draft_.test.contents) {
      const auto names_it = [&](const Element& row) { return row.value == part.name; };
      if (!refers_to(part, table) || std::ranges::count(open_, &part) > 0 ||
          std::ranges::any_of(table.elements, names_it) || !draft_.names.meanings(part.name).empty())
        continue;
      Place place = member(root, phrase_result("type_name", part.name));
      place.is_doubtful = true;
      draft_.used_tables.insert(&part);
      if (place.field == nullptr || place.field->list) {
        add(std::nullopt, fmt::format("{}, table {}", part.name, part.number));
      } else {
        walk(part, place);
      }
    }
  }

  Draft& draft_;
  const Subject& subject_;
  std::vector<const ContentsTable*> open_;
  Lines lines_;
};

}  // namespace

Lines contents_checks(Draft& draft, const ContentsTable& table, const Subject& subject) {
  return ContentsWalker(draft, subject).walk_message(table);
}

std::vector<LabelRange> named_steps(const TestCase& test, const ContentsTable& contents, const StepTable& table) {
  std::vector<LabelRange> steps;
  for (const Match& reference : all_phrases("step_reference", contents.place)) {
    if (has_phrase("other_specification", reference[2])) continue;
    // A caption that has the number of no table means the main one.
    const auto named = std::ranges::find(test.tables, phrase_result("table_number", reference[2]), &StepTable::number);
    if ((named != test.tables.end() ? named : test.tables.begin())->number != table.number) continue;
    for (LabelRange& range : label_ranges(reference[1])) steps.push_back(std::move(range));
  }
  return steps;
}

std::vector<const ContentsTable*> tables_for(const Draft& draft, const StepTable& table, const Row& row,
                                             const MessageKind& kind) {
  std::vector<LabelRange> labels{label_range(row.label)};
  // A table that still names a step which has become Void means the one before it.
  const auto own = std::ranges::find_if(table.rows, [&](const Row& other) { return &other == &row; });
  if (own != table.rows.end() && own + 1 != table.rows.end() && has_phrase("void", own[1].prose))
    labels.push_back(label_range(own[1].label));
  std::vector<const ContentsTable*> found;
  std::vector<const ContentsTable*> general;
  for (const LabelRange& label : labels) {
    for (const ContentsTable& contents : draft.test.contents) {
      if (std::ranges::count(draft.names.meanings(contents.name), &kind) == 0) continue;
      const auto holds = [&](const LabelRange& range) { return range.overlaps(label); };
      if (std::ranges::any_of(named_steps(draft.test, contents, table), holds)) found.push_back(&contents);
      if (&label == labels.data() && has_phrase("every_step", contents.place)) general.push_back(&contents);
    }
    if (!found.empty()) return found;
  }
  return general;
}

}  // namespace sigverdict::importer
