#pragma once

#include <unordered_map>

#include "analyzer/engine/finder.h"
#include "analyzer/engine/relevance.h"
#include "analyzer/engine/run.h"
#include "analyzer/engine/run_index.h"
#include "analyzer/engine/wake_queue.h"

namespace sigverdict {

class RunObserver {
 public:
  virtual ~RunObserver() = default;
  /// `ue` is null where a run or a finding is about none.
  virtual void on_run(RunResult run, const std::shared_ptr<const UeView>& ue) = 0;
  /// A gap that was found late has changed a run that on_run gave before.
  virtual void on_revised_run(Verdict /*before*/, const RunResult& /*run*/,
                              const std::shared_ptr<const UeView>& /*ue*/) {}
  // NOLINTNEXTLINE(performance-unnecessary-value-param): those that keep it move it.
  virtual void on_finding(Finding /*finding*/, const std::shared_ptr<const UeView>& /*ue*/) {}
  /// The run has ended, but a larger procedure may yet turn out to explain it. If not, on_run follows.
  virtual void on_provisional_run(const Run& /*run*/) {}
  /// What each run made of a message, in words. Called only with Judge::Options::explain.
  virtual void on_explanation(const Message& /*message*/, const std::vector<std::string>& /*lines*/) {}
};

/// Recognises runs in a stream of messages, drives them, and reports those that no larger one explains.
/// It is a function of messages and capture time alone.
class Judge : public MessageSink {
 public:
  struct Options {
    std::vector<const Procedure*> procedures;
    bool named = false;  ///< The user says that the capture holds them.
    bool explain = false;
    Settings settings;
    std::size_t most_open_runs = 200'000;
    std::size_t most_open_runs_per_ue = 50'000;
    std::vector<const MessageRule*> message_rules;
    std::size_t most_unparked_runs = 8;  ///< For one UE. Past it, an index picks the runs that get a message.
  };
  struct OpenRun {
    std::string test;
    std::string subject;  ///< "UE 001010000000001"
    std::string awaited_step;
  };

  Judge(Options options, RunObserver& observer);
  Judge(const Judge&) = delete;

  void on_message(const MessagePtr& given) override;
  void on_time(Time now) override;
  void on_gap(const Gap& gap) override;
  bool is_waiting_for(UeId ue) const override;
  void on_ue_forgotten(UeId ue) override;

  /// Closes the runs that are still open. `why` is a clause, such as "the capture ends".
  void finish(std::string_view why);

  /// The first few, and how many there are.
  std::pair<std::vector<OpenRun>, std::size_t> open_runs(std::size_t most) const;
  /// Runs that were not opened because a limit was reached.
  std::uint64_t refused_runs() const { return refused_runs_; }

 private:
  struct Test {
    const Procedure* procedure;
    KindSet concerns;
    KindSet openings;
    KindSet marks;
  };
  /// A run, and whether it has been recognised. It begins at a message that could be its first, and is dropped if it
  /// ends without a mark.
  struct Attempt {
    const Test* test = nullptr;
    std::unique_ptr<Run> run;
    std::shared_ptr<const UeView> ue;
    std::uint64_t serial = 0;
    bool recognised = false;
    std::vector<const Pattern*> missing_marks;
    Time wake = Time::max();
    WakePlace queued;                       ///< Each step puts `wake` off, and this follows only when due.
    std::optional<std::uint64_t> ended_at;  ///< The number of messages when its steps were done.
    bool lingers = false;                   ///< It stopped at its opening, and waits for its distinguishing marks.
    Time linger_until{};
    bool announced = false;
    Boxed<RunResult> result;      ///< Made when it was announced, while its messages were still in the cache.
    bool left = false;            ///< The network left its table, so smaller procedures judge in its place.
    bool stands = false;          ///< That can no longer happen.
    bool saw_unreadable = false;  ///< What it carries cannot be read.
    bool explained = false;       ///< The message that ended it also ended a run of what it carries.
    bool is_candidate = false;    ///< Of a test that runs once: another start may yet prove to be the run.
    bool in_wake = false;         ///< It began before the first pause behind the preamble.
    std::uint64_t parked_at = 0;  ///< The number of messages then.
    bool behind_preamble = false;
    bool may_be_preamble = false;  ///< What ends a preamble came before it had gone wrong, and was none of its steps.
    bool was_stopped = false;
    bool is_at_rest = false;  ///< It has ended, and waits for no time: only for the larger ones.
    std::vector<MentionPtr> mentions;
    boost::container::small_vector<CountedPtr<const Attempt>, 2> larger;  ///< Those that took its first message.
    UseCount users;

    bool counts() const { return recognised && missing_marks.empty(); }
    bool undecided() const { return recognised && !missing_marks.empty() && (!ended_at || lingers); }
  };
  using AttemptPtr = CountedPtr<Attempt>;
  using Takers = boost::container::small_vector<const Attempt*, 8>;
  /// The runs of one test that a UE has set aside.
  struct Parking {
    RunIndex index;
    HeldMessage last_spared;
    std::uint64_t spared_at = 0;
  };
  struct Subscriber {
    std::vector<AttemptPtr> attempts;  ///< In the order of their serials, but for those that are parked.
    std::map<RunIndex::Serial, AttemptPtr> parked;
    std::map<const Test*, Parking> parking;
    std::vector<const Test*> under_way;  ///< Recognised since they last could have opened: a further mark opens no run.
  };

  /// The search for the executions of a test in a UE's messages.
  struct Search {
    enum class Phase : std::uint8_t { before_nas, preamble, wake, open, found };
    Phase phase = Phase::before_nas;
    std::vector<HeldMessage> landmarks;  ///< Of the preamble since the last run. Null where the capture hides one.
    Time last{};
    AttemptPtr run;            ///< The latest.
    std::string failed_start;  ///< A note on the first start that failed, and did not prove to be an execution.
    Time failed_start_end{};
  };

  /// A reported run that rests on a silence.
  struct Revisable {
    RunResult result;
    std::shared_ptr<const UeView> ue;
    Run::Silences silences;
    Time reported_at{};
  };

  void add_due_test(const Test* test);
  static void prefetch_runs(const Subscriber& subscriber);
  void judge_all(const HeldMessage& message, bool only_per_node);
  HeldMessage as_of_node(const Message& message) const;
  bool offer_to_runs(const Test& test, Subscriber& subscriber, const HeldMessage& message, Takers& takers);
  AttemptPtr open(const Test& test, Subscriber& subscriber, std::unique_ptr<Run> run, const HeldMessage& message);
  void judge(const Test& test, Subscriber& subscriber, const HeldMessage& message, Takers& takers);
  void judge_once(const Test& test, Subscriber& subscriber, const HeldMessage& message, Takers& takers);
  void follow_preamble(const Test& test, const Subscriber& subscriber, Search& search,
                       const HeldMessage& message) const;
  static bool is_execution(const Attempt& attempt, const Search& search);
  void accept_run(const AttemptPtr& attempt, const Subscriber& subscriber, Search& search);
  void choose_run(const Test& test, Subscriber& subscriber, Search& search, bool is_last_chance);
  void drop_candidate(Attempt& attempt);
  static void remember_failure(const Attempt& attempt, Search& search);
  void apply_marks(const Test& test, Subscriber& subscriber, const HeldMessage& message, const AttemptPtr& opened);
  bool is_marked(const Pattern& mark, const Procedure& procedure, const Message& message) const;
  bool concerns(const Test& test, const Message& message) const;
  void park_idle(Subscriber& subscriber);
  void unpark_for(Subscriber& subscriber, const HeldMessage& message);
  static void unpark(Subscriber& subscriber, const std::vector<RunIndex::Serial>& serials);
  static void unpark_all(Subscriber& subscriber);
  void reschedule(Attempt& attempt);
  void report_ended(UeId ue);
  bool report(Attempt& attempt);
  void publish(Attempt& attempt);
  void share_mentions(const HeldMessage& message);
  void revise(const Gap& gap);
  void close_all(UeId ue, std::string_view why);
  void explain(const Attempt& attempt, std::string_view what);

  Options options_;
  RunObserver& observer_;
  MessageRules message_rules_;
  GapLog gaps_;
  CheckMemo memo_;
  StackNames stack_names_;
  Surroundings around_;
  Finder finder_;
  std::vector<Test> tests_;
  std::vector<std::vector<const Test*>> tests_by_kind_;  ///< Those that a message of the kind may open or mark.
  std::vector<const Test*> tests_once_;
  std::vector<const Test*> due_tests_;  ///< For the message at hand, in the order of `tests_`.
  std::map<std::pair<UeId, const Test*>, Search> searches_;
  bool has_tests_per_node_ = false;
  Strata carried_strata_;  ///< What every capture point shows, unless it is ciphered.
  std::deque<Revisable> revisable_;
  std::unordered_map<UeId, Subscriber> subscribers_;
  WakeQueue<Attempt> wakes_;
  Time now_{};
  std::uint64_t messages_ = 0;
  std::uint64_t attempts_ = 0;
  std::size_t open_ = 0;
  std::uint64_t refused_runs_ = 0;
  std::vector<std::string> explanation_;
};

}  // namespace sigverdict
