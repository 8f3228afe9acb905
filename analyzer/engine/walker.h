#pragma once

#include "analyzer/engine/check_memo.h"
#include "analyzer/engine/term.h"

namespace sigverdict {

/// A message, or the passing of time, on offer to a term.
struct Offer {
  enum class Accept : std::uint8_t {
    exact,       ///< A step that picks the message and finds no fault in it.
    any_fields,  ///< A step that picks it.
    kind,        ///< The same, without looking at its fields.
    certain,     ///< The same, but not if `where` is unknown.
    rival,       ///< A step in whose place it comes.
    time,        ///< A timer or window that has run out.
  };
  /// What may be passed over on the way, besides the optional and the unobservable.
  struct Leeway {
    bool running_timers = false;
    bool uplink_steps = false;
    bool downlink_steps = false;
  };

  Accept accept = Accept::exact;
  Time now{};
  Leeway leeway;
};

/// Moves through a rule. Every step that it takes or passes over goes into the journal; what fails is rolled back.
class Walker {
 public:
  /// The network's own timers may be this much off.
  static Duration tolerance(const Timer& timer) { return timer.length / 10; }

  Walker(const Settings& settings, CheckMemo& memo, bool everyday)
      : settings_(settings), memo_(memo), everyday_(everyday) {}

  /// The message that is on offer, and that tells what is known of the UE.
  void set_message(HeldMessage message) {
    message_ = std::move(message);
    kinds_ = {};
    found_fault_ = has_status_ = false;
    for (const Layer& layer : message_->layers) {
      kinds_.add(*layer.kind);
      has_status_ |= layer.kind->status;
    }
  }
  /// Whether a step has turned this message down for its fields alone.
  bool found_fault() const { return found_fault_; }
  /// How often it has passed over a step of the UE, be it on a way that led nowhere.
  std::uint32_t uplink_steps_passed_over() const { return uplink_steps_passed_over_; }
  const HeldMessage& message() const { return message_; }
  const KindSieve& kinds() const { return kinds_; }
  Journal& journal() { return journal_; }
  const Journal& journal() const { return journal_; }
  const Settings& settings() const { return settings_; }
  bool everyday() const { return everyday_; }
  Evaluator evaluator(const Scope& scope) const { return {settings_, journal_, scope, *message_}; }

  /// Runs through the statements that need no message, up to the first that does.
  Progress start(const Procedure& procedure, Pace pace);
  Progress start(Steps steps, std::size_t from, const ScopePtr& scope, Pace pace);
  /// `round` is set to the round's scope.
  Progress start_round(const Term& rounds, ScopePtr& round);
  /// The blocks that a choice may take now, and whether it may take none.
  std::pair<std::span<const Block>, bool> options(const Statement& statement, const Scope& scope) const;

  std::optional<Progress> offer(const TermPtr& term, const Offer& offer);
  /// Ends a term without a message, if the offer allows it.
  std::optional<Pace> skip(const TermPtr& term, const Offer& offer);

  /// Whether the capture point could show the step.
  bool observable(const Pattern& pattern) const;
  /// Whether it is on a leg of which the capture has shown nothing so far.
  bool on_unseen_leg(const Pattern& pattern) const;
  /// The time limit that the rule gives a waiting step.
  std::optional<Timer> limit(const Term& step) const;
  void infer(const Statement& statement, const Scope& scope);

 private:
  Progress start(const Statement& statement, const ScopePtr& scope, Pace pace);
  Progress start_message(const Statement& statement, const ScopePtr& scope, Pace pace);
  Progress start_timer_wait(const Statement& statement, const ScopePtr& scope, Pace pace);
  Progress start_call(const Statement& statement, const ScopePtr& scope, Pace pace);
  Progress start_repeat(const Statement& statement, const ScopePtr& scope, Pace pace);
  void require(const Statement& statement, const ScopePtr& scope, Pace pace);
  void bind_defaults(const Scope& scope, bool may_infer);
  Pace pass_unobserved(const Statement& statement, const ScopePtr& scope, Pace pace);
  Progress resume(const Term& sequence, Progress head);

  std::optional<Progress> offer_message(const Term& step, const Offer& offer);
  std::optional<Progress> offer_timer(const Term& wait, const Offer& offer);
  std::optional<Progress> offer_sequence(const Term& sequence, const Offer& offer);
  std::optional<Progress> offer_parts(const Term& term, const Offer& offer);
  std::optional<Progress> offer_new_round(const Term& rounds, const Offer& offer);
  std::optional<Progress> offer_fresh(const Progress& fresh, Journal::Mark before, const Offer& offer);
  bool may_come(const KindSieve& kinds, const Offer& offer) const;
  bool ignores(const Term& sequence) const;
  Event judge(const Term& step) const;

  std::optional<Pace> skip_message(const Term& step, const Offer& offer);
  std::optional<Pace> skip_timer(const Term& wait, const Offer& offer);
  std::optional<Pace> skip_parts(const Term& term, const Offer& offer);
  std::optional<Pace> skip_choice(const Term& choice, const Offer& offer);
  Pace finish_timer(const Term& wait, Time now);

  const Settings& settings_;
  CheckMemo& memo_;
  bool everyday_;
  bool found_fault_ = false;
  bool has_status_ = false;
  std::uint32_t uplink_steps_passed_over_ = 0;
  HeldMessage message_;
  KindSieve kinds_;  ///< Of its layers.
  Journal journal_;
};

/// The later of two paces, where branches join.
Pace later(const Pace& a, const Pace& b);

Side sender(Direction direction);
/// What passes between two nodes of the network is the network's, whichever way it goes.
Side sender(const Message& message);
Side sender(const Pattern& pattern);

/// Why a step that the capture point cannot show was not judged.
std::string why_unobserved(const Pattern& pattern, Strata ignored);
inline SharedText why_unobserved(const Statement& step, Strata ignored) {
  return ignored.empty() ? step.when_missing : SharedText(why_unobserved(step.pattern, ignored));
}

}  // namespace sigverdict
