#include "analyzer/language/field_search.h"

#include <set>
#include <unordered_set>

#include "model/strings.h"

namespace sigverdict {
namespace {

class Search {
 public:
  Search(MessageContents& contents, std::string_view name, bool exact)
      : contents_(contents), name_(exact ? std::string(name) : plain_spelling(name)), exact_(exact) {}

  /// Those behind the fewest levels of the coding, and no others.
  std::vector<FieldWay> members_of(const FieldSpec& from) {
    std::vector<FieldWay> level{{}};
    std::unordered_set<const FieldSpec*> seen;
    while (!level.empty() && found_.empty()) {
      std::vector<FieldWay> deeper;
      for (const FieldWay& way : level) {
        for (const FieldSpec* member : contents_.members(way.empty() ? from : *way.back())) {
          const bool is_wanted = matches(*member);
          if (!is_wanted && (!member->wrapper || !seen.insert(member).second)) continue;
          (is_wanted ? found_ : deeper).emplace_back(way).push_back(member);
        }
      }
      level = std::move(deeper);
    }
    return found_;
  }

  std::vector<FieldWay> anywhere_in(const FieldSpec& from) {
    descend(from);
    return found_;
  }

 private:
  bool matches(const FieldSpec& field) const {
    if (exact_) return field.name == name_;
    const auto is_alike = [&](const std::string& name) { return plain_spelling(name) == name_; };
    return is_alike(field.name) || std::ranges::any_of(field.other_names, is_alike);
  }

  // A type that holds itself is entered once.
  void descend(const FieldSpec& from) {
    constexpr std::size_t enough = 6;
    const std::size_t before = found_.size();
    for (const FieldSpec* member : contents_.members(from)) {
      if (found_.size() >= enough || std::ranges::count(way_, member) > 0) continue;
      way_.push_back(member);
      const bool repeats_its_holder = member->wrapper && !member->members.empty() && !from.list &&
                                      member->members.front()->reach == FieldSpec::Reach::descendant;
      if (matches(*member)) {
        found_.push_back(way_);
      } else if (!barren_.contains(member) && !repeats_its_holder) {
        descend(*member);
      }
      way_.pop_back();
    }
    if (found_.size() == before) barren_.insert(&from);
  }

  MessageContents& contents_;
  std::string name_;
  bool exact_;
  FieldWay way_;
  std::unordered_set<const FieldSpec*> barren_;
  std::vector<FieldWay> found_;
};

}  // namespace

std::vector<FieldWay> find_ways(MessageContents& contents, const FieldSpec& from, std::string_view name) {
  for (const bool exact : {true, false}) {
    std::vector<FieldWay> ways = Search(contents, name, exact).members_of(from);
    if (ways.empty()) ways = Search(contents, name, exact).anywhere_in(from);
    if (!ways.empty()) return ways;
  }
  return {};
}

std::string way_text(const FieldWay& way) {
  std::vector<std::string> names;
  for (const FieldSpec* field : way) {
    if (!field->wrapper || field == way.back()) names.push_back(field->name);
  }
  return joined(names, ".");
}

std::vector<std::string> names_below(MessageContents& contents, const FieldSpec& from) {
  std::vector<const FieldSpec*> queue{&from};
  std::unordered_set<const FieldSpec*> seen;
  std::set<std::string> names;
  for (std::size_t i = 0; i < queue.size(); ++i) {
    for (const FieldSpec* member : contents.members(*queue[i])) {
      if (!seen.insert(member).second) continue;
      queue.push_back(member);
      names.insert(member->name);
    }
  }
  return {names.begin(), names.end()};
}

}  // namespace sigverdict
