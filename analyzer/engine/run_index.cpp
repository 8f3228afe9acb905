#include "analyzer/engine/run_index.h"

#include "model/strings.h"

namespace sigverdict {
namespace {

const FieldSpec& spec_of(const Expression& field) { return *field.path.hops.back().field; }

// Equal values have the same key, unless the field has an equality of its own.
std::string key_of(const Expression& field, const Atom& value) {
  if (spec_of(field).equal != nullptr) return std::string(value.text);
  return std::to_string(value.number) + ' ' + lower_case(value.text);
}

}  // namespace

void RunIndex::add(Serial run, const std::vector<Interest>& interests) {
  Shape shape;
  for (const Interest& interest : interests) {
    shape.push_back({interest.ignore, {}});
    for (const auto& [subject, values] : interest.wanted) shape.back().second.push_back(subject);
  }
  Member& member = members_[run];
  member.group = &groups_[std::move(shape)];
  member.group->runs.insert(run);
  for (const Interest& interest : interests) {
    for (const auto& [subject, values] : interest.wanted) {
      ByValue& by_value = member.group->by_field[subject.field];
      for (const Atom& value : values.atoms) {
        std::string key = key_of(*subject.field, value);
        if (by_value[key].insert(run).second) member.entries.emplace_back(&by_value, std::move(key));
      }
    }
  }
}

void RunIndex::remove(Serial run) {
  const auto member = members_.extract(run);
  member.mapped().group->runs.erase(run);
  for (const auto& [by_value, key] : member.mapped().entries) {
    const auto entry = by_value->find(key);
    entry->second.erase(run);
    if (entry->second.empty()) by_value->erase(entry);
  }
}

// False if the message has no value to tell the runs apart by.
bool RunIndex::find_by_value(const Evaluator& evaluator, const Interest::Subject& subject, const ByValue& runs,
                             std::vector<Serial>& found) {
  const Values values = evaluator.values(*subject.field);
  if (values.unknown || (values.atoms.empty() && subject.passes_if_absent)) return false;
  const auto equal = spec_of(*subject.field).equal;
  for (const Atom& value : values.atoms) {
    auto [entry, end] =
        equal != nullptr ? std::pair(runs.begin(), runs.end()) : runs.equal_range(key_of(*subject.field, value));
    for (; entry != end; ++entry) {
      if (equal == nullptr || equal(value.text, entry->first))
        found.insert(found.end(), entry->second.begin(), entry->second.end());
    }
  }
  return true;
}

void RunIndex::find(const Settings& settings, const Message& message, std::vector<Serial>& found) const {
  static const Journal no_variables;
  static const Scope no_scope;
  const Evaluator evaluator(settings, no_variables, no_scope, message);
  for (const auto& entry : groups_) {
    const Group& group = entry.second;
    const auto tells_apart = [&](const Shape::value_type& statement) {
      return picked_layer(statement.first->pattern, message) != nullptr &&
             std::ranges::all_of(statement.second, [&](const Interest::Subject& subject) {
               return find_by_value(evaluator, subject, group.by_field.at(subject.field), found);
             });
    };
    if (std::ranges::none_of(entry.first, tells_apart)) found.insert(found.end(), group.runs.begin(), group.runs.end());
  }
}

}  // namespace sigverdict
