#include "analyzer/language/rule_set.h"

#include <fmt/core.h>

#include <filesystem>

#include "analyzer/language/message_rule_compiler.h"
#include "analyzer/language/procedure_compiler.h"
#include "model/embedded_file.h"
#include "model/error.h"
#include "model/strings.h"
#include "model/text_file.h"

namespace sigverdict {

std::span<const EmbeddedFile> embedded_rules();

/// Compiles each procedure after those that it calls.
class RuleSet::Linker {
 public:
  Linker(RuleSet& set, const Vocabulary& vocabulary) : set_(set), vocabulary_(vocabulary) {}

  void add(SourceFile file, bool is_own) {
    file.text = plain_punctuation(file.text);
    const SourceFile& kept = set_.files_.emplace_back(std::move(file));
    const std::size_t errors = set_.diagnostics_.error_count();
    const Node& tree = trees_.emplace_back(parse_rule_file(kept, set_.diagnostics_));
    const bool parsed = errors == set_.diagnostics_.error_count();
    if (parsed && tree.children.empty()) set_.diagnostics_.error(tree.range, "the file holds no procedure");
    for (const Node& item : tree.children) {
      if (item.kind == Node::Kind::remark || item.kind == Node::Kind::message_rule) {
        message_rules_.push_back({&item, is_own});
        if (item.kind == Node::Kind::message_rule) define(named_message_rules_[key_of(item)], item, item[1], is_own);
        continue;
      }
      const bool is_template = item.kind == Node::Kind::template_;
      const std::string name(item[0].text());
      define((is_template ? template_definitions_ : definitions_)[name], item, item[0], is_own);
      if (is_template) templates_[name] = &item;
    }
  }

  void link() {
    for (const auto& [id, definition] : definitions_) {
      const Procedure* procedure = compiled((*definition.node)[0]);
      if (definition.is_own) set_.own_.push_back(procedure);
    }
    std::stable_partition(message_rules_.begin(), message_rules_.end(), std::mem_fn(&Definition::is_own));
    for (const Definition& definition : message_rules_) {
      const Node& node = *definition.node;
      if (node.kind == Node::Kind::remark || named_message_rules_[key_of(node)].node == &node)
        compile_message_rule(node, set_.message_rules_.emplace_back(), vocabulary_, set_.diagnostics_);
    }
  }

 private:
  struct Definition {
    const Node* node = nullptr;
    bool is_own = false;
  };

  static std::string key_of(const Node& rule) { return fmt::format("{} {}", rule[0].text(), rule[1].text()); }

  void define(Definition& definition, const Node& item, const Node& name, bool is_own) {
    if (definition.node != nullptr && definition.is_own == is_own) {
      set_.diagnostics_.error(
          name.range, fmt::format("'{}' is already defined at {}", name.text(), (*definition.node)[0].range.place()));
    }
    definition = {&item, is_own};
  }

  const Procedure* compiled(const Node& identifier) {
    const std::string id(identifier.text());
    if (const auto caller = std::ranges::find(in_progress_, id); caller != in_progress_.end()) {
      set_.diagnostics_.error(identifier.range, fmt::format("calls go in a cycle: {} > {}",
                                                            joined({caller, in_progress_.end()}, " > "), id));
      return nullptr;
    }
    if (const Procedure* known = set_.find(id)) return known;
    const auto definition = definitions_.find(id);
    if (definition == definitions_.end()) {
      std::vector<std::string> ids;
      for (const auto& entry : definitions_) ids.push_back(entry.first);
      set_.diagnostics_.error(identifier.range, fmt::format("unknown procedure '{}'{}", id, did_you_mean(id, ids)));
      return nullptr;
    }
    if (in_progress_.size() > max_call_depth + 1) {
      set_.diagnostics_.error(identifier.range, fmt::format("calls nest more than {} deep", max_call_depth));
      return nullptr;
    }
    in_progress_.push_back(id);
    Procedure& procedure = set_.procedures_[id];
    compile_procedure(
        *definition->second.node, procedure, vocabulary_, templates_,
        [this](const Node& called) { return compiled(called); }, set_.diagnostics_);
    in_progress_.pop_back();
    return &procedure;
  }

  RuleSet& set_;
  const Vocabulary& vocabulary_;
  std::deque<Node> trees_;
  std::map<std::string, Definition> definitions_;
  std::map<std::string, Definition> template_definitions_;
  std::map<std::string, Definition> named_message_rules_;
  std::vector<Definition> message_rules_;
  ExpressionCompiler::Templates templates_;
  std::vector<std::string> in_progress_;
};

RuleSet::RuleSet(const Vocabulary& vocabulary, std::vector<SourceFile> shipped, std::vector<SourceFile> own) {
  Linker linker(*this, vocabulary);
  for (SourceFile& file : shipped) linker.add(std::move(file), false);
  for (SourceFile& file : own) linker.add(std::move(file), true);
  linker.link();
}

const Procedure* RuleSet::find(std::string_view id) const {
  const auto found = procedures_.find(id);
  return found != procedures_.end() ? &found->second : nullptr;
}

std::vector<const Procedure*> RuleSet::all() const {
  std::vector<const Procedure*> procedures;
  for (const auto& entry : procedures_) procedures.push_back(&entry.second);
  return procedures;
}

std::vector<std::string> RuleSet::ids() const {
  std::vector<std::string> ids;
  for (const auto& entry : procedures_) ids.push_back(entry.first);
  return ids;
}

std::vector<const MessageRule*> RuleSet::message_rules() const {
  std::vector<const MessageRule*> rules;
  for (const MessageRule& rule : message_rules_) rules.push_back(&rule);
  return rules;
}

std::vector<SourceFile> shipped_rule_files() {
  std::vector<SourceFile> files;
  for (const EmbeddedFile& file : embedded_rules()) files.push_back({std::string(file.path), std::string(file.text)});
  return files;
}

std::vector<SourceFile> read_rule_files(const std::vector<std::string>& paths) {
  namespace fs = std::filesystem;
  std::vector<SourceFile> files;
  std::set<std::string> seen;
  for (const std::string& path : paths) {
    std::error_code error;
    std::vector<fs::path> found;
    if (!fs::is_directory(path, error)) found.emplace_back(path);
    for (fs::recursive_directory_iterator entry(path, error), end; !error && entry != end; entry.increment(error)) {
      // Editors and macOS leave hidden files beside the real ones.
      const bool hidden = entry->path().filename().string().starts_with('.');
      if (lower_case(entry->path().extension().string()) == ".rule" && !hidden) found.push_back(entry->path());
    }
    if (found.empty()) throw UserError(path + ": the folder holds no .rule file");
    std::ranges::sort(found);
    for (const fs::path& file : found) {
      const fs::path identity = fs::weakly_canonical(file, error);
      if (!error && !seen.insert(identity.string()).second) continue;
      files.push_back({file.string(), read_text_file(file, max_rule_file_size)});
    }
  }
  return files;
}

}  // namespace sigverdict
