#pragma once

#include <set>

#include "analyzer/engine/interest.h"

namespace sigverdict {

/// Finds, among the many open runs of one procedure for one UE, those that may not ignore a message. A trunk or a load
/// generator is one UE with thousands of calls.
class RunIndex {
 public:
  using Serial = std::uint64_t;

  void add(Serial run, const std::vector<Interest>& interests);
  void remove(Serial run);
  /// Adds them to `found`, some perhaps twice.
  void find(const Settings& settings, const Message& message, std::vector<Serial>& found) const;

 private:
  using Runs = std::set<Serial>;
  using ByValue = std::map<std::string, Runs>;
  /// Which statements compare which fields.
  using Shape = std::vector<std::pair<const Statement*, std::vector<Interest::Subject>>>;
  struct Group {
    Runs runs;
    std::map<const Expression*, ByValue> by_field;
  };
  struct Member {
    Group* group = nullptr;
    std::vector<std::pair<ByValue*, std::string>> entries;
  };

  static bool find_by_value(const Evaluator& evaluator, const Interest::Subject& subject, const ByValue& runs,
                            std::vector<Serial>& found);

  std::map<Shape, Group> groups_;
  std::map<Serial, Member> members_;
};

}  // namespace sigverdict
