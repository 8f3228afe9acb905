#include "analyzer/importer/contents.h"

#include <fmt/core.h>

#include <span>

#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

/// Follows the nesting of one table, and of those that its values name.
class ContentsWalker {
 public:
  ContentsWalker(Draft& draft, const Subject& subject) : draft_(draft), subject_(subject) {}

  Lines walk_message(const ContentsTable& table, const std::string& holder) {
    Place place = root_of(draft_, subject_);
    if (holder.empty()) {
      derivation(table);
    } else {
      place = member_of(draft_, place, holder);
      add(place.field != nullptr ? std::optional(place.path + " present") : std::nullopt, table.name);
    }
    walk(table, place);
    // The innermost first, for its path names an item of the list around it.
    for (auto list = loose_.rbegin(); list != loose_.rend(); ++list) loosen_items(*list, subject_.sender(), lines_);
    return std::move(lines_);
  }

 private:
  struct Level {
    Place place;
    std::size_t indent = 0;
    bool is_left_out = false;
    std::size_t items = 0;
  };

  void add(const std::optional<std::string>& result, const std::string& source, bool is_doubtful = false) {
    if (!result) return lines_.push_back(not_understood(subject_.sender(), source));
    for (Line& line : check_lines(draft_, *result, subject_.sender(), source)) {
      const bool is_hard = !line.fallback.empty() && !line.text.starts_with("doubt ");
      if (is_hard && is_doubtful && subject_.sender() == Direction::uplink) line.text.insert(0, "doubt ");
      lines_.push_back(std::move(line));
    }
  }

  // The conditions under which the table takes the default message.
  void derivation(const ContentsTable& table) {
    for (const Match& name : all_phrases("condition_name", phrase_result("derivation_conditions", table.derivation))) {
      const std::optional<Match> known = find_phrase("default_condition", subject_.kind.full_name() + ' ' + name[0]);
      add(known ? std::optional(known->result) : std::nullopt, "the default contents under condition " + name[0]);
    }
  }

  bool is_for_other_steps(const ContentsTable& table) const {
    const auto names_it = [&](const StepTable& steps) {
      return names_step(draft_.test, table, steps, subject_.message.steps);
    };
    const auto names_any = [&](const StepTable& steps) { return !named_steps(draft_.test, table, steps).empty(); };
    return std::ranges::any_of(draft_.test.tables, names_any) && std::ranges::none_of(draft_.test.tables, names_it);
  }

  const ContentsTable* table_named(const Element& element, const ContentsTable& from) const {
    const std::string number = phrase_result("table_reference", element.value);
    const ContentsTable* found = nullptr;
    int namesakes = 0;
    for (const ContentsTable& table : draft_.test.contents) {
      if (element.value.empty() || std::ranges::count(open_, &table) > 0) continue;
      if (!number.empty() && table.number == number) return &table;
      if (table.name != element.value || is_for_other_steps(table)) continue;
      if (refers_to(table, from) || names_step(draft_.test, table, draft_.test.tables.front(), subject_.message.steps))
        return &table;
      ++namesakes;
      found = &table;
    }
    return namesakes == 1 && !has_phrase("step_list", found->place) ? found : nullptr;
  }

  // Such a message is checked as a layer of its own.
  bool is_inner_layer(const std::string& name) const {
    const std::vector<const MessageKind*>& kinds = draft_.names.meanings(name);
    return std::ranges::any_of(subject_.message.stack, [&](const MessageKind* kind) {
      return kind != &subject_.kind && std::ranges::count(kinds, kind) > 0;
    });
  }

  void value(const Place& place, const Element& element, const ContentsTable& table, bool has_members) {
    const bool is_rrc = depth_of(subject_.kind) == 0;
    const bool can_be_missing = is_rrc && place.field != nullptr && !place.field->wrapper && !place.path.empty();
    if (const ContentsTable* inner = table_named(element, table); inner != nullptr && is_inner_layer(inner->name))
      return;
    const std::string contained = phrase_result("contained_message", element.value);
    if (is_inner_layer(contained)) return;
    if (const Place inside = contained_message(draft_, place, contained);
        inside.field != nullptr && table_named(element, table) == nullptr)
      return add(inside.path + " present", source_of(element), place.is_doubtful);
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
    if (const std::optional<Match> loose = find_phrase("loose_list", element.value);
        loose && place.field != nullptr && place.field->list) {
      const std::vector<std::string> parts = split_result(loose->result);
      loose_.push_back({place.path, parts[0]});
      return add(replaced(parts[1], "$f", place.path), source_of(element), place.is_doubtful);
    }
    add(value_check(draft_, subject_, place, element), source_of(element),
        place.is_doubtful || has_phrase("hedge", element.comment + ' ' + element.notes));
    if (has_phrase("demanding_comment", element.comment)) add(std::nullopt, element.name + ": " + element.comment);
  }

  // A list of slices is written as its octets, one S-NSSAI after the other.
  bool slices(const Place& place, const Element& list, std::span<const Element> rows) {
    if (place.field == nullptr || !place.field->list || member_of(draft_, place, "sst").field == nullptr) return false;
    std::vector<std::string> items;
    bool is_doubtful = !list.notes.empty();
    for (const Element& row : rows) {
      const std::optional<Match> part = find_phrase("slice_part", row.name + " = " + row.value);
      if (!part || (!row.condition.empty() && !has_phrase("note_reference", row.condition))) return false;
      if (part->result.starts_with("sst ")) {
        items.push_back(part->result);
      } else if (!part->result.empty()) {
        if (items.empty()) return false;
        items.back() += " and " + part->result;
      }
      is_doubtful |= !row.notes.empty() || !row.condition.empty();
    }
    if (items.empty()) return false;
    std::string checks = fmt::format("count({0}) == {1} ; {0}.sd absent", place.path, items.size());
    for (const std::string& item : items) checks += fmt::format(" ; any({}, {})", place.path, item);
    add(checks, "the slices in " + place.path, is_doubtful);
    return true;
  }

  // The rows of an element that apply at this step. The conditions that this settles are taken out.
  std::vector<Element> at_this_step(std::vector<Element> rows, const ContentsTable& table) const {
    std::vector<Element> named;
    std::vector<Element> others;
    const std::string conditions = plain_spelling(phrase_result("derivation_conditions", table.derivation));
    for (Element& row : rows) {
      const std::vector<LabelRange> steps = label_ranges(phrase_result("step_condition", row.condition));
      const auto holds = [&](const LabelRange& range) { return range.overlaps(subject_.message.steps); };
      const bool is_label =
          !row.condition.empty() && ((rows.size() == 1 && has_phrase("label_condition", row.condition)) ||
                                     conditions == plain_spelling(row.condition));
      if (is_label || std::ranges::any_of(steps, holds)) {
        row.condition.clear();
        named.push_back(std::move(row));
      } else if (steps.empty() || subject_.message.steps.from.empty()) {
        others.push_back(std::move(row));
      }
    }
    return named.empty() ? others : named;
  }

  // Returns whether the rows below it apply.
  bool element(const Place& place, const std::vector<Element>& rows, const ContentsTable& table, bool has_members) {
    if (rows.empty()) return false;
    if (rows.size() == 1 && rows[0].condition.empty()) {
      value(place, rows[0], table, has_members);
      return !has_phrase("ends_element", rows[0].value);
    }
    has_members ? add(std::nullopt, source_of(rows[0])) : append(lines_, variant_checks(draft_, subject_, place, rows));
    return false;
  }

  // A table may have lost a level, or give the parts of an element without indenting them.
  Place locate(std::vector<Level>& levels, const Place& holder, const Element& row, bool is_unsure) const {
    Place place = place_of(draft_, subject_, levels.back().place, levels.back().items, row);
    // Tables of NR are at times written with a level that only E-UTRA's coding has.
    if (has_phrase("coding_level", row.name) && (place.field == nullptr || place.path != levels.back().place.path))
      return levels.back().place;
    if (place.field != nullptr) return place;
    std::size_t items = 0;
    if (holder.field != nullptr && !holder.field->list) place = place_of(draft_, subject_, holder, items, row);
    for (std::size_t up = levels.size() - 1; place.field == nullptr && is_unsure && up-- > 0;) {
      Place parent = levels[up].place;
      parent.is_doubtful = false;
      Place outer = place_of(draft_, subject_, parent, items, row);
      if (outer.field == nullptr || outer.is_doubtful) continue;
      levels.resize(up + 1);
      place = std::move(outer);
      place.is_doubtful = true;
    }
    return place;
  }

  // Nesting shows as braces where they balance. Otherwise the reading that understands more is taken.
  void walk(const ContentsTable& table, Place root) {
    constexpr std::size_t deepest = 8;
    constexpr std::size_t most_rows = 2000;
    rows_read_ += table.elements.size() + 1;
    if (open_.size() == deepest || rows_read_ > most_rows) return add(std::nullopt, "table " + table.number);
    open_.push_back(&table);
    draft_.used_tables.insert(&table);
    const std::vector<Element>& rows = table.elements;
    std::ptrdiff_t balance = 0;
    for (const Element& row : rows) balance += brace_balance(row);
    const bool has_braces = !rows.empty() && brace_balance(rows[0]) > 0;
    root.is_doubtful |= balance != 0;
    // A container of RRC holds one of several messages.
    const Place message = contained_message(draft_, root, table.name);
    if (message.field != nullptr) root = message;
    // A table that stands for a CHOICE is named after the alternative.
    if (message.field == nullptr && root.field != nullptr && open_.size() > 1 && depth_of(subject_.kind) == 0 &&
        !root.field->list) {
      const std::string type = plain_spelling(phrase_result("type_name", table.name));
      for (const FieldSpec* member : draft_.vocabulary.contents->members(*root.field)) {
        if (plain_spelling(member->name) != type || member->list) continue;
        if (const Place inside = member_of(draft_, root, member->name); inside.field != nullptr) root = inside;
        break;
      }
    }
    Lines before = std::exchange(lines_, {});
    walk_rows(table, root, has_braces && balance == 0);
    const auto unread = [](const Lines& lines) { return std::ranges::count(lines, "", &Line::fallback); };
    if (has_braces && balance != 0 && unread(lines_) > 0 && open_.size() <= 2) {
      Lines by_indentation = std::exchange(lines_, {});
      walk_rows(table, root, true);
      if (unread(by_indentation) <= unread(lines_)) lines_ = std::move(by_indentation);
    }
    append(before, lines_);
    lines_ = std::move(before);
    unnamed_parts(table, root);
    open_.pop_back();
  }

  void walk_rows(const ContentsTable& table, const Place& root, bool by_braces) {
    const std::vector<Element>& rows = table.elements;
    std::vector<Level> levels{{root}};
    Place holder;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Element& row = rows[i];
      const std::ptrdiff_t braces = brace_balance(row);
      for (std::ptrdiff_t closed = 0; by_braces && closed > braces && levels.size() > 1; --closed) levels.pop_back();
      if (row.name.starts_with('}')) continue;
      while (!by_braces && levels.size() > 1 && levels.back().indent >= row.indent) levels.pop_back();
      const bool is_title = i == 0 && has_phrase("type_title", row.name);
      Level level{is_title ? root : locate(levels, holder, row, root.is_doubtful), row.indent};
      level.is_left_out = levels.back().is_left_out;
      std::vector<Element> alternatives{row};
      while (i + 1 < rows.size() && (rows[i + 1].name.empty() ||
                                     (braces == 0 && rows[i + 1].name == row.name && rows[i + 1].indent == row.indent)))
        alternatives.push_back(rows[++i]);
      std::size_t end = i + 1;
      while (end < rows.size() && rows[end].indent > row.indent) ++end;
      const bool has_members = by_braces ? braces > 0 : end > i + 1;
      if (!level.is_left_out && (!is_title || !row.value.empty())) {
        const bool are_slices =
            row.condition.empty() && slices(level.place, row, std::span(rows).subspan(i + 1, end - i - 1));
        const std::size_t before = lines_.size();
        level.is_left_out = are_slices || !element(level.place, at_this_step(alternatives, table), table, has_members);
        // What was not understood of a list may say which of its items the rows below are about.
        if (level.place.field != nullptr && level.place.field->list && lines_.size() > before)
          level.place.is_doubtful |= lines_.back().fallback.empty();
      }
      if (!by_braces && row.value.empty()) holder = has_members ? Place() : level.place;
      if (has_members) levels.push_back(std::move(level));
    }
  }

  // A table for a part of this one that no row names, because the default contents have it.
  void unnamed_parts(const ContentsTable& table, const Place& root) {
    for (const ContentsTable& part : draft_.test.contents) {
      const auto names_it = [&](const Element& row) {
        return table_named(row, table) == &part || row.value == part.name;
      };
      if (!refers_to(part, table) || std::ranges::count(open_, &part) > 0 ||
          std::ranges::any_of(table.elements, names_it) || !draft_.names.meanings(part.name).empty())
        continue;
      Place place = member_of(draft_, root, phrase_result("type_name", part.name));
      place.is_doubtful = true;
      if (place.field == nullptr || place.field->list) {
        add(std::nullopt, fmt::format("{}, table {}", part.name, part.number));
      } else {
        walk(part, place);
      }
      draft_.used_tables.insert(&part);
    }
  }

  Draft& draft_;
  const Subject& subject_;
  std::vector<const ContentsTable*> open_;
  std::vector<LooseList> loose_;
  std::size_t rows_read_ = 0;
  Lines lines_;
};

}  // namespace

Lines contents_checks(Draft& draft, const ContentsTable& table, const Subject& subject, const std::string& holder) {
  return ContentsWalker(draft, subject).walk_message(table, holder);
}

}  // namespace sigverdict::importer
