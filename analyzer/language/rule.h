#pragma once

#include <algorithm>
#include <bitset>
#include <memory>
#include <set>

#include "analyzer/language/kind_sieve.h"
#include "analyzer/language/source.h"
#include "model/boxed.h"
#include "model/result.h"
#include "model/vocabulary.h"

// Rules with every name looked up: what the engine runs.
namespace sigverdict {

/// A variable of a procedure: an index into Procedure::variables.
enum class Slot : std::uint16_t {};

constexpr std::size_t max_purposes = 64;
using Purposes = std::bitset<max_purposes>;

struct Expression;
struct Instruction;
struct Procedure;
struct Statement;
using Block = std::vector<Statement>;

/// A way to fields: from the message at hand, from `ue`, from the list member that a filter tests, or from a variable.
struct Path {
  enum class Root : std::uint8_t { message, facts, member, variable };
  struct Hop {
    const FieldSpec* field = nullptr;
    std::vector<Expression> filters;  ///< A number among them picks the member at that place, from 1.
  };

  Root root = Root::message;
  std::vector<Slot> slots;             ///< The variable, behind those of the calls that it is in.
  const Protocol* protocol = nullptr;  ///< The layer, if the root is a message.
  bool time = false;                   ///< The message's time in place of its fields.
  std::vector<Hop> hops;
};

struct Expression {
  /// The evaluator tells values, comparisons, tests of presence and connectives apart by this order.
  enum class Operation : std::uint8_t {
    constant,
    path,
    guard,
    set,
    range,
    add,
    subtract,
    count,
    length,
    first,
    reversed,
    maximum,
    equal,
    not_equal,
    less,
    less_or_equal,
    greater,
    greater_or_equal,
    in,
    starts,
    ends,
    contains,
    bit,
    same,
    same_order,
    present,
    absent,
    known,
    ignored,
    pics,  ///< Whether the user gave the PICS in `text` as true.
    every,
    any,
    not_,
    and_,
    or_,
    implies,
  };
  enum class Type : std::uint8_t { any, truth, number, duration, text, bytes, group };

  Operation operation = Operation::constant;
  Type type = Type::any;
  std::int64_t number = 0;
  std::string text;
  Strata strata;
  const FieldSpec* field = nullptr;  ///< Names its values.
  Path path;
  std::vector<Expression> operands;
  SourceRange source;
  mutable std::shared_ptr<const Instruction> code;  ///< The engine's form of it.
  mutable Boxed<std::string> plain_name;            ///< For the reasons that the engine gives, once one has needed it.
};

struct Check {
  enum class Severity : std::uint8_t {
    fault,
    doubt,    ///< INCONC whoever sent the message, and the run goes on.
    warning,  ///< Only a note.
    by_hand,  ///< Nobody can decide it but a reader. As a doubt that never holds.
  };
  Expression condition;
  Severity severity = Severity::fault;
  std::string because;
  std::string text;
  bool is_branch = false;  ///< Then `condition` chooses between the next two.
  std::vector<Check> then;
  std::vector<Check> otherwise;
  mutable std::shared_ptr<const Instruction> code;  ///< The engine's form of the list that it begins.
};

struct Pattern {
  struct Layer {
    std::vector<const MessageKind*> kinds;  ///< Sorted by index.
    std::string text;

    bool allows(const MessageKind* kind) const;
  };

  /// As `allows` of the last layer, but with less of the memory to read.
  bool ends_in(const MessageKind& kind) const {
    return only_kind != nullptr ? only_kind == &kind : kind.index < last_kinds.size() && last_kinds[kind.index];
  }

  const MessageKind* only_kind = nullptr;  ///< Of the last layer, if it has no other.
  std::optional<Direction> direction;
  Stratum::Role role = Stratum::Role::essential;
  Strata strata;      ///< Of the last layer.
  Strata relayed_by;  ///< The same.
  Boxed<Expression> where;
  std::vector<Layer> layers;     ///< Outermost first. The last picks the message; the others are checked.
  KindSieve sieve;               ///< Of the last layer.
  std::vector<bool> last_kinds;  ///< The same, by MessageKind::index.
  std::string text;
  std::string words;  ///< The last layer as the specification spells it.
};

/// Text with values in it. A piece whose condition does not hold, or one of whose values is missing, is left out.
struct Phrase {
  struct Piece {
    std::vector<std::string> texts;  ///< Before, between and after the values.
    std::vector<Expression> values;
    Boxed<Expression> when;
  };
  std::vector<Piece> pieces;
};

/// Consecutive statements of a block.
struct Steps {
  const Block* block = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;
};

struct Statement {
  enum class Kind : std::uint8_t {
    message,
    forbid,
    call,
    start,
    expires,
    action,
    by_hand,
    let,
    infer,
    require,
    either,
    optional,
    parallel,
    repeat,
    if_,
    // These hold from here to the end of their block.
    ignore,
    note,
    wrong,
    reject,
    retry,
    inconclusive,
    setback,
    infer_on,
    require_always,
  };

  /// What spares the engine a walk through the statements around it.
  struct Preview {
    KindSieve within;                   ///< What it, or a step in it, could take or find in its place.
    KindSieve onwards;                  ///< The same, with the rest of its block.
    KindSieve ignored;                  ///< By the `ignore` statements of its block up to here.
    std::vector<std::size_t> standing;  ///< The places of all standing statements of its block up to here.
    std::bitset<32> standing_kinds;     ///< Of those, by Kind.
    KindSieve standing_on;              ///< What their patterns may pick.
  };

  // What the engine reads at every step comes first, to share its cache lines.
  Kind kind = Kind::message;
  bool unconfirmed = false;  ///< Its absence is INCONC, not FAIL.
  bool is_refusal = false;   ///< Its message ends the run like one that `reject` picks.
  bool interleaved = false;
  std::uint32_t idle_run = 0;    ///< How many statements from here on only stand, with nothing to do at their start.
  std::optional<Slot> variable;  ///< What it binds or starts.
  std::optional<Slot> timer;     ///< What limits it, or what it waits for or restarts.
  std::optional<Slot> cell;      ///< Where its messages pass.
  Boxed<Expression> value;       ///< A time limit, condition, count or value.
  Boxed<Expression> earliest;    ///< The time before which its message must not come.
  Purposes purposes;
  std::vector<Check> checks;
  Preview preview;
  Pattern pattern;

  std::vector<Block> blocks;
  const Procedure* callee = nullptr;
  Steps called_steps;
  std::optional<Slot> shared_variables;  ///< Set for a call of some steps only.
  std::vector<std::pair<Slot, Expression>> arguments;
  Block amendments;       ///< Message steps whose checks and names apply to the called steps that they pick.
  Boxed<Expression> key;  ///< Tells the rounds of a repeat apart.
  Boxed<Pattern> until;   ///< What overcomes a setback.

  std::string label;
  SourceRange source;
  std::string place;        ///< "path:line"
  std::string description;  ///< What it expects, in words.
  char verdict_column = '-';
  bool any_order = false;
  std::string because;
  std::string hint;  ///< What to do when the run ends here.
  std::optional<Side> blamed_side;
  std::optional<Slot> blamed_message;  ///< The earlier message that is the cause when the run ends here.

  StepResult as_result;     ///< Its words, ready for each run's result.
  SharedText when_missing;  ///< Why a capture point without its layer does not show it.

  bool is_standing() const { return kind >= Kind::ignore; }
};

struct Variable {
  enum class Kind : std::uint8_t { value, parameter, message, timer, call };
  std::string name;
  Kind kind = Kind::value;
  Expression::Type type = Expression::Type::any;
  const FieldSpec* field = nullptr;
  std::vector<const Protocol*> protocols;  ///< Of a message, innermost first.
  std::vector<const MessageKind*> kinds;   ///< The same.
  const Procedure* callee = nullptr;
};

struct RuleParameter {
  std::string name;
  Slot slot{};
  std::vector<std::string> choices;  ///< Empty for a number.
  std::optional<Expression> default_value;
  bool is_inferred = false;
};

struct Purpose {
  std::string id;
  std::string title;
  SourceRange source;
};

/// What shows, at a run's first mark, that the steps before the mark had another purpose.
struct OpeningLimit {
  std::optional<Expression> unless;
  std::optional<Duration> within;
  std::string because;
};

/// A message of what may come before a test.
struct Landmark {
  Pattern pattern;
  std::optional<Slot> variable;
};

struct Procedure {
  std::string id;
  std::string title;
  std::string specification;  ///< The text that it encodes: "TS 34.229-5 V17.0.0".
  std::string version;        ///< A checksum of its text, and of the checks that it uses.
  SourceRange source;
  bool everyday = false;
  bool only_when_named = false;
  bool only_when_unexplained = false;  ///< It carries other procedures, whose runs tell its outcome if they can.
  bool per_node = false;               ///< Its runs get all that passes between two nodes, whichever UE it is about.
  bool once = false;                   ///< Of all that look like its start, only one is a UE's run.
  std::vector<Pattern> preamble_ends;  ///< What came before one of these may have been a preamble.
  std::vector<Landmark> preamble;      ///< In order.
  std::vector<RuleParameter> parameters;
  std::vector<std::string> pics;  ///< Those that its own checks depend on.
  std::vector<Slot> cells;
  std::vector<Purpose> purposes;
  std::vector<std::string> unchecked;
  std::vector<Pattern> opening_marks;         ///< Any of them recognises a run. With none, its first step does.
  std::vector<Pattern> distinguishing_marks;  ///< All of them are needed, unless the test is named.
  std::vector<OpeningLimit> opening_limits;
  std::vector<Variable> variables;
  Block body;

  std::vector<bool> names_kind;           ///< By MessageKind::index: whether one of its own steps names it.
  std::vector<const Procedure*> callees;  ///< Direct and indirect.
  std::size_t call_depth = 0;
  std::size_t expanded_steps = 0;

  const RuleParameter* find_parameter(std::string_view name) const;
};

/// Calls `visit` on each statement of a block and of the blocks inside it, but not of the procedures that it calls.
template <typename Visit>
void for_each_statement(const Block& block, const Visit& visit) {
  for (const Statement& statement : block) {
    visit(statement);
    for (const Block& inner : statement.blocks) for_each_statement(inner, visit);
  }
}

/// The PICS that the checks of these procedures, and of those that they call, depend on.
inline std::set<std::string> pics_of(const std::vector<const Procedure*>& procedures) {
  std::set<std::string> names;
  for (const Procedure* procedure : procedures) {
    names.insert(procedure->pics.begin(), procedure->pics.end());
    for (const Procedure* callee : procedure->callees) names.insert(callee->pics.begin(), callee->pics.end());
  }
  return names;
}

inline bool calls(const Procedure& caller, const Procedure& callee) {
  return std::ranges::count(caller.callees, &callee) > 0;
}

inline Steps all_steps(const Block& block) { return {&block, 0, block.size()}; }

inline bool Pattern::Layer::allows(const MessageKind* kind) const {
  return kinds.size() == 1 ? kinds[0] == kind : std::ranges::binary_search(kinds, kind->index, {}, &MessageKind::index);
}

inline const RuleParameter* Procedure::find_parameter(std::string_view name) const {
  const auto found = std::ranges::find(parameters, name, &RuleParameter::name);
  return found != parameters.end() ? &*found : nullptr;
}

}  // namespace sigverdict
