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
    if (plain_spelling(named.name) == wanted) return fmt::format("{} == {}", place.path, named.name);
  }
  for (const FieldSpec* member : contents.members(*place.field)) {
    if (!place.field->list && member->name == value) return fmt::format("{}.{} present", place.path, member->name);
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
  const std::string path = subject.is_outer ? place.path.substr(place.path.find('.') + 1) : place.path;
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
  if (source == nullptr) return std::nullopt;
  return fmt::format("{}{} == {}.{}.{}", place.field->type == FieldType::number ? "" : "doubt ", place.path,
                     source->name, subject.kind.protocol->name, path);
}

}  // namespace

std::optional<std::string> value_check(const Draft& draft, const Subject& subject, const Place& place,
                                       const Element& element) {
  if (has_phrase("unchecked_value", element.value)) return "";
  if (place.field == nullptr) return std::nullopt;
  MessageContents& contents = *draft.vocabulary.contents;
  std::string value = element.value;
  if (value.ends_with('.')) value.pop_back();
  if (const std::optional<Match> bits = find_phrase("bits", value))
    return bits_check(contents, place, replaced((*bits)[1], " ", ""));
  if (const std::optional<Match> known = find_phrase("value", place.field->name + " = " + value)) {
    const bool needs_number = known->result.find("$n") != std::string::npos;
    if (needs_number && place.field->type != FieldType::number) return std::nullopt;
    const std::string& path = place.field->wrapper && !place.path.ends_with(']') ? place.exact_path : place.path;
    return draft.with_names(replaced(replaced(known->result, "$f", path), "$n", path));
  }
  if (std::optional<std::string> named = name_check(contents, place, phrase_result("unquoted", value))) return named;
  return earlier_value_check(draft, subject, place, value);
}

}  // namespace sigverdict::importer
