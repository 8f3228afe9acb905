#pragma once

#include "analyzer/engine/outlook.h"

namespace sigverdict {

/// One attempt at one procedure by one UE. docs/verdicts.md gives the policy that it applies.
class Run {
 public:
  enum class Effect : std::uint8_t {
    passed_by,
    ignored,  ///< By an `ignore` statement.
    taken,
    noted,
    stopped,  ///< The run ended at it, without taking it.
  };

  /// Null if the procedure cannot begin with this message.
  static std::unique_ptr<Run> open(const Procedure& procedure, const Settings& settings, const MessagePtr& message);
  /// A run that a mark shows, but whose first step the capture lacks. It has ended.
  static std::unique_ptr<Run> without_opening(const Procedure& procedure, const Settings& settings,
                                              const MessagePtr& mark);

  Run(const Procedure& procedure, const Settings& settings, const MessagePtr& first);

  /// Time must have been advanced to the message's.
  Effect offer(const MessagePtr& message);
  /// For a message that no step of the procedure could be about.
  void let_pass(const MessagePtr& message);
  /// Lets the timers and guard times run out that end before `now`.
  void advance(Time now);
  void add_gap(const Gap& gap) { gap_ = gap; }
  /// Ends it because no more messages will come. `why` completes "... before X was due".
  void close(Time now, std::string_view why);

  const Procedure& procedure() const { return procedure_; }
  bool ended() const { return !term_ || stopped_; }
  Time next_time() const { return outlook_.next_time(); }
  std::size_t messages_taken() const { return messages_taken_; }
  /// "step 3Ba1", for the step that last took or refused a message.
  std::string last_step() const;
  /// "step 8: 5gsm.PDUSessionEstablishmentRequest"
  std::string awaited_step() const;
  RunResult result() const;

 private:
  bool take(Offer::Accept accept);
  void commit(Journal::Mark before, const Progress& progress);
  void apply(std::size_t event);
  void settle();
  void stop(const Waiting& step, Deviation deviation, const MessagePtr& message, Time time);
  void time_out(Time now);
  Deviation absence(const Waiting& step, Deviation proven) const;

  const Standing* find_standing(Statement::Kind kind) const;
  void infer_parameters();
  bool breaks_precondition();
  Effect offer_unreadable();
  std::optional<Effect> apply_standing();
  Effect note(const Standing& standing);
  std::optional<Event> first_passed_over(Offer::Accept accept, Offer::Leeway leeway);
  bool stops_as_early_or_lost();
  bool stops_as_wrong();
  bool is_named() const;
  bool answers_passer_by(bool only_named);
  bool is_named(const Layer& layer) const;
  const Waiting& step_for(Direction direction) const;

  const Procedure& procedure_;
  Walker walker_;
  TermPtr term_;
  Outlook outlook_;
  MessagePtr first_;
  Time last_progress_{};
  Time end_{};
  bool stopped_ = false;
  std::size_t messages_taken_ = 0;
  MessagePtr last_taken_;
  std::optional<Gap> gap_;
  std::vector<MessagePtr> passed_requests_;
  std::vector<std::pair<std::size_t, Purposes>> deviations_;  ///< Events, each with the purposes that it leaves open.
};

/// "step 2 > 38.508-1/4.9.11 step 1" without its last part: the rows that called a scope.
std::string call_path(const Scope& scope);

}  // namespace sigverdict
