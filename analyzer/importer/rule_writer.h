#pragma once

#include <functional>
#include <span>

#include "analyzer/importer/contents.h"
#include "analyzer/language/rule.h"

// The third stage: a test case becomes the lines of a rule. flow.cpp has the order of rows, steps.cpp single rows,
// message_steps.cpp those with a message, and calls.cpp those that call a procedure.
namespace sigverdict::importer {

/// Null if no rule has that identifier.
using FindRule = std::function<const Procedure*(std::string_view id)>;

class RuleWriter {
 public:
  RuleWriter(const TestCase& test, const Vocabulary& vocabulary, const MessageNames& names, FindRule find);

  Lines write();
  /// A rule that leaves the whole test to the reader.
  Lines write_unread(std::string_view why);

 private:
  using Rows = std::span<const Row>;
  struct Branch {
    Rows rows;
    std::string condition;  ///< In 3GPP's words.
    bool is_else = false;
  };
  /// What the Message column or the prose names.
  struct Messages {
    std::vector<Stack> stacks;
    Direction sender = Direction::uplink;
    bool is_guess = false;  ///< The name fits both systems.
  };

  Lines declarations(bool has_preamble) const;
  void anchor();
  void unused_tables();

  void sequence(Rows rows, std::size_t depth);
  std::size_t exception(Rows rows, std::size_t depth);
  bool in_parallel(const Row& row, Rows span, std::size_t depth);
  bool repeated(const Row& row, Rows span, std::size_t depth);
  bool other_table(const std::string& number);
  std::size_t branches(Rows rows, std::size_t depth);
  void choice(const std::vector<Branch>& branches, const std::string& remark, std::size_t depth);

  void step(const Row& row);
  bool timer(const Row& row, const std::string& prose);
  bool wait(const Row& row, std::string& prose);
  bool action(const Row& row, const std::string& prose);
  void leave_to_reader(const Row& row, bool may_hold_messages, std::string_view why = {});

  std::optional<Messages> messages_of(const Row& row, std::string& prose);
  void forbidden(const Row& row, std::string prose, const Messages& messages);
  void expected(const Row& row, std::string prose, const Messages& messages);
  std::string time_limit(const Row& row, std::string& prose, Direction sender);
  std::string cell_suffix(std::string& prose, bool begins_connection);
  Lines table_checks(const Row& row, const Stack& stack, Direction sender);
  Lines prose_checks(const Row& row, std::string& prose, const Stack& stack, Direction sender);
  std::string unaccounted(const Row& row, std::string prose, const Stack& stack) const;
  bool open_without_set_up(const Stack& stack, Direction sender);
  void message_step(const Row& row, const std::string& head, const Stack& stack, const Lines& checks);

  bool call(const Row& row, std::string prose);
  Lines amendments(const Row& row, std::string& prose, const std::vector<const Statement*>& steps);

  void emit(std::string text);
  void comment(const Row& row);
  std::string label_of(const Row& row) const { return row.label.empty() ? "" : row.label + ": "; }
  std::string purposes_of(const Row& row) const;
  std::string new_name(const Row& row, const Stack& stack);

  /// What stands before the next step.
  enum class Before : std::uint8_t { nothing, message, action, wait };

  Draft draft_;
  const TestCase& test_;
  FindRule find_;
  Lines lines_;
  const StepTable* table_ = nullptr;
  const Row* row_ = nullptr;
  std::vector<const StepTable*> open_tables_;
  std::set<const StepTable*> used_tables_;
  std::set<const Row*> decided_;  ///< Rows whose IF has become a block.
  std::set<std::string> timers_;
  std::string state_;       ///< In which the preamble leaves the UE.
  std::string remark_;      ///< The EXCEPTION before a group of branches.
  std::string cell_;        ///< Where the following messages are to be observed.
  std::string last_label_;  ///< Of the last row with a message.
  Lines next_checks_;       ///< For the UE's next message.
  Lines container_checks_;  ///< For the message that repeats a plain request in full.
  Before before_ = Before::nothing;
  std::int64_t waited_ms_ = 0;
  int nesting_ = 0;
  bool has_message_ = false;
  bool has_anchor_ = false;
  bool has_cells_ = false;
  bool has_both_systems_ = false;
  bool is_registered_ = false;
};

/// "10" and "seconds", in milliseconds.
std::int64_t milliseconds(const std::string& number, const std::string& unit);
std::string duration_words(std::int64_t milliseconds);

}  // namespace sigverdict::importer
