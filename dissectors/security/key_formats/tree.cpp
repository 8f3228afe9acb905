#include "dissectors/security/key_formats/tree.h"

#include <fmt/core.h>

#include "model/error.h"

namespace sigverdict::key_formats {

void SubscriberTree::open(bool is_list) {
  constexpr std::size_t deepest = 64;
  if (levels_.size() == deepest) throw UserError(fmt::format("{}: it is nested more than {} deep", file_, deepest));
  levels_.push_back({is_list});
}

void SubscriberTree::offer(KeyField field, Candidate candidate) {
  if (levels_.empty() || levels_.back().is_list) return;
  std::optional<Candidate>& held = levels_.back().fields[field];
  const auto rank = [](const Candidate& each) { return std::pair(each.value.empty(), each.distance); };
  if (!held || rank(candidate) < rank(*held)) held = std::move(candidate);
}

void SubscriberTree::add(std::string_view name, std::string_view value, std::size_t line) {
  if (const std::optional<FieldName> known = field_named(name))
    offer(known->field, {normalise(value), line, known->is_second_choice ? 1U : 0U});
}

void SubscriberTree::close() {
  ByField<std::optional<Candidate>> fields = std::move(levels_.back().fields);
  levels_.pop_back();
  const bool has_imsi = fields[KeyField::imsi] || (fields[KeyField::home_network] && fields[KeyField::msin]);
  if (has_imsi && fields[KeyField::k]) {
    const std::size_t line = fields[KeyField::k]->line;
    Record record{line > 0 ? fmt::format("{}, the subscriber at line {}", file_, line)
                           : fmt::format("{}, subscriber {}", file_, subscribers_.size() + 1)};
    for (const KeyField field : key_fields) {
      if (fields[field]) record.values[field] = fields[field]->value;
    }
    return subscribers_.push_back(checked(record));
  }
  for (const KeyField field : key_fields) {
    if (!fields[field]) continue;
    fields[field]->distance += 2;
    offer(field, std::move(*fields[field]));
  }
}

Subscribers SubscriberTree::take() {
  if (subscribers_.empty()) {
    throw UserError(file_ +
                    ": no subscriber in it has both an IMSI (imsi, supi or ueId) and a key (k, key, permanentKeyValue "
                    "or encPermanentKey)");
  }
  return std::move(subscribers_);
}

}  // namespace sigverdict::key_formats
