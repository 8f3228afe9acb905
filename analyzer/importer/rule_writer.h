#pragma once

#include <functional>
#include <span>

#include "analyzer/importer/contents.h"
#include "analyzer/language/rule.h"

// The third stage: a test case becomes the lines of a rule. flow.cpp has the order of rows, steps.cpp single rows,
// message_steps.cpp those with a message, message_checks.cpp its checks, timers.cpp all about time, calls.cpp the rows
// that call a procedure, and radios.cpp the way to 2G and 3G.
namespace sigverdict::importer {

/// Null if no rule has that identifier.
using FindRule = std::function<const Procedure*(std::string_view id)>;

class RuleWriter {
 public:
  RuleWriter(const TestCase& test, const Vocabulary& vocabulary, const MessageNames& names, const Templates& templates,
             FindRule find);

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
    bool in_order = false;
  };
  /// Checks of a plain request that only a later message can meet, which repeats the request in full.
  struct Postponed {
    const Row* row = nullptr;
    std::string request;
    Lines checks;
  };
  /// The last message of a call, which the row behind that call spells out again.
  struct Restated {
    const Row* call = nullptr;
    const Row* row = nullptr;
  };
  /// What stands before the next step.
  enum class Before : std::uint8_t { nothing, message, action, wait, window };
  /// Where the UE is: on E-UTRA or NR, on 2G or 3G, or the table leaves it open.
  enum class Radio : std::uint8_t { modern, legacy, open };

  Lines declarations(bool has_preamble) const;
  void anchor();
  void unused_tables();

  void sequence(Rows rows, std::size_t depth);
  std::size_t exception(Rows rows, std::size_t depth);
  bool in_parallel(const Row& row, Rows span, std::size_t depth);
  bool periodic_reports(Rows span, const StepTable& table);
  bool repeated(const Row& row, Rows span, std::size_t depth);
  bool other_table(const std::string& number, const LabelRange& part = {});
  std::size_t branches(Rows rows, std::size_t depth);
  void choice(const std::vector<Branch>& branches, const std::string& remark, std::size_t depth);

  void step(const Row& row);
  bool unseen_step(const Row& row, std::string& prose);
  bool action(const Row& row, std::string prose);
  void assume(const Row& row, const std::string& prose);
  void switch_off(const Row& row);
  void leave_to_reader(const Row& row, bool may_hold_messages, std::string_view why = {});
  const Row* next_message_row(const Row& row) const;
  bool opens_bare(const Row* row) const;

  void follow_radio(const std::string& prose);
  Radio radio_of(const std::vector<std::string>& names, const std::string& prose);
  bool unnamed_legacy_step(const Row& row);

  bool timer(const Row& row, const std::string& prose);
  bool wait(const Row& row, std::string& prose);
  void expires(const Row& row, const std::string& timer, bool is_confirmed, const Row* next);
  void start_timers(const Bound& message, const Lines& checks);
  std::string time_limit(const Row& row, std::string& prose, Direction sender);
  std::string purpose_limit(const Row& row, std::string& prose);
  std::vector<std::string> windows(const Row& row, std::string& prose);

  std::optional<Messages> messages_of(const Row& row, std::string& prose);
  void add_layers(const Row& row, const std::string& prose, Messages& messages) const;
  void forbidden(const Row& row, std::string prose, const Messages& messages);
  std::string forbidden_contents(const Row& row, std::string& prose, const Messages& messages, bool& is_narrower);
  std::string carried_reports(const MessageKind& kind) const;
  bool restates_inner_message(const Row& row, const std::string& prose, const Messages& messages);
  void expected(const Row& row, std::string prose, const Messages& messages);
  void one_message(const Row& row, std::string& prose, const Messages& messages, const Stack& stack,
                   std::string suffix);
  std::string cell_suffix(std::string& prose, const MessageKind& outermost, bool begins_connection);
  std::string tell_from_last_report(const Bound& message, Lines& checks);
  void allow_implied_answer(const Row& row, const Stack& stack);
  void allow_final_response(const Stack& stack, Direction sender);
  bool open_without_set_up(const Stack& stack, Direction sender);
  Bound new_message(const Row& row, const LabelRange& steps, const Stack& stack, Direction sender);
  void message_step(const std::string& head, const Bound& message, const Lines& checks);

  Lines table_checks(const Row& row, const Bound& message, const LabelRange& steps, const std::string& prose);
  Lines part_checks(const Row& row, const Subject& subject, const LabelRange& steps);
  void prose_checks(const Row& row, std::string& prose, const Bound& message, Lines& checks);
  void answer_checks(const Bound& message, Lines& checks) const;
  void postpone(const Row& row, const Bound& message, Lines& checks);
  std::string unaccounted(const Row& row, std::string prose, const std::vector<Stack>& stacks,
                          const Lines& checks = {}) const;

  bool call(const Row& row, std::string prose);
  std::optional<std::string> call_arguments(const std::string& id, std::string& prose,
                                            std::optional<LabelRange>& range);
  const Row* restating_row(const Row& call, const Statement& step) const;
  struct CalledStep;
  Lines amendments(const Row& row, std::string& prose, const std::vector<CalledStep>& steps, Lines& timer_starts);

  void emit(std::string text);
  void comment(const Row& row);
  std::string label_of(const Row& row) const { return row.label.empty() ? "" : row.label + ": "; }
  std::string purposes_of(const Row& row, const Row* also = nullptr) const;

  Draft draft_;
  const TestCase& test_;
  FindRule find_;
  Lines lines_;
  const StepTable* table_ = nullptr;
  const Row* row_ = nullptr;
  std::vector<const StepTable*> open_tables_;
  std::set<const StepTable*> used_tables_;
  std::set<const Row*> decided_;        ///< Rows whose IF has become a block.
  std::set<std::string> named_timers_;  ///< The UE's, as far as the test speaks of them.
  /// Those that run, with their length in milliseconds, or 0 where only the capture tells it.
  std::map<std::string, std::int64_t> timers_;
  std::string last_timer_;             ///< Of the test system.
  std::string state_;                  ///< In which the preamble leaves the UE.
  std::string remark_;                 ///< The EXCEPTION before a group of branches.
  std::string cell_;                   ///< Where the following messages are to be observed.
  std::string last_label_;             ///< Of the last row with a message.
  Lines next_checks_;                  ///< For the UE's next message.
  Lines last_report_;                  ///< The checks of a report that the UE may still be repeating.
  System cells_of_ = System::unknown;  ///< Whose cells are told apart. Each system numbers its own.
  Postponed postponed_;
  Restated restated_;
  std::size_t in_sequence_from_ = 0;  ///< The messages of Draft::bound from here on come one after the other.
  Before before_ = Before::nothing;
  Radio radio_ = Radio::modern;
  std::int64_t waited_ms_ = 0;
  int nesting_ = 0;
  bool is_wait_unsure_ = false;  ///< Since the last message, a wait may have been longer than the rule's.
  bool has_lettered_cells_ = false;
  bool has_message_ = false;
  bool has_anchor_ = false;
  bool has_both_systems_ = false;
  bool has_legacy_cell_ = false;
  bool is_registered_ = false;
  std::set<const Row*> repeated_requests_;  ///< Rows whose postponed checks have found their message.
};

/// "10" and "seconds", in milliseconds.
std::int64_t milliseconds(const std::string& number, const std::string& unit);
std::string duration_words(std::int64_t milliseconds);

}  // namespace sigverdict::importer
