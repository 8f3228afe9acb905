#pragma once

#include <queue>
#include <unordered_map>

#include "analyzer/engine/gaps.h"
#include "analyzer/engine/message_rules.h"
#include "model/flat_map.h"

namespace sigverdict {

/// A message that a finding's rule picked. It becomes a finding when all that hold it have let go, unless it was told.
struct Mention {
  MessageRules::Entry entry;
  HeldMessage message;
  MessageRules::Entry earlier_entry;
  HeldMessage earlier;  ///< What the rule's `after` took.
  std::size_t holders = 1;
  bool told = false;  ///< By a run, or a later message has withdrawn it.
};
using MentionPtr = std::shared_ptr<Mention>;

/// Applies the rules for findings to messages, and to runs that have ended.
class Finder {
 public:
  using Listener = std::function<void(Finding, const std::shared_ptr<const UeView>&)>;

  Finder(const Settings& settings, const MessageRules& rules, const GapLog& gaps, Listener listener)
      : settings_(settings), rules_(rules), gaps_(gaps), listener_(std::move(listener)) {}

  /// The caller holds each of them once.
  std::vector<MentionPtr> on_message(const HeldMessage& message);
  void release(const MentionPtr& mention);
  std::string text_of(const Mention& mention) const;

  /// Counts a subject's attempts that fail in a row.
  void on_run(const RunResult& run, const std::shared_ptr<const UeView>& ue);
  /// For a run that is not reported, because the network left its table.
  void on_table_left(const RunResult& run, const std::shared_ptr<const UeView>& ue);

  void on_time(Time now);
  /// No further message will come for it.
  void forget(UeId subject);
  void finish();

 private:
  /// A message that `after` took, or a mention that waits for its window to end.
  struct Open {
    MessageRules::Entry entry;
    HeldMessage message;
    MentionPtr mention;
    Time deadline{};
    std::uint64_t earlier_gaps = 0;
  };
  struct Streak {
    std::string test;
    std::size_t failures = 0;
    Time end{};
  };
  using Wake = std::pair<Time, UeId>;

  ClauseReader reader_of(const Mention& mention) const;
  MentionPtr match(const MessageRules::Entry& entry, const HeldMessage& message);
  bool wait(const MentionPtr& mention);
  void keep(Open open);
  void withdraw(std::vector<Open>& open, const Message& message);
  void close(const Open& open, bool window_is_over);
  void tell_of_run(const MessageRule& rule, const RunResult& run, std::string text,
                   const std::shared_ptr<const UeView>& ue);

  const Settings& settings_;
  const MessageRules& rules_;
  const GapLog& gaps_;
  Listener listener_;
  FlatMap<UeId, std::vector<Open>> open_;
  std::priority_queue<Wake, std::vector<Wake>, std::greater<>> wakes_;
  std::unordered_map<UeId, std::vector<Streak>> streaks_;
};

}  // namespace sigverdict
