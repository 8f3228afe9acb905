// What `rules fields` prints.
#include <fmt/core.h>
#include <fnmatch.h>

#include <set>

#include "analyzer/authoring/arrow.h"
#include "analyzer/authoring/authoring.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

std::string type_words(const FieldSpec& field) {
  constexpr const char* types[] = {"group", "number", "text", "bytes", "duration"};
  return fmt::format("{}{}", types[static_cast<std::size_t>(field.type)], field.ignore_case ? ", in any case" : "");
}

// Its identifier and criticality can be named, but would stand in the list beside every IE.
bool is_container_of_element(const FieldSpec& field) {
  return field.wrapper && field.members.size() == 3 && field.members[1]->name == "criticality";
}

class FieldList {
 public:
  FieldList(MessageContents* contents, std::string_view pattern)
      : contents_(contents), pattern_(fmt::format("*{}*", pattern)) {}

  void add(const Protocol& protocol) {
    for (const MessageKind& kind : protocol.kinds) {
      // Five hundred status codes would drown the rest.
      const bool is_listed = !is_digit(kind.name[0]) || pattern_.find(kind.name) != std::string::npos;
      if (is_listed) line(kind.full_name(), fmt::format("message {}", arrow(kind.direction)));
    }
    for (const auto& [name, members] : protocol.groups) {
      if (protocol.find(name) != nullptr) continue;
      line(protocol.name + '.' + name,
           fmt::format("messages {} to {}", members.front()->full_name(), members.back()->full_name()));
    }
    add_children(protocol.fields, protocol.name + '.', nullptr);
  }

  void add(const MessageKind& kind) {
    text += fmt::format("{:56} message {}\n", kind.full_name(), arrow(kind.direction));
    add_children(kind.protocol->fields, "", &kind);
    add_contents(kind, "");
  }

  void add_contents(const MessageKind& kind, const std::string& prefix) {
    const FieldSpec* group = contents_ != nullptr ? contents_->of(kind) : nullptr;
    if (group != nullptr && first_places_.emplace(group, "").second) add_members(*group, prefix);
  }

  /// Only those that such a message can hold, if `kind` is given.
  void add_children(const FieldSpec& parent, const std::string& prefix, const MessageKind* kind) {
    for (const FieldSpec& field : parent.children) {
      if (field.hidden || (kind != nullptr && contents_ != nullptr && !contents_->can_hold(*kind, field))) continue;
      add_field(prefix + field.name, field, type_words(field));
      add_children(field, prefix + field.name + '.', kind);
    }
  }

  std::string text;

 private:
  // The levels of the coding are left out, and a type that stands in several places is spelt out at the first.
  void add_members(const FieldSpec& parent, const std::string& prefix) {
    for (const FieldSpec* member : contents_->members(parent)) {
      const FieldSpec& field = member->list ? *contents_->members(*member).front() : *member;
      const std::vector<const FieldSpec*>& members = contents_->members(field);
      const bool is_item = member->wrapper && !members.empty() && members[0]->reach == FieldSpec::Reach::descendant;
      const bool is_level = member->wrapper && !is_item && !parent.list;
      const std::string name = prefix + member->name;
      const bool is_large = members.size() > 4 || std::ranges::any_of(members, [](const FieldSpec* inner) {
                              return !inner->members.empty();
                            });
      const auto [first, is_new] = types_.try_emplace(members, name);
      const bool is_spelt_out = !is_item && (is_new || !is_large);
      std::string what = (member->list ? "list of " : "") + type_words(field);
      if (!is_spelt_out) what += is_item ? ", with the fields beside it" : ", like " + first->second;
      if (!is_level && !is_container_of_element(parent)) add_field(name, field, what);
      if (is_spelt_out) add_members(field, is_level ? prefix : name + '.');
    }
  }

  void add_field(const std::string& name, const FieldSpec& field, const std::string& what) {
    const bool is_shown = line(name, what);
    bool is_named = is_shown;
    for (const NamedValue& value : field.values) {
      if (!is_shown && !matches(value.name)) continue;
      if (!std::exchange(is_named, true)) text += name + '\n';
      text += field.type == FieldType::duration ? fmt::format("    {}\n", value.name)
                                                : fmt::format("    {} = {}\n", value.name, value.number);
    }
  }

  bool matches(const std::string& name) const { return fnmatch(pattern_.c_str(), name.c_str(), FNM_CASEFOLD) == 0; }

  bool line(const std::string& name, std::string_view what) {
    if (matches(name)) text += fmt::format("{:56} {}\n", name, what);
    return matches(name);
  }

  MessageContents* contents_;
  std::string pattern_;
  std::map<const FieldSpec*, std::string> first_places_;
  std::map<std::vector<const FieldSpec*>, std::string> types_;
};

// "nr.RRCRelease" or "RRCRelease", with or without a pattern behind a dot.
std::string message_text(const Vocabulary& vocabulary, std::string_view subject) {
  std::string text;
  for (const Protocol& protocol : vocabulary.protocols) {
    std::string_view pattern = subject;
    if (starts_ignoring_case(pattern, protocol.name + '.')) pattern.remove_prefix(protocol.name.size() + 1);
    const MessageKind* kind = protocol.find(take_until(pattern, '.'));
    if (kind == nullptr) continue;
    FieldList listing(vocabulary.contents, pattern);
    listing.add(*kind);
    text += listing.text;
  }
  return text;
}

}  // namespace

std::string vocabulary_text(const Vocabulary& vocabulary, std::string_view pattern) {
  if (std::string text = message_text(vocabulary, pattern); !text.empty()) return text;
  FieldList listing(vocabulary.contents, pattern);
  for (const Protocol& protocol : vocabulary.protocols) listing.add(protocol);
  listing.add_children(vocabulary.facts, "ue.", nullptr);
  if (!listing.text.empty()) return std::move(listing.text);
  for (const Protocol& protocol : vocabulary.protocols) {
    for (const MessageKind& kind : protocol.kinds)
      listing.add_contents(kind, protocol.stratum->name == "sip" ? "sip." : kind.full_name() + '.');
  }
  return std::move(listing.text);
}

}  // namespace sigverdict
