#pragma once

#include "analyzer/language/rule.h"

namespace sigverdict {

/// One line of a message rule: a pattern, and what a message that it picks means.
struct Clause {
  enum class Kind : std::uint8_t {
    on,
    // Of a finding.
    after,    ///< An earlier message that `on` may read.
    unless,   ///< It withdraws the finding.
    then_no,  ///< The same, and the capture must show that none came.
    // Of a delivery.
    confirmed,
    refused,
    postponed,  ///< What it carried will be sent again.
    diverted,   ///< What it carried is given up, for a procedure that takes its place.
    lost,       ///< The carrier will not be answered, and nothing tells whether it arrived.
  };

  Kind kind = Kind::on;
  Pattern pattern;
  bool needs_unreadable = false;
  std::optional<Slot> variable;
  std::optional<Duration> within;
  std::optional<Side> blames;
  Phrase says;
};

/// What a rule file says of messages, whichever procedure they belong to.
struct MessageRule {
  enum class Kind : std::uint8_t {
    finding,
    delivery,
    hint,   ///< What to look at when the message is a cause.
    about,  ///< What tells a run that took the message from others.
    asks,   ///< What the message asks for, to be shown when that is refused.
  };
  enum class Occasion : std::uint8_t { message, failed_attempts, leaving_a_table };

  Kind kind = Kind::finding;
  std::string name;
  std::string place;  ///< "path:line"
  Procedure scope;    ///< Holds the variables that its clauses bind.
  std::vector<Clause> clauses;

  Occasion occasion = Occasion::message;
  std::size_t attempts = 0;
  std::string text;  ///< For an occasion that is no message.
  std::string hint;
  bool only_untaken = false;      ///< A finding that is left out when a step of a reported run took its message.
  bool explains_silence = false;  ///< A finding that is the first cause of the UE's runs that then time out.
  bool only_everyday = false;     ///< A delivery that conformance procedures judge by their own steps.

  const Clause* find(Clause::Kind wanted) const {
    const auto found = std::ranges::find(clauses, wanted, &Clause::kind);
    return found != clauses.end() ? &*found : nullptr;
  }
};

}  // namespace sigverdict
