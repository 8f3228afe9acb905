#include "analyzer/importer/messages.h"

#include <set>

#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {

MessageNames::MessageNames(const Vocabulary& vocabulary) : contents_(vocabulary.contents) {
  for (const Protocol& protocol : vocabulary.protocols) {
    if (!has_phrase("protocol", protocol.name)) continue;
    for (const MessageKind& kind : protocol.kinds) {
      const std::set<std::string> spellings{plain_spelling(kind.name), plain_spelling(kind.words),
                                            plain_spelling(kind.name.substr(0, kind.name.find("-r")))};
      for (const std::string& spelling : spellings)
        (system_of(kind) == System::legacy ? legacy_kinds_ : kinds_).emplace(spelling, &kind);
    }
  }
}

const std::vector<FieldWay>& MessageNames::ways(const FieldSpec& from, const std::string& name) const {
  const auto [entry, is_new] = ways_.try_emplace({&from, name});
  if (is_new) entry->second = find_ways(*contents_, from, name);
  return entry->second;
}

const std::vector<const MessageKind*>& MessageNames::meanings(const std::string& name) const {
  const auto [entry, is_new] = meanings_.try_emplace(name);
  if (is_new) entry->second = look_up(name);
  return entry->second;
}

std::vector<const MessageKind*> MessageNames::look_up(std::string name) const {
  const std::optional<Match> prefix = take_phrase("layer_prefix", name);
  take_phrases("name_noise", name);
  if (const std::optional<Match> alias = find_phrase("message_alias", name)) name = alias->result;
  // RRC spells SecurityModeCommand, and NAS SECURITY MODE COMMAND.
  const bool is_capitals = std::ranges::none_of(name, is_lower);
  std::vector<const MessageKind*> all;
  for (const std::string& spelling : {name, phrase_result("message_twin", name)}) {
    for (auto [entry, end] = kinds_.equal_range(plain_spelling(spelling)); entry != end && !spelling.empty(); ++entry) {
      const MessageKind& kind = *entry->second;
      if (prefix ? prefix->result.find('[' + kind.protocol->name + ']') != std::string::npos
                 : !is_capitals || depth_of(kind) > 0)
        all.push_back(&kind);
    }
  }
  if (!is_capitals && std::ranges::any_of(all, [](const MessageKind* kind) { return depth_of(*kind) == 0; }))
    std::erase_if(all, [](const MessageKind* kind) { return depth_of(*kind) != 0; });
  return all;
}

const MessageKind* MessageNames::legacy_meaning(const std::string& name) const {
  std::string words = name;
  take_phrases("name_noise", words);
  const std::optional<Match> alias = find_phrase("legacy_alias", words);
  const std::string spelling = plain_spelling(alias ? alias->result : words);
  return legacy_kinds_.count(spelling) == 1 ? legacy_kinds_.find(spelling)->second : nullptr;
}

bool MessageNames::may_mean(const std::string& name, const MessageKind& kind) const {
  return system_of(kind) == System::legacy ? legacy_meaning(name) == &kind
                                           : std::ranges::count(meanings(name), &kind) > 0;
}

const MessageKind* MessageNames::find(const std::string& name, System likely) const {
  if (likely == System::legacy) return legacy_meaning(name);
  const std::vector<const MessageKind*>& all = meanings(name);
  const auto fitting = std::ranges::find_if(all, [&](const MessageKind* kind) { return system_of(*kind) == likely; });
  return fitting != all.end() ? *fitting : all.empty() ? nullptr : all.front();
}

std::vector<std::string> MessageNames::split(const std::string& cell) {
  std::vector<std::string> names;
  std::string prefix;
  for (std::string_view rest = cell; !rest.empty();) {
    std::string line = one_line(prefix + std::string(take_until(rest, '\n')));
    prefix = line.ends_with(':') || (!rest.empty() && has_phrase("broken_name", line)) ? line + ' ' : "";
    if (!prefix.empty() || has_phrase("remark_line", line)) continue;
    while (const std::optional<Match> next = find_phrase("next_layer", line)) {
      names.push_back(line.substr(0, next->end));
      line.erase(0, next->end);
    }
    names.push_back(line);
  }
  return names;
}

Stack MessageNames::take_from(std::string& prose, System likely) const {
  Stack found;
  for (const Match& words : all_phrases("message_like", prose)) {
    // Capitals may begin with a word that is not the message's: "the UE REGISTRATION REQUEST".
    for (std::string_view name = words[0]; !name.empty(); take_until(name, ' ')) {
      const MessageKind* kind = find(std::string(name), likely);
      if (kind == nullptr) continue;
      if (std::ranges::count(found, kind) == 0) found.push_back(kind);
      prose.replace(std::min(prose.find(name), prose.size()), name.size(), 1, ' ');
      break;
    }
  }
  return found;
}

System system_of(const MessageKind& kind) {
  const std::string row = phrase_result("protocol", kind.protocol->name);
  if (row.starts_with("CS")) return System::legacy;
  return row.starts_with("5GS") ? System::fifth : row.starts_with("EPS") ? System::fourth : System::unknown;
}

System system_of_cell(std::string_view words, System otherwise) {
  const std::string row = phrase_result("cell_system", words);
  return row.empty() ? otherwise : row == "5GS" ? System::fifth : System::fourth;
}

int depth_of(const MessageKind& kind) {
  const std::string row = phrase_result("protocol", kind.protocol->name);
  return row.empty() ? 2 : row.back() - '0';
}

std::string pattern_text(const Stack& stack, std::string_view separator) {
  std::vector<std::string> names;
  for (const MessageKind* kind : stack) names.push_back(kind->full_name());
  return joined(names, separator);
}

}  // namespace sigverdict::importer
