// The part of RuleWriter that gathers the checks of a message, and finds the words of its row that none accounts for.
#include <fmt/core.h>

#include <utility>

#include "analyzer/importer/phrases.h"
#include "analyzer/importer/rule_writer.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

bool mentions(const Lines& checks, const std::string& text) {
  return std::ranges::any_of(
      checks, [&](const Line& line) { return !line.fallback.empty() && line.text.find(text) != std::string::npos; });
}

std::vector<std::string> words_of(std::string_view text) {
  std::vector<std::string> words;
  while (!text.empty()) words.emplace_back(take_until(text, ' '));
  return words;
}

// Where one field gets two values, either may be the misprint. A table alone may give a list several, but not one item.
void doubt_contradictions(Lines& checks, std::size_t from_tables, Direction sender) {
  std::map<std::string, std::set<std::int64_t>> values;
  std::set<std::string> single;
  for (std::size_t i = 0; i < checks.size(); ++i) {
    const auto number = number_check(checks[i].text);
    if (!number) continue;
    values[number->first].insert(number->second);
    if (i >= from_tables || has_phrase("item_field", number->first)) single.insert(number->first);
  }
  for (Line& check : checks) {
    const auto number = number_check(check.text);
    if (!number || !single.contains(number->first) || values[number->first].size() < 2) continue;
    sender == Direction::uplink ? void(check.text.insert(0, "doubt ")) : void(check = {check.fallback});
  }
}

/// Reads "including X", "without X" and "X set to Y", where the vocabulary has an element X.
class ClaimReader {
 public:
  ClaimReader(Draft& draft, const Bound& message, const std::string& source, Lines& checks)
      : draft_(draft), message_(message), source_(source), checks_(checks) {}

  void read(std::string& prose) {
    if (has_phrase("conditional_claim", prose)) return;
    for (const Match& claim : all_phrases("value_claim", prose)) {
      std::vector<std::string> words = words_of(one_line(claim[1]));
      for (; !words.empty(); words.erase(words.begin())) {
        const std::string name = joined(words, " ");
        if (!add(name, claim.result)) continue;
        cut(prose, claim[0].substr(std::min(claim[0].find(name), claim[0].size())));
        break;
      }
    }
    for (const Match& claim : all_phrases("presence_claim", prose)) {
      std::string rest = claim[1];
      while (take_element(rest, claim.result)) take_phrase("list_separator", rest);
      if (rest != claim[1]) cut(prose, claim[0], rest);
    }
  }

 private:
  static void cut(std::string& prose, const std::string& words, const std::string& left = "") {
    if (const std::size_t at = words.empty() ? std::string::npos : prose.find(words); at != std::string::npos)
      prose = one_line(prose.replace(at, words.size(), ' ' + left + ' '));
  }

  bool take_element(std::string& text, const std::string& value) {
    const std::optional<Match> start = find_phrase("element_words", text);
    for (std::vector<std::string> words = words_of(start ? (*start)[0] : ""); !words.empty(); words.pop_back()) {
      const std::string name = joined(words, " ");
      if (has_phrase("qualifies_element", text.substr(name.size())) || !add(name, value)) continue;
      text = one_line(text.substr(name.size()));
      return true;
    }
    return false;
  }

  bool add(const std::string& name, const std::string& value) {
    if (!has_phrase("element_like", name)) return false;
    for (auto kind = message_.stack.rbegin(); kind != message_.stack.rend(); ++kind) {
      const Subject subject{**kind, message_};
      const Place place = member_of(draft_, root_of(draft_, subject), name);
      if (place.field == nullptr || place.field->wrapper) continue;
      const bool is_absent = has_phrase("ends_element", value);
      // The table goes before the prose.
      const bool is_doubted =
          !is_absent && std::ranges::count(checks_, "doubt " + place.path + " present", &Line::text) > 0;
      if (mentions(checks_, place.path) && !is_doubted) return !is_absent || mentions(checks_, place.path + " absent");
      // A flag is there whatever its value.
      const bool is_part = depth_of(**kind) > 0 && std::ranges::count(place.path, '.') > (subject.is_outer() ? 1 : 0);
      const std::optional<std::string> result = value_check(draft_, subject, place, {.name = name, .value = value});
      if (!result || (is_part && (is_absent || result->ends_with(" present")))) return false;
      const bool doubts = place.is_doubtful && !result->starts_with("doubt ") && !result->empty();
      append(checks_, check_lines(draft_, (doubts ? "doubt " : "") + *result, message_.sender, source_));
      return true;
    }
    return false;
  }

  Draft& draft_;
  const Bound& message_;
  const std::string& source_;
  Lines& checks_;
};

}  // namespace

// Tables at these steps that are about a message in a container, or about an element that no other table leads to.
Lines RuleWriter::part_checks(const Row& row, const Subject& subject, const LabelRange& steps) {
  Lines checks;
  std::string own_elements;
  const std::vector<const ContentsTable*> own_tables = tables_for(draft_, *table_, row, steps, subject.kind);
  for (const ContentsTable* own : own_tables) {
    for (const Element& element : own->elements) own_elements += element.value.empty() ? "" : element.name + ' ';
  }
  for (const ContentsTable& table : test_.contents) {
    const std::string holder =
        phrase_result("container", fmt::format("{} {} {}{}", subject.kind.full_name(), plain_spelling(table.name),
                                               own_elements, table.derivation));
    const bool is_free = subject.sender() == Direction::uplink && depth_of(subject.kind) == 0 &&
                         draft_.names.meanings(table.name).empty() && !draft_.used_tables.contains(&table);
    if (holder.empty() && !is_free) continue;
    // A message that is sent in a container here, and by itself at another step, names both.
    const auto holds_it = [&](const ContentsTable* own) { return !holder.empty() && refers_to(table, *own); };
    if (!names_step(test_, table, *table_, steps) &&
        !(has_phrase("step_list", table.place) && std::ranges::any_of(own_tables, holds_it)))
      continue;
    if (holder.empty()) {
      if (member_of(draft_, root_of(draft_, subject), table.name).field != nullptr)
        append(checks, contents_checks(draft_, table, subject, table.name));
    } else if (!row.message.empty()) {
      append(checks, contents_checks(draft_, table, subject, holder));
    }
  }
  return checks;
}

// `prose` is empty for a step of a called procedure, which has its default contents there.
Lines RuleWriter::table_checks(const Row& row, const Bound& message, const LabelRange& steps,
                               const std::string& prose) {
  Lines checks;
  for (const MessageKind* kind : message.stack) {
    const Subject subject{*kind, message};
    std::vector<const ContentsTable*> tables = tables_for(draft_, *table_, row, steps, *kind);
    if (kind->protocol->name == "sip") {
      append(checks, sip_checks(draft_, tables, subject, prose));
      continue;
    }
    for (const ContentsTable* table : tables) {
      draft_.used_tables.insert(table);
      tables.size() == 1
          ? append(checks, contents_checks(draft_, *table, subject))
          : checks.push_back(not_understood(message.sender,
                                            fmt::format("table {}, one of several for this message", table->number)));
    }
    append(checks, part_checks(row, subject, steps));
  }
  return checks;
}

void RuleWriter::prose_checks(const Row& row, std::string& prose, const Bound& message, Lines& checks) {
  const std::size_t from_tables = checks.size();
  for (const MessageKind* kind : message.stack) {
    // A row of the table of phrases names the messages that it is for, before the prose.
    const std::string mark = '[' + kind->full_name() + "] ";
    while (const std::optional<Match> phrase = find_phrase("prose", mark + prose)) {
      if (phrase->begin < mark.size() || phrase->end <= phrase->begin) break;
      prose.erase(phrase->begin - mark.size(), phrase->end - phrase->begin);
      append(checks, check_lines(draft_, phrase->result, message.sender, row.prose));
    }
  }
  if (message.stack.back()->protocol->name != "sip") ClaimReader(draft_, message, row.prose, checks).read(prose);
  doubt_contradictions(checks, from_tables, message.sender);
}

// An answer repeats the identifiers of its request, where only one request can be meant.
void RuleWriter::answer_checks(const Bound& message, Lines& checks) const {
  for (const MessageKind* kind : message.stack) {
    const std::vector<std::string> echo = split_result(phrase_result("echoed_fields", kind->full_name()));
    std::vector<const Bound*> requests;
    for (std::size_t i = in_sequence_from_; i < draft_.bound.size() && !echo.empty(); ++i) {
      const Bound& earlier = draft_.bound[i];
      const auto asks = [&](const MessageKind* request) { return request->full_name() == echo.front(); };
      if (std::ranges::count(earlier.stack, kind) > 0) requests.clear();
      if (std::ranges::any_of(earlier.stack, asks)) requests.push_back(&earlier);
    }
    for (std::size_t i = 1; i < echo.size() && requests.size() == 1; ++i) {
      const std::string path = kind->protocol->name + '.' + echo[i];
      if (!mentions(checks, echo[i] + " =="))
        checks.push_back({fmt::format("{0} == {1}.{0}", path, requests[0]->name), std::string(unchecked_mark) + path});
    }
  }
}

// Without a security context, all but a few elements come later, in the NAS message container: TS 24.501 4.4.6.
void RuleWriter::postpone(const Row& row, const Bound& message, Lines& checks) {
  const auto is_kind = [&](const char* key) {
    return std::ranges::any_of(message.stack,
                               [&](const MessageKind* kind) { return has_phrase(key, kind->full_name()); });
  };
  if (is_kind("repeats_request") && postponed_.row != nullptr) {
    repeated_requests_.insert(postponed_.row);
    append(checks, std::exchange(postponed_, {}).checks);
  }
  if (message.sender == Direction::uplink && is_kind("begins_connection")) postponed_ = {};
  if (!is_kind("has_container")) return;
  for (Line& check : checks) {
    const std::optional<Match> element = find_phrase("contained_element", check.text);
    if (!element || check.fallback.empty()) continue;
    std::string inside = check.text;
    inside = replaced(replaced(inside, "5gmm." + element->result, element->result), element->result,
                      "nas_message_container." + element->result);
    postponed_.row = &row;
    postponed_.checks.push_back(
        {fmt::format("if {}.5gmm.security_header == plain {{ {} }}", message.name, inside), check.fallback});
    if (check.text.ends_with(" absent")) continue;
    // A registered UE has a context, so there a plain request needs no reader.
    const std::string unless_repeated = is_registered_ ? phrase_result("needs_context", "") : check.fallback;
    check.text = fmt::format("if 5gmm.security_header == plain {{ {} }} else {{ {} }}", unless_repeated, check.text);
  }
}

// The words of a UE's row that neither its messages, their checks nor a stock phrase accounts for.
std::string RuleWriter::unaccounted(const Row& row, std::string prose, const std::vector<Stack>& stacks,
                                    const Lines& checks) const {
  constexpr int most_rounds = 8;
  std::string known;
  std::string marks;
  const auto add = [&](const ContentsTable& table) {
    known += table.name + table.derivation;
    for (const Element& element : table.elements) known += element.name + element.value + element.comment;
  };
  for (const ContentsTable& table : row.contents) add(table);
  for (const Stack& stack : stacks) {
    for (const MessageKind* kind : stack) {
      marks += '[' + kind->full_name() + ']';
      for (const ContentsTable* table : tables_for(draft_, *table_, row, label_range(row.label), *kind)) {
        add(*table);
        for (const ContentsTable& part : test_.contents) {
          if (refers_to(part, *table)) add(part);
        }
      }
    }
  }
  const std::string outermost = stacks.front().front()->full_name();
  for (const ContentsTable& part : test_.contents) {
    const bool is_part = draft_.names.meanings(part.name).empty() ||
                         has_phrase("container", outermost + ' ' + plain_spelling(part.name) + ' ');
    if (!draft_.used_tables.contains(&part) || !is_part || !names_step(test_, part, *table_, label_range(row.label)))
      continue;
    add(part);
    for (const ContentsTable& inner : test_.contents) {
      if (refers_to(inner, part)) add(inner);
    }
  }
  // Some phrases are for certain messages, or say in other words what a table says.
  prose = marks + (known.empty() ? " " : "[table] ") + prose;
  // A row that begins at the names matches once a round.
  for (int round = 0; round < most_rounds && !take_phrases("filler", prose).empty();) ++round;
  prose.erase(0, prose.find(' '));
  for (const Stack& stack : stacks) {
    for (const MessageKind* kind : stack) known += kind->name + kind->words;
  }
  known = plain_spelling(known + row.message);
  std::vector<std::string> left;
  for (const Match& word : all_phrases("word", prose)) {
    const auto asks_for_it = [&](const Line& check) {
      return check.text.ends_with(" present") && check.text.find('.' + word[0] + "-r") != std::string::npos;
    };
    if (has_phrase("plain_word", word[0]) || std::ranges::any_of(checks, asks_for_it)) continue;
    if (has_phrase("weighty_word", word[0]) || known.find(plain_spelling(word[0])) == std::string::npos)
      left.push_back(word[0]);
  }
  return joined(left, " ");
}

}  // namespace sigverdict::importer
