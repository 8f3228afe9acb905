#pragma once

#include "analyzer/engine/gaps.h"
#include "analyzer/engine/interest.h"
#include "analyzer/engine/message_rules.h"
#include "analyzer/engine/outlook.h"
#include "analyzer/engine/stack_names.h"

namespace sigverdict {

/// What all runs of a job share.
struct Surroundings {
  const Settings& settings;
  const MessageRules& rules;
  const GapLog& gaps;
  CheckMemo& memo;
  StackNames& stack_names;
};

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

  /// How a run's result shows a message.
  enum class Telling : std::uint8_t { none, note, step, cause };
  /// Something that went wrong without ending the run. If no step follows it, the run's reason begins with it.
  struct Setback {
    HeldMessage message;
    std::string words;
    std::optional<Side> blames;  ///< If set, a time-out is this side's, and at this message.
    Standing rule;
    std::optional<Duration> stopped_timer;  ///< The length of the timer that it keeps from running.
  };
  /// Steps, each with the silence on which its state rests.
  using Silences = std::vector<std::pair<std::size_t, Silence>>;

  /// How well the capture fits the procedure from this run's start.
  struct Reach {
    std::size_t messages = 0;  ///< Taken by steps, up to the first fault.
    bool purpose = false;      ///< It came to a step that has a test purpose.
    bool stimulus = false;     ///< A message of the network had contents that this procedure itself prescribes.
    Time first{};              ///< Of its messages.
    Time last{};
  };

  /// Null if the procedure cannot begin with this message. `preamble` has a message, or null, for each landmark.
  static std::unique_ptr<Run> open(const Procedure& procedure, const Surroundings& around, const HeldMessage& message,
                                   const std::vector<HeldMessage>& preamble = {});
  /// A run that a mark shows, but whose first step the capture lacks. It has ended.
  static std::unique_ptr<Run> without_opening(const Procedure& procedure, const Surroundings& around,
                                              const HeldMessage& mark);

  Run(const Procedure& procedure, const Surroundings& around, const HeldMessage& first,
      const std::vector<HeldMessage>& preamble = {});

  /// For each message of its UE, before it is offered.
  void see(const Message& message);
  void follow_deliveries(const HeldMessage& message);
  /// Time must have been advanced to the message's.
  Effect offer(const HeldMessage& message);
  /// For a message that no step of the procedure could be about.
  void let_pass(const HeldMessage& message);
  /// Lets the timers and guard times run out that end before `now`.
  void advance(Time now);
  void suffer(Setback setback);
  /// Ends it unjudged if its first mark shows that the steps so far had another purpose.
  void check_opening(const HeldMessage& mark);
  /// The STATUS that will fail the run unless it is answered, or null.
  const HeldMessage& suspect() const { return suspect_; }
  /// For when the STATUS may as well answer another run.
  void doubt_suspect();
  /// Ends it because no more messages will come. `why` completes "... before X was due".
  void close(Time now, std::string_view why);

  const Procedure& procedure() const { return procedure_; }
  bool was_stopped() const { return stopped_; }
  bool steps_done() const { return !term_ || stopped_; }
  /// Its steps are done, and it waits for no word that their messages arrived.
  bool ended() const { return stopped_ || (!term_ && deliveries_end() == Time::max()); }
  Time next_time() const { return term_ ? outlook_.next_time() : deliveries_end(); }
  /// The network gave it up for another procedure, so there is nothing to report.
  bool was_abandoned() const { return abandoned_; }
  bool has_failed() const { return cause() != nullptr && cause()->deviation->verdict == Verdict::fail; }
  bool was_failed_by_message() const { return has_failed() && cause()->message; }
  bool was_left_by_network() const;
  Telling telling_of(const Message& message) const;
  const HeldMessage& first_message() const { return first_; }
  void add_note(const Message& message, std::string text);
  const Silences& silences() const { return silences_; }
  std::optional<Gap> gap_in(const Silence& silence) const;
  Reach reach() const;
  std::size_t messages_taken() const { return messages_taken_; }
  /// What its `ignore` statements let through. Empty if it must see every message all the same.
  std::vector<Interest> interests() const;
  /// "step 3Ba1", for the step that last took or refused a message.
  std::string last_step() const;
  /// "step 8: 5gsm.PDUSessionEstablishmentRequest"
  std::string awaited_step() const;
  RunResult result() const;
  void prefetch_messages() const;
  /// What an offer reads first.
  void prefetch_place() const;

 private:
  /// A message that a step took, and that has not been seen to arrive.
  struct Delivery {
    MessageRules::Entry entry;
    HeldMessage message;
    const MessageKind* carrier = nullptr;
    const MessageKind* carried = nullptr;
    std::size_t event = 0;
    TermPtr before;  ///< What remained of the rule before the step. Null for a message that was only noted.
    Time deadline{};
    const Clause* confirmation = nullptr;  ///< Null if only a refusal would be seen.
    bool answered = false;
  };

  /// An event with a deviation, and the purposes that it leaves open.
  struct Deviant {
    std::size_t event = 0;
    TermPtr ahead;  ///< Those of its steps are left open too.
    Purposes left_open;
  };

  bool take(Offer::Accept accept);
  void commit(Journal::Mark before, const Progress& progress);
  void apply(std::size_t event);
  void settle();
  void end_steps(Time now, std::string_view why);
  const Event* cause() const;

  void stop(const Waiting& step, Deviation deviation, const HeldMessage& message, Time time);
  void stop_for_absence(const Waiting& step, Deviation proven, const Silence& silence, const HeldMessage& message);
  void time_out(Time now);
  bool stops_at_suspect(Time now);
  Effect reject(const Standing& rejection);
  Effect set_back(const Standing& standing);
  void overcome_setback();
  void restart(const Statement& statement, const Scope& scope, Duration length);
  void apply_blames(const Statement& statement, const Scope& scope, Deviation& deviation) const;
  void complete(Event& event) const;
  void add_what_was_asked() const;
  std::string remarks(MessageRule::Kind sort) const;
  Silence silence_of(const Pattern& pattern, Time since, Time until) const;

  void await_delivery(std::size_t event, const TermPtr& before);
  void apply_outcome(const Delivery& delivery, const Clause& outcome, const std::string& words,
                     const HeldMessage& message);
  void stop_undelivered(const Delivery& delivery, Deviation deviation, const HeldMessage& message, Time time);
  void take_back(const Delivery& delivery, std::string_view remark);
  void expire_deliveries(Time now);
  void give_up_deliveries(std::string_view why);
  const Delivery* unconfirmed_delivery() const;
  Time deliveries_end() const;
  Waiting step_of(const Delivery& delivery) const;

  std::optional<Standing> find_standing(Statement::Kind kind) const;
  void infer_parameters();
  bool breaks_precondition();
  Effect offer_unreadable();
  std::optional<Effect> apply_standing();
  Effect note(const Standing& standing);
  Effect record(const Standing& standing);
  std::optional<Event> first_passed_over(Offer::Accept accept, Offer::Leeway leeway);
  bool stops_as_early_or_lost();
  bool stops_as_wrong();
  bool is_named() const;
  bool answers_passer_by(bool only_named);
  bool is_named(const Layer& layer) const;
  const Waiting& step_for(Direction direction) const;

  const Procedure& procedure_;
  const Surroundings& around_;
  Walker walker_;
  TermPtr term_;
  Outlook outlook_;
  HeldMessage first_;
  Time last_progress_{};
  Time end_{};
  bool stopped_ = false;
  bool abandoned_ = false;
  std::size_t messages_taken_ = 0;
  HeldMessage last_taken_;
  std::uint64_t earlier_gaps_;
  std::optional<Gap> unread_;  ///< The last unreadable message that a step still to come may have been in.
  boost::container::small_vector<LinkId, 2> links_;
  Silences silences_;
  std::vector<Delivery> deliveries_;
  std::optional<Setback> setback_;
  HeldMessage suspect_;
  std::vector<HeldMessage> passed_requests_;
  std::vector<Deviant> deviations_;
};

/// "step 2 > 38.508-1/4.9.11 step 1" without its last part: the rows that called a scope.
std::string call_path(const Scope& scope);

}  // namespace sigverdict
