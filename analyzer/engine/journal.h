#pragma once

#include <boost/container/small_vector.hpp>
#include <map>
#include <memory>

#include "analyzer/engine/held_message.h"
#include "analyzer/language/rule.h"
#include "model/counted.h"

namespace sigverdict {

/// What the user chose for a whole job.
struct Settings {
  Duration guard = std::chrono::seconds(30);
  Strata ignored;
  std::map<std::string, std::string, std::less<>> parameters;
  bool keep_all_fields = false;  ///< Otherwise only runs that did not pass keep their messages' fields.
  /// Told of each check that is decided, for measuring which ones the traces exercise.
  std::function<void(const Check&, bool holds)> on_check;
};

/// One value. Text points into a message or a rule.
struct Atom {
  Expression::Type type = Expression::Type::number;
  std::int64_t number = 0;
  std::string_view text;
  const FieldSpec* spec = nullptr;
  Field field;
};

/// A field may repeat, be absent, or be unknown because the capture does not show it.
struct Values {
  boost::container::small_vector<Atom, 1> atoms;
  bool unknown = false;
};

enum class VariableSet : std::uint32_t {};

/// One activation of a procedure, or of a round of an interleaved repeat in it.
struct Scope {
  const Procedure* procedure = nullptr;
  VariableSet variables{};
  CountedPtr<const Scope> outer;  ///< Of a round: whose variables it also sees.
  CountedPtr<const Scope> caller;
  const Statement* call = nullptr;
  Purposes inherited;
  bool is_amended = false;  ///< By its call, or by one that led to it.
  bool has_cell = false;    ///< One of those calls names a cell.
  UseCount users;

  /// Test purposes are those of the procedure under test, which the rows that call others pass down.
  Purposes purposes(Purposes own) const { return caller ? inherited : own; }
};
using ScopePtr = CountedPtr<const Scope>;

struct Timer {
  Time start{};
  Duration length{};
  bool loose = false;  ///< It began at a step that was not observed, so its end is not known.

  Time end() const { return start + length; }
};

struct Binding {
  Binding() {}  // NOLINT(modernize-use-equals-default): that would clear it twice.

  VariableSet owner{};
  Values values;
  HeldMessage message;  ///< The bound message, or the one that `values` point into.
  Timer timer;
  VariableSet callee{};
  ParameterSource source = ParameterSource::inferred;
};

struct Deviation {
  Verdict verdict = Verdict::inconc;
  Side side = Side::capture;
  std::string reason;
  std::string advice;
  bool stops = true;
  bool refuses = false;                 ///< The reason goes on to say what was asked for.
  std::optional<std::size_t> asked_at;  ///< Where in the reason that is still to be put.
  HeldMessage at;                       ///< The earlier message whose frame is the cause's.
  HeldMessage earlier;                  ///< What went wrong first. The reason begins with it.
};

/// What became of a step.
struct Event {
  const Statement* statement = nullptr;
  ScopePtr scope;
  StepState state = StepState::passed;
  std::optional<Time> time;
  HeldMessage message;
  SharedText remark;  ///< Why it was not observed, or which of its checks were not.
  RareTexts notes;
  Boxed<Deviation> deviation;
};

/// All that a run has bound and seen. It only grows, so a way through the rule that was merely tried is undone by
/// cutting it back.
class Journal {
 public:
  struct Mark {
    std::size_t bindings;
    std::size_t events;
  };

  Mark mark() const { return {keys_.size(), events.size()}; }
  void roll_back(Mark mark) {
    while (keys_.size() > mark.bindings) {
      keys_.pop_back();
      bindings_.pop_back();
    }
    while (events.size() > mark.events) events.pop_back();
  }

  /// The caller fills it in.
  Binding& bind(VariableSet owner, Slot slot) {
    constexpr std::size_t usual_most = 16;
    if (keys_.empty()) bindings_.reserve(usual_most);
    keys_.push_back(key_of(owner, slot));
    Binding& binding = bindings_.emplace_back();
    binding.owner = owner;
    return binding;
  }

  /// `values` may point into `message`.
  Binding& bind(VariableSet owner, Slot slot, const Values& values, const HeldMessage& message = {}) {
    Binding& binding = bind(owner, slot);
    for (const Atom& atom : values.atoms) binding.values.atoms.push_back(atom);
    binding.values.unknown = values.unknown;
    binding.message = message;
    return binding;
  }

  /// For the name of a message, or of a call.
  Binding& bind_group(VariableSet owner, Slot slot, const HeldMessage& message = {}) {
    Binding& binding = bind(owner, slot);
    binding.values.atoms.push_back({Expression::Type::group});
    binding.message = message;
    return binding;
  }

  VariableSet new_variables() { return static_cast<VariableSet>(++variable_sets_); }

  const Binding* find(VariableSet owner, Slot slot) const {
    const std::uint64_t key = key_of(owner, slot);
    for (std::size_t i = keys_.size(); i-- > 0;) {
      if (keys_[i] == key) return &bindings_[i];
    }
    return nullptr;
  }

  const Binding* find(const Scope& scope, Slot slot) const {
    const Binding* own = find(scope.variables, slot);
    return own != nullptr || !scope.outer ? own : find(*scope.outer, slot);
  }

  std::vector<Event> events;

 private:
  static std::uint64_t key_of(VariableSet owner, Slot slot) {
    return static_cast<std::uint64_t>(owner) << 16 | static_cast<std::uint64_t>(slot);
  }

  std::vector<Binding> bindings_;
  boost::container::small_vector<std::uint64_t, 16> keys_;  ///< One for each binding, which is too large to search.
  std::uint32_t variable_sets_ = 0;
};

}  // namespace sigverdict
