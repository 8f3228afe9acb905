// Finds the elements that a table names in the vocabulary, and the steps that its caption names.
#include "analyzer/importer/contents.h"
#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

std::string below(const std::string& path, const std::string& name) { return path.empty() ? name : path + '.' + name; }

// `path` may have dots.
Place follow(const MessageNames& names, Place place, std::string_view path) {
  while (!path.empty()) {
    const std::vector<FieldWay>& ways = names.ways(*place.field, std::string(take_until(path, '.')));
    if (ways.size() != 1) return {};
    for (const FieldSpec* field : ways[0]) {
      place.is_doubtful |= field != ways[0].back() && !field->wrapper && place.field->list;
      if (!place.field->list) place.exact_path = below(place.exact_path, field->name);
      if (!field->wrapper) place.path = below(place.path, field->name);
      place.field = field;
    }
  }
  return place;
}

// A flag that Wireshark has no name for is a bit of its element, whose value begins at octet 3.
Place flag_in(Place element, const std::string& name) {
  constexpr std::int64_t first_octet = 3;
  constexpr std::int64_t octet_bits = 8;
  const std::string words = element.field->name + ' ' + name;
  const std::string recalled = phrase_result("recalled_flag", words);
  const std::optional<Match> flag = find_phrase("flag_place", words + ' ' + recalled);
  if (!flag || element.field->type != FieldType::bytes) return {};
  element.bit =
      (parse_integer((*flag)[1]).value_or(0) - first_octet) * octet_bits + parse_integer((*flag)[2]).value_or(0);
  element.is_doubtful |= !recalled.empty();
  return element.bit > 0 ? element : Place();
}

}  // namespace

std::ptrdiff_t brace_balance(const Element& element) {
  return std::ranges::count(element.name, '{') - std::ranges::count(element.name, '}');
}

Place root_of(const Draft& draft, const Subject& subject) {
  const std::string prefix = subject.is_outer() ? subject.kind.protocol->name : "";
  MessageContents* contents = draft.vocabulary.contents;
  return {contents != nullptr && system_of(subject.kind) != System::legacy ? contents->of(subject.kind) : nullptr,
          prefix, prefix};
}

Place member_of(const Draft& draft, const Place& parent, const std::string& name) {
  if (parent.field == nullptr || name.empty()) return {};
  std::vector<std::string> spellings{replaced(name, ".", " ")};
  // A name that stands in several places does not mean its like of another release.
  if (draft.names.ways(*parent.field, spellings[0]).size() < 2) {
    for (const Match& stem : fitting_rows("element_stem", name)) spellings.push_back(replaced(stem.result, ".", " "));
  }
  for (std::size_t i = 0, count = spellings.size(); i < count; ++i) {
    for (const Match& alias : fitting_rows("element_alias", spellings[i])) spellings.push_back(alias.result);
  }
  for (const std::string& spelling : spellings) {
    Place place = spelling.empty() ? Place() : follow(draft.names, parent, spelling);
    if (place.field != nullptr) return place;
  }
  return {};
}

Place contained_message(const Draft& draft, const Place& container, const std::string& name) {
  if (container.field == nullptr || container.field->type != FieldType::bytes || draft.names.meanings(name).empty())
    return {};
  // As its type is spelt, it may also be found in a container inside the container.
  const Place alternative = member_of(draft, container, lower_case(name));
  return alternative.field != nullptr ? alternative : member_of(draft, container, name);
}

Place place_of(const Draft& draft, const Subject& subject, const Place& parent, std::size_t& items,
               const Element& element) {
  const std::optional<Match> parts = find_phrase("element", element.name);
  if (!parts || parent.field == nullptr) return {};
  MessageContents& contents = *draft.vocabulary.contents;
  const std::string name = one_line((*parts)[1]);
  const std::string& index = (*parts)[2];
  const bool is_nas = depth_of(subject.kind) > 0;
  const auto item = [&](const Place& list, const std::string& number) {
    return Place{contents.members(*list.field).front(), list.path + '[' + number + ']',
                 list.exact_path + '[' + number + ']', list.is_doubtful || is_nas};
  };
  if (parent.field->list && !contents.members(*parent.field).empty()) {
    Place inside = member_of(draft, item(parent, index.empty() ? "1" : index), name);
    inside.is_doubtful = true;
    const bool is_item = brace_balance(element) != 0 && (!index.empty() || inside.field == nullptr);
    if (inside.field != nullptr && !is_item) return inside;
    if (index.empty() && !is_item) return {};
    return item(parent, index.empty() ? std::to_string(++items) : index);
  }
  Place place = member_of(draft, parent, name);
  if (place.field == nullptr && parent.bit == 0) {
    if (Place flag = flag_in(parent, name); flag.field != nullptr) return flag;
  }
  // Two releases of a message may each have it, and then only the levels of the coding tell which is meant.
  const Place root = root_of(draft, subject);
  if (place.field != nullptr && parent.path == root.path && !contents.members(*place.field).empty() &&
      draft.names.ways(*root.field, place.field->name).size() > 1)
    return {place.field, place.exact_path, place.exact_path, place.is_doubtful};
  // RRC's tables spell out each level, so one that was skipped may be a misprint.
  const auto levels = [](const Place& of) { return std::ranges::count(of.path, '.') + (of.path.empty() ? 0 : 1); };
  place.is_doubtful |= !is_nas && levels(place) > levels(parent) + 1;
  if ((place.field == nullptr || !place.field->list) && has_phrase("list_type", element.name)) {
    // A list is often called by the type of its items.
    std::vector<const FieldSpec*> lists = contents.members(*parent.field);
    std::erase_if(lists, [](const FieldSpec* other) { return !other->list; });
    if (lists.size() == 1 && (!parent.field->wrapper || parent.path.ends_with(']')))
      place = member_of(draft, parent, lists[0]->name);
  }
  if (index.empty() || place.field == nullptr) return place;
  if (place.field->list && !contents.members(*place.field).empty()) return item(place, index);
  place.is_doubtful |= !parent.path.ends_with('[' + index + ']');
  return place;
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

bool names_step(const TestCase& test, const ContentsTable& contents, const StepTable& table, const LabelRange& steps) {
  return std::ranges::any_of(named_steps(test, contents, table),
                             [&](const LabelRange& range) { return range.overlaps(steps); });
}

bool refers_to(const ContentsTable& table, const ContentsTable& parent) {
  return std::ranges::count(all_phrases("table_number", table.place), parent.number, &Match::result) > 0;
}

std::vector<const ContentsTable*> tables_for(const Draft& draft, const StepTable& table, const Row& row,
                                             const LabelRange& steps, const MessageKind& kind) {
  const auto is_of_kind = [&](const ContentsTable& contents) { return draft.names.may_mean(contents.name, kind); };
  // A table may name, in place of a step, the table of the message that carries it.
  const auto is_at = [&](const ContentsTable& contents, const LabelRange& label) {
    const auto carries_it = [&](const ContentsTable& outer) {
      return refers_to(contents, outer) && !is_of_kind(outer) && names_step(draft.test, outer, table, label);
    };
    return has_phrase("step_list", contents.place) ? names_step(draft.test, contents, table, label)
                                                   : std::ranges::any_of(draft.test.contents, carries_it);
  };
  std::vector<LabelRange> labels{steps};
  // A table that still names a step which has become Void means the one before it.
  const auto own = std::ranges::find_if(table.rows, [&](const Row& other) { return &other == &row; });
  if (own != table.rows.end() && own + 1 != table.rows.end() && has_phrase("void", own[1].prose))
    labels.push_back(label_range(own[1].label));
  std::vector<const ContentsTable*> found;
  std::vector<const ContentsTable*> general;
  for (std::size_t i = 0; i < labels.size() && found.empty(); ++i) {
    for (const ContentsTable& contents : draft.test.contents) {
      if (!is_of_kind(contents)) continue;
      if (is_at(contents, labels[i])) found.push_back(&contents);
      if (i == 0 && has_phrase("every_step", contents.place)) general.push_back(&contents);
    }
  }
  if (found.empty()) found = general;
  for (const ContentsTable& contents : row.contents) {
    if (is_of_kind(contents) && (found.empty() || kind.protocol->name == "sip")) found.push_back(&contents);
  }
  return found;
}

}  // namespace sigverdict::importer
