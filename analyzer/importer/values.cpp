// The value column of "Specific message contents".
#include <fmt/core.h>

#include "analyzer/importer/contents.h"
#include "analyzer/importer/phrases.h"
#include "analyzer/language/field_search.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

// The bits of an element with parts are those of its number only if they are too few to reach another part.
std::optional<std::string> bits_check(MessageContents& contents, const Place& place, const std::string& bits) {
  constexpr std::size_t octet = 8;
  constexpr std::size_t unit_bits = 3;
  constexpr std::size_t longest = 62;
  const FieldSpec& field = *place.field;
  const std::size_t parts = contents.members(field).size();
  if (field.type == FieldType::duration && bits.size() == octet && parts == 2) {
    return fmt::format("{0}.unit == '{1}'B and {0}.timer_value == '{2}'B", place.path, bits.substr(0, unit_bits),
                       bits.substr(unit_bits));
  }
  if (field.type == FieldType::bytes && parts == 0 && bits.size() % octet == 0) {
    std::string octets;
    for (std::size_t at = 0; at < bits.size(); at += octet)
      octets += fmt::format("{:02X}", parse_integer(bits.substr(at, octet), 2).value_or(0));
    return fmt::format("doubt {} == '{}'H", place.path, octets);
  }
  if (bits.size() > longest) return std::nullopt;
  if (field.type == FieldType::number) {
    const bool is_whole = parts <= 1 || bits.size() <= unit_bits;
    return fmt::format("{}{} == '{}'B", is_whole ? "" : "doubt ", place.path, bits);
  }
  if (parts != 1 || contents.members(field).front()->type != FieldType::number) return std::nullopt;
  return fmt::format("doubt {}.{} == '{}'B", place.path, contents.members(field).front()->name, bits);
}

std::optional<std::string> name_check(MessageContents& contents, const Place& place, const std::string& value) {
  const std::string wanted = plain_spelling(value);
  for (const NamedValue& named : place.field->values) {
    if (plain_spelling(named.name) == wanted || (!named.words.empty() && plain_spelling(named.words) == wanted))
      return fmt::format("{} == {}", place.path, named.name);
  }
  for (const FieldSpec* member : contents.members(*place.field)) {
    if (place.field->list) break;
    if (member->name == value) return fmt::format("{}.{} present", place.path, member->name);
    // An element of NAS has the values of its parts.
    for (const NamedValue& named : member->values) {
      if (plain_spelling(named.name) == wanted && !has_phrase("truth", wanted))
        return fmt::format("{}.{} == {}", place.path, member->name, named.number);
    }
  }
  return std::nullopt;
}

// A report of RRC repeats what the network configured, but under levels of its own. The longest end of the path that
// the earlier message has is meant.
std::optional<std::string> repeated_value_check(const Draft& draft, const Place& place, const Bound& source) {
  const std::vector<std::string> levels = split_result(replaced(place.path, ".", " ; "));
  for (auto from = levels.begin(); from != levels.end(); ++from) {
    Place other = root_of(draft, {*source.stack.back(), source});
    for (auto level = from; level != levels.end(); ++level) other = member_of(draft, other, *level);
    if (other.field == nullptr || other.field->type != place.field->type) continue;
    const std::string earlier = source.name + '.' + other.path;
    return place.field->list ? fmt::format("same_order({}, {})", place.path, earlier) : place.path + " == " + earlier;
  }
  return std::nullopt;
}

// "The same as in step 3", "the value indicated in SERVICE REQUEST".
std::optional<std::string> earlier_value_check(const Draft& draft, const Subject& subject, const Place& place,
                                               std::string text) {
  if (!has_phrase("same_value", text) || has_phrase("other_value", text) || place.field->type == FieldType::group)
    return std::nullopt;
  const std::vector<LabelRange> steps = label_ranges(phrase_result("step_list", text));
  const Stack named = draft.names.take_from(text, system_of(subject.kind));
  if (steps.size() > 1 || named.size() > 1 || (steps.empty() && named.empty())) return std::nullopt;
  const std::string path = subject.is_outer() ? place.path.substr(place.path.find('.') + 1) : place.path;
  const Bound* source = nullptr;
  for (const Bound& earlier : draft.bound) {
    const auto has_field = [&](const MessageKind* kind) {
      const FieldSpec* root = kind->protocol == subject.kind.protocol ? draft.vocabulary.contents->of(*kind) : nullptr;
      return root != nullptr &&
             find_ways(*draft.vocabulary.contents, *root, path.substr(0, path.find('.'))).size() == 1;
    };
    if ((!steps.empty() && !earlier.steps.holds(steps[0].from)) ||
        (!named.empty() && std::ranges::count(earlier.stack, named[0]) == 0) ||
        std::ranges::none_of(earlier.stack, has_field))
      continue;
    // Of a called procedure the first message that has the field, and of a kind the last.
    if (source == nullptr || steps.empty()) source = &earlier;
  }
  if (source == nullptr && depth_of(subject.kind) == 0 && !named.empty() && !steps.empty()) {
    const Bound* configuring = draft.earlier(named[0]->full_name() + " in " + steps[0].from);
    if (configuring != nullptr) return repeated_value_check(draft, place, *configuring);
  }
  if (source == nullptr) return std::nullopt;
  if (const std::optional<Match> parts = find_phrase("same_parts", path))
    return replaced(replaced(parts->result, "$f", place.path), "$o",
                    fmt::format("{}.{}.{}", source->name, subject.kind.protocol->name, path));
  return fmt::format("{}{} == {}.{}.{}", place.field->type == FieldType::number ? "" : "doubt ", place.path,
                     source->name, subject.kind.protocol->name, path);
}

// "GUTI-2" has the value that it first had in the test, and two such names have two values.
std::string symbol_checks(Draft& draft, const Subject& subject, const std::string& symbol) {
  const std::string field = subject.kind.protocol->name + ".identity.tmsi";
  const auto [first, is_new] = draft.symbols.try_emplace(symbol, subject.message);
  if (subject.sender() == Direction::downlink) {
    if (first->second.sender == Direction::uplink) first->second = subject.message;
    return field + " present";
  }
  const Bound& source = first->second;
  if (!is_new)
    return fmt::format("{}{} == {}.{}", source.sender == Direction::uplink ? "doubt " : "", field, source.name, field);
  std::vector<std::string> checks;
  const Bound* assigning = draft.earlier(phrase_result("assigns_identity", subject.kind.protocol->name));
  for (const auto& [name, other] : draft.symbols) {
    if (name == symbol) continue;
    checks.push_back(fmt::format("doubt {0} != {1}.{0}", field, other.name));
    if (assigning != nullptr && assigning->name == other.name) assigning = nullptr;
  }
  if (assigning != nullptr)
    checks.push_back(fmt::format("doubt {1}.{0} present implies {0} == {1}.{0}", field, assigning->name));
  if (assigning == nullptr) draft.unchecked.push_back(fmt::format("The value of {}, which no step assigns.", symbol));
  return joined(checks, " ; ");
}

// One table for two requests says how the UE chooses a value each time, and not that it chooses the same.
bool is_chosen_anew(const Draft& draft, const Subject& subject, const std::string& label, const std::string& first) {
  const Bound& message = subject.message;
  const auto earlier =
      std::ranges::find_if(draft.bound, [&](const Bound& one) { return first.starts_with(one.name + '.'); });
  if (earlier == draft.bound.end() || message.sender != Direction::uplink ||
      earlier->stack.back() != message.stack.back())
    return false;
  return std::ranges::any_of(draft.test.contents, [&](const ContentsTable& table) {
    const auto has_label = [&](const Element& element) { return element.value.starts_with(label); };
    const StepTable& steps = draft.test.tables.front();
    return std::ranges::any_of(table.elements, has_label) && names_step(draft.test, table, steps, earlier->steps) &&
           names_step(draft.test, table, steps, message.steps);
  });
}

// "PTI-1" is whatever the field was where the test first named it so.
std::string label_check(Draft& draft, const Subject& subject, const Place& place, const std::string& label) {
  const std::string field = subject.kind.protocol->name + '.' + place.field->name;
  const auto [first, is_new] = draft.labels.try_emplace(label, subject.message.name + '.' + field);
  if (is_chosen_anew(draft, subject, label, first->second)) first->second = subject.message.name + '.' + field;
  return is_new || first->second.starts_with(subject.message.name + '.') ? place.path + " present"
                                                                         : place.path + " == " + first->second;
}

// What only the test system's configuration tells is a parameter. Without it, the check is INCONC.
std::optional<std::string> with_settings(Draft& draft, Direction sender, std::string result) {
  const bool is_of_ue = take_phrase("needs_ue", result) || has_phrase("setting_check", result);
  if (is_of_ue && sender != Direction::uplink) return std::nullopt;
  if (take_phrase("needs_one_plmn", result) && has_phrase("other_plmn", draft.test.conditions)) return std::nullopt;
  while (const std::optional<Match> setting = find_phrase("setting_check", result)) {
    const std::string name = lower_case(replaced((*setting)[2], "-", ""));
    draft.parameters[name] = "number";
    result.replace(setting->begin, setting->end - setting->begin,
                   fmt::format("known({1}) implies {0} == {1} ; {0} present ; "
                               "doubt known({1}) because \"--param {1} gives the test system's value\"",
                               (*setting)[1], name));
  }
  return result;
}

/// Checks as one condition.
struct Condition {
  std::string text;  ///< Empty if anything will do.
  bool is_doubtful = false;
};

std::optional<Condition> as_condition(const Draft& draft, const std::optional<std::string>& result) {
  if (!result) return std::nullopt;
  Condition condition;
  std::vector<std::string> parts;
  for (const Line& line : check_lines(draft, *result, Direction::uplink, "")) {
    if (line.fallback.empty() || line.text.find(" because ") != std::string::npos) return std::nullopt;
    const bool doubts = line.text.starts_with("doubt ");
    condition.is_doubtful |= doubts;
    const std::string text = line.text.substr(doubts ? line.text.find(' ') + 1 : 0);
    parts.push_back(has_phrase("loose_operator", text) ? '(' + text + ')' : text);
  }
  condition.text = joined(parts, " and ");
  return condition;
}

Condition any_of(const std::vector<Condition>& conditions) {
  Condition any;
  std::vector<std::string> parts;
  for (const Condition& condition : conditions) {
    if (condition.text.empty()) return {};
    any.is_doubtful |= condition.is_doubtful;
    if (std::ranges::count(parts, condition.text) == 0) parts.push_back(condition.text);
  }
  any.text = joined(parts, " or ");
  return any;
}

// Bits whose comment is the name of another value are a misprint, or the comment is.
bool contradicts(const FieldSpec& field, const std::string& check, const std::string& comment) {
  const auto number = number_check(check);
  const std::string name = plain_spelling(comment);
  const auto is_named = [&](const NamedValue& value) {
    return !name.empty() && (plain_spelling(value.name) == name || plain_spelling(value.words) == name);
  };
  const auto is_meant = [&](const NamedValue& value) { return is_named(value) && value.number == number->second; };
  return number && std::ranges::any_of(field.values, is_named) && std::ranges::none_of(field.values, is_meant);
}

std::optional<std::string> one_value_check(Draft& draft, const Subject& subject, const Place& place,
                                           const std::string& value) {
  MessageContents& contents = *draft.vocabulary.contents;
  const bool is_nas = depth_of(subject.kind) > 0;
  const char* bare = is_nas ? "bare_bits" : "long_bits";
  if (const std::optional<Match> bits = find_phrase(has_phrase("bits", value) ? "bits" : bare, value))
    return bits_check(contents, place, replaced((*bits)[1], " ", ""));
  if (const std::optional<Match> label = find_phrase("value_label", place.field->name + " = " + value))
    return label_check(draft, subject, place, label->result);
  if (const std::optional<Match> known = find_phrase("value", place.field->name + " = " + value)) {
    const bool needs_number = known->result.find("$n") != std::string::npos;
    if (needs_number && place.field->type != FieldType::number) return std::nullopt;
    const std::string& path = place.field->wrapper && !place.path.ends_with(']') ? place.exact_path : place.path;
    std::string result = replaced(replaced(known->result, "$f", path), "$n", path);
    result = replaced(result, "$p", subject.kind.protocol->name);
    if (const std::optional<Match> symbol = take_phrase("symbol_check", result)) {
      const std::string checks = symbol_checks(draft, subject, (*symbol)[1]);
      result += checks.empty() ? "" : " ; " + checks;
    }
    return with_settings(draft, subject.sender(), result);
  }
  if (std::optional<std::string> named = name_check(contents, place, phrase_result("unquoted", value))) return named;
  return earlier_value_check(draft, subject, place, value);
}

}  // namespace

std::string source_of(const Element& element) {
  const std::string name = replaced(element.name, "{", "");
  return one_line(
      fmt::format("{}: {} {}", name, element.value, element.condition.empty() ? "" : "if " + element.condition));
}

std::optional<std::string> value_check(Draft& draft, const Subject& subject, const Place& place,
                                       const Element& element) {
  std::string value = element.value;
  take_phrases("value_noise", value);
  if (has_phrase("unchecked_value", value) || has_phrase("coding_element", element.name)) return "";
  if (const std::optional<Match> known = find_phrase("whole_row", element.name + " = " + value))
    return replaced(known->result, "$p", subject.kind.protocol->name);
  if (place.field == nullptr) return std::nullopt;
  if (place.bit > 0) {
    const std::optional<Match> flag = find_phrase("flag_value", value);
    return flag ? std::optional(
                      fmt::format("{}{} bit {}", flag->result.empty() ? "" : flag->result + ' ', place.path, place.bit))
                : std::nullopt;
  }
  if (std::optional<std::string> whole = one_value_check(draft, subject, place, value)) {
    if (!contradicts(*place.field, *whole, element.comment)) return whole;
    return subject.sender() == Direction::uplink ? std::optional("doubt " + *whole) : std::nullopt;
  }
  const std::vector<std::string> choices = split_result(replaced(value, " or ", " ; "));
  std::vector<Condition> conditions;
  for (const std::string& choice : choices) {
    const std::optional<Condition> condition =
        choices.size() > 1 ? as_condition(draft, one_value_check(draft, subject, place, choice)) : std::nullopt;
    if (!condition) return std::nullopt;
    conditions.push_back(*condition);
  }
  const Condition any = any_of(conditions);
  return (any.is_doubtful ? "doubt " : "") + any.text;
}

Lines variant_checks(Draft& draft, const Subject& subject, const Place& place, const std::vector<Element>& rows) {
  std::vector<std::string> sources;
  for (const Element& row : rows) sources.push_back(source_of(row));
  const std::string source = joined(sources, "; ");
  Lines lines;
  const auto add = [&](const Condition& condition, const std::string& before = "") {
    if (condition.text.empty()) return;
    const bool doubts = (condition.is_doubtful || place.is_doubtful) && !before.starts_with("doubt ");
    lines.push_back(check_line((doubts ? "doubt " : "") + before + condition.text, subject.sender(), source));
  };
  std::vector<Condition> all;
  std::vector<Condition> usual;
  std::vector<std::pair<std::string, Condition>> under_pics;
  bool is_settled = true;
  for (const Element& row : rows) {
    const std::optional<Condition> check = as_condition(draft, value_check(draft, subject, place, row));
    if (!check) return {not_understood(subject.sender(), source)};
    all.push_back(*check);
    const std::optional<std::string> pics = draft.pics_condition(row.condition);
    if (pics) under_pics.emplace_back(*pics, *check);
    if (row.condition.empty()) usual.push_back(*check);
    is_settled &= pics || row.condition.empty();
  }
  if (rows.size() > 1) add(any_of(all));
  if (std::ranges::all_of(all, [](const Condition& condition) { return condition.text.empty(); })) return lines;
  if (!is_settled) lines.push_back(not_understood(subject.sender(), source));
  if (!is_settled || under_pics.empty()) return lines;

  std::vector<std::string> conditions;
  for (const auto& [pics, check] : under_pics) {
    conditions.push_back(pics);
    add(check, fmt::format("{} and ({}) implies ", are_known(pics), pics));
  }
  const std::string any_pics = joined(conditions, " or ");
  if (!usual.empty()) add(any_of(usual), fmt::format("{} and not ({}) implies ", are_known(any_pics), any_pics));
  // Without the PICS, only the usual value passes. Where each has a PICS of its own, any of them does.
  if (subject.sender() == Direction::uplink && (!usual.empty() || rows.size() == 1))
    add(usual.empty() ? all.front() : any_of(usual), fmt::format("doubt {} or ", are_known(any_pics)));
  return lines;
}

}  // namespace sigverdict::importer
