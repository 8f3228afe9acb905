#include "model/vocabulary.h"

#include <algorithm>
#include <stdexcept>

#include "model/strings.h"

namespace sigverdict {
namespace {

template <typename Container>
const typename Container::value_type* find_named(const Container& items, std::string_view name) {
  for (const auto& item : items) {
    if (is_same_text(item.name, name)) return &item;
  }
  return nullptr;
}

}  // namespace

const FieldSpec* FieldSpec::find(std::string_view child) const { return find_named(children, child); }

const FieldSpec& FieldSpec::operator[](std::string_view child) const {
  const FieldSpec* found = find(child);
  if (found == nullptr) throw std::logic_error("no field " + std::string(child) + " in " + name);
  return *found;
}

const NamedValue* FieldSpec::value_of(std::int64_t number) const {
  const auto found = std::ranges::find(values, number, &NamedValue::number);
  return found == values.end() ? nullptr : &*found;
}

const NamedValue* FieldSpec::value_named(std::string_view wanted) const { return find_named(values, wanted); }

std::string plain_spelling(std::string_view name) {
  std::string plain;
  for (const char c : name) {
    if (is_digit(c) || is_lower(to_lower(c))) plain += to_lower(c);
  }
  return plain;
}

std::string MessageKind::full_name() const { return protocol->name + '.' + name; }

const MessageKind* Protocol::find(std::string_view kind) const { return find_named(kinds, kind); }

const Protocol* Vocabulary::find_protocol(std::string_view name) const { return find_named(protocols, name); }

const Stratum* Vocabulary::find_stratum(std::string_view name) const { return find_named(strata, name); }

const MessageKind& Vocabulary::kind(std::string_view full_name) const {
  const std::size_t dot = full_name.find('.');
  const Protocol* protocol = find_protocol(full_name.substr(0, dot));
  const MessageKind* found = protocol != nullptr ? protocol->find(full_name.substr(dot + 1)) : nullptr;
  if (found == nullptr) throw std::logic_error("no message " + std::string(full_name));
  return *found;
}

}  // namespace sigverdict
