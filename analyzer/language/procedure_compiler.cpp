#include "analyzer/language/procedure_compiler.h"

#include <fmt/core.h>

#include "analyzer/language/previews.h"
#include "analyzer/language/suffixes.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Kind = Node::Kind;
using Step = Statement::Kind;
using Type = Expression::Type;

// FNV-1a: stable across builds, which std::hash is not.
std::string checksum(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325U;
  for (const char c : text) hash = (hash ^ static_cast<std::uint8_t>(c)) * 0x100000001b3U;
  return fmt::format("{:012x}", hash >> 16);
}

void collect_bound_names(const Node& node, std::vector<std::string>& names) {
  if (node.kind == Kind::as || node.kind == Kind::let || node.kind == Kind::start) names.emplace_back(node[0].text());
  for (const Node& child : node.children) collect_bound_names(child, names);
}

bool has_label(const Statement& statement, std::string_view label) {
  const auto in_block = [&](const Block& block) {
    return std::ranges::any_of(block, [&](const Statement& inner) { return has_label(inner, label); });
  };
  return statement.label == label || std::ranges::any_of(statement.blocks, in_block);
}

// The innermost run of statements that goes from one label to the other. A label that stands twice means the first.
std::optional<Steps> find_steps(const Block& block, std::string_view from, std::string_view to) {
  const auto first =
      std::ranges::find_if(block, [&](const Statement& statement) { return has_label(statement, from); });
  const auto last =
      std::find_if(first, block.end(), [&](const Statement& statement) { return has_label(statement, to); });
  if (last == block.end()) return std::nullopt;
  if (first == last && first->label != from) {
    for (const Block& inner : first->blocks) {
      if (const std::optional<Steps> steps = find_steps(inner, from, to)) return steps;
    }
  }
  return Steps{&block, static_cast<std::size_t>(first - block.begin()),
               static_cast<std::size_t>(last - block.begin()) + 1};
}

class ProcedureCompiler {
 public:
  ProcedureCompiler(Procedure& out, const Vocabulary& vocabulary, const ExpressionCompiler::Templates& templates,
                    const FindProcedure& find, Diagnostics& diagnostics)
      : out_(out), find_(find), diagnostics_(diagnostics), expressions_(vocabulary, templates, out, diagnostics) {
    out.names_kind.resize(vocabulary.kind_count);
  }

  void compile(const Node& node) {
    out_.id = node[0].text();
    out_.title = unquoted(node[1]);
    out_.source = node[0].range;
    collect_bound_names(node[2], expressions_.later_names);
    // Marks are tried before a run exists, so they come first, when no variable is in reach.
    for (const Node& item : node[2].children) declare_mark(item);
    for (const Node& item : node[2].children) declare(item);
    out_.body = block(node[2], true);
    add_previews(out_.body);
    out_.pics = std::move(expressions_.used_pics);
    out_.version = checksum(std::string(node.text()) + expressions_.used_templates);
    if (out_.expanded_steps > max_expanded_steps) {
      diagnostics_.error(out_.source,
                         fmt::format("has more than {} steps, with those that it calls", max_expanded_steps));
    }
    if (out_.expanded_steps == 0 && !diagnostics_.has_errors())
      diagnostics_.error(out_.source, "has no step that expects a message");
  }

 private:
  void declare_mark(const Node& node) {
    if (node.kind == Kind::opens || node.kind == Kind::distinguished) {
      allow_only(node, {Kind::where});
      (node.kind == Kind::opens ? out_.opening_marks : out_.distinguishing_marks).push_back(pattern(node));
      expressions_.leave_message();
    } else if (node.kind == Kind::preamble_end) {
      allow_only(node, {Kind::where});
      out_.preamble_ends.push_back(pattern(node));
      expressions_.leave_message();
    } else if (node.kind == Kind::preamble) {
      allow_only(node, {Kind::where, Kind::as});
      Statement landmark{.pattern = pattern(node)};
      bind_message(node, landmark);
      out_.preamble.push_back({std::move(landmark.pattern), landmark.variable});
      expressions_.leave_message();
    } else if (node.kind == Kind::opens_unless) {
      out_.opening_limits.push_back({.unless = expressions_.condition(node[0]), .because = unquoted(node[1][0])});
    } else if (node.kind == Kind::opens_within) {
      out_.opening_limits.push_back(
          {.within = fixed_duration(node[0], expressions_, diagnostics_), .because = unquoted(node[1][0])});
    } else if (const Procedure* model = node.kind == Kind::opens_like ? find_(node[0]) : nullptr) {
      out_.opening_limits.insert(out_.opening_limits.end(), model->opening_limits.begin(), model->opening_limits.end());
      out_.opening_marks.insert(out_.opening_marks.end(), model->opening_marks.begin(), model->opening_marks.end());
      out_.distinguishing_marks.insert(out_.distinguishing_marks.end(), model->distinguishing_marks.begin(),
                                       model->distinguishing_marks.end());
    }
  }

  void declare(const Node& node) {
    if (node.kind == Kind::mode) {
      out_.everyday |= node.text() == "everyday";
      out_.once |= node.text().ends_with("once");
      out_.per_node |= node.text().ends_with("node");
      out_.only_when_named |= node.text().ends_with("named");
      out_.only_when_unexplained |= node.text().ends_with("unexplained");
    } else if (node.kind == Kind::unchecked) {
      out_.unchecked.push_back(joined_texts(node));
    } else if (node.kind == Kind::specification) {
      out_.specification = unquoted(node[0]);
    } else if (node.kind == Kind::parameter) {
      declare_parameter(node);
    } else if (node.kind == Kind::purpose) {
      if (std::ranges::count(out_.purposes, node[0].text(), &Purpose::id) > 0 || out_.purposes.size() == max_purposes) {
        return diagnostics_.error(node[0].range, fmt::format("purpose '{}' is declared twice, or is one more than {}",
                                                             node[0].text(), max_purposes));
      }
      out_.purposes.push_back(
          {std::string(node[0].text()), node.children.size() > 1 ? unquoted(node[1]) : "", node[0].range});
    }
  }

  void declare_parameter(const Node& node) {
    RuleParameter parameter{std::string(node[0].text())};
    if (out_.find_parameter(parameter.name) != nullptr) {
      return diagnostics_.error(node[0].range, fmt::format("parameter '{}' is declared twice", parameter.name));
    }
    for (std::size_t i = 1; i < node.children.size() && node[i].kind == Kind::name; ++i)
      parameter.choices.emplace_back(node[i].text());
    if (parameter.choices == std::vector<std::string>{"number"}) parameter.choices.clear();
    parameter.slot = bind(
        node[0], {.kind = Variable::Kind::parameter, .type = parameter.choices.empty() ? Type::number : Type::text});
    if (const Node* given = node.find(Kind::default_value))
      parameter.default_value = expressions_.parameter_value((*given)[0], parameter);
    out_.parameters.push_back(std::move(parameter));
  }

  Slot bind(const Node& name, Variable variable) {
    variable.name = name.text();
    check_variable_name(name, diagnostics_);
    const std::optional<Slot> known = find_variable(out_, variable.name);
    if (!known) return add_variable(std::move(variable));
    Variable& earlier = out_.variables[static_cast<std::size_t>(*known)];
    const bool same_type = earlier.type == variable.type || earlier.type == Type::any || variable.type == Type::any;
    if (earlier.kind != variable.kind || !same_type || earlier.callee != variable.callee) {
      diagnostics_.error(name.range, fmt::format("'{}' already names something of another kind", variable.name));
    }
    earlier.protocols.insert(earlier.protocols.end(), variable.protocols.begin(), variable.protocols.end());
    earlier.kinds.insert(earlier.kinds.end(), variable.kinds.begin(), variable.kinds.end());
    return *known;
  }

  Slot add_variable(Variable variable) {
    out_.variables.push_back(std::move(variable));
    return static_cast<Slot>(out_.variables.size() - 1);
  }

  std::optional<Slot> timer(const Node& name) {
    std::vector<std::string> timers;
    for (const Variable& variable : out_.variables) {
      if (variable.kind == Variable::Kind::timer) timers.push_back(variable.name);
    }
    if (std::ranges::count(timers, name.text()) > 0) return find_variable(out_, name.text());
    diagnostics_.error(name.range,
                       fmt::format("no timer '{}' has been started{}", name.text(), did_you_mean(name.text(), timers)));
    return std::nullopt;
  }

  void allow_only(const Node& node, std::initializer_list<Kind> allowed) {
    sigverdict::allow_only(node, allowed, diagnostics_);
  }

  Pattern pattern(const Node& node) { return compile_pattern(node, expressions_); }

  Purposes purposes(const Node& node) {
    std::vector<std::string> ids;
    for (const Purpose& purpose : out_.purposes) ids.push_back(purpose.id);
    Purposes set;
    for (const Node& name : node.children) {
      const auto found = std::ranges::find(ids, name.text());
      if (found != ids.end()) {
        set.set(static_cast<std::size_t>(found - ids.begin()));
      } else {
        const std::string hint = did_you_mean(name.text(), ids);
        diagnostics_.error(
            name.range, fmt::format("unknown purpose '{}'{}", name.text(),
                                    hint.empty() ? fmt::format("; declare it with 'purpose {}'", name.text()) : hint));
      }
    }
    return set;
  }

  Block block(const Node& node, bool is_body = false) {
    Block statements;
    for (const Node& item : node.children) {
      if (item.kind == Kind::statement) {
        statements.push_back(statement(item));
      } else if (!is_body) {
        diagnostics_.error(item.range, "a declaration cannot stand inside a block");
      }
    }
    return statements;
  }

  Statement statement(const Node& labelled) {
    const Node& node = labelled.children.back();
    Statement out{.source = node.range, .place = node.range.place(), .description = node.range.one_line()};
    if (const Node* label = labelled.find(Kind::label)) out.label = label->text();
    if (const Node* list = node.find(Kind::for_)) out.purposes = purposes(*list);
    if (const Node* because = node.find(Kind::because)) out.because = unquoted((*because)[0]);
    out.unconfirmed = node.find(Kind::unconfirmed) != nullptr;
    if (const Node* hint = node.find(Kind::hint)) out.hint = unquoted((*hint)[0]);
    if (const Node* blames = node.find(Kind::blames)) blame((*blames)[0], out);
    if (const Node* name = node.find(Kind::cell)) out.cell = cell((*name)[0].text());
    if (const Node* verdict = node.find(Kind::verdict)) {
      out.verdict_column = (*verdict)[0].text()[0];
      if ((out.verdict_column == 'F') != (node.kind == Kind::forbid) && node.kind != Kind::by_hand) {
        diagnostics_.error(verdict->range, "verdict F belongs to a 'forbid' step, and verdict P to the others");
      }
    }
    node.find(Kind::block) != nullptr ? flow(node, out) : step(node, out);
    expressions_.leave_message();
    return out;
  }

  void step(const Node& node, Statement& out) {
    switch (node.kind) {
      case Kind::message:
      case Kind::forbid: return message(node, out);
      case Kind::call: return call(node, out);
      case Kind::handler: return handler(node, out);
      case Kind::infer: return infer(node, out);
      case Kind::start:
        out.kind = Step::start;
        out.value = expressions_.value_of_type(node[1], Type::duration);
        out.variable = bind(node[0], {.kind = Variable::Kind::timer});
        return;
      case Kind::expires:
        out.kind = Step::expires;
        out.timer = timer(node[0]);
        out.description = fmt::format("{} expires", node[0].text());
        return;
      case Kind::let:
        out.kind = Step::let;
        out.value = expressions_.value(node[1]);
        if (out.value->operation == Expression::Operation::range)
          diagnostics_.error(node[1].range, "a range belongs after 'in'");
        out.variable = bind(node[0], {.type = out.value->type, .field = out.value->field});
        return;
      case Kind::require:
        allow_only(node, {Kind::because});
        out.kind = node[0].kind == Kind::always ? Step::require_always : Step::require;
        out.value = expressions_.condition(node[out.kind == Step::require ? 0 : 1]);
        out.description = out.because.empty() ? out.value->source.one_line() : out.because;
        return;
      case Kind::by_hand:
        allow_only(node, {Kind::verdict, Kind::for_, Kind::unconfirmed});
        out.kind = Step::by_hand;
        out.description = joined_texts(node);
        return;
      default: out.kind = Step::action; out.description = unquoted(node[0]);
    }
  }

  void message(const Node& node, Statement& out) {
    const bool forbids = node.kind == Kind::forbid;
    forbids ? allow_only(node, {Kind::where, Kind::within, Kind::before, Kind::verdict, Kind::for_, Kind::cell,
                                Kind::unconfirmed})
            : allow_only(node, {Kind::as, Kind::where, Kind::within, Kind::before, Kind::checks, Kind::verdict,
                                Kind::for_, Kind::unconfirmed, Kind::called, Kind::blames, Kind::hint, Kind::refusal,
                                Kind::because, Kind::cell});
    out.is_refusal = node.find(Kind::refusal) != nullptr;
    out.kind = forbids ? Step::forbid : Step::message;
    const Node* within = node.find(Kind::within);
    if (within != nullptr) window((*within)[0], out);
    if (const Node* before = node.find(Kind::before)) out.timer = timer((*before)[0]);
    out.pattern = pattern(node);
    if (const Node* called = node.find(Kind::called)) out.pattern.words = unquoted((*called)[0]);
    out.description = pattern_words(out.pattern);
    if (!out.pattern.direction)
      diagnostics_.error(node.range, "a step needs a direction: '-->' from the UE or '<--' from the network");
    if (forbids && within == nullptr && node.find(Kind::before) == nullptr) {
      diagnostics_.error(node.range, "a forbidden message needs a window: 'within 10 s' or 'before TIMER'");
    }
    if (forbids)
      out.description =
          fmt::format("no {} {}", out.description, within != nullptr ? within->range.one_line() : "in the window");
    if (const Node* checks = node.find(Kind::checks)) out.checks = expressions_.checks(*checks);
    bind_message(node, out);
    for (const Pattern::Layer& layer : out.pattern.layers) {
      for (const MessageKind* kind : layer.kinds) out_.names_kind[kind->index] = !kind->carrier;
    }
    ++out_.expanded_steps;
  }

  void window(const Node& node, Statement& out) {
    out.value = expressions_.value_of_type(node, Type::duration);
    if (out.value->operation != Expression::Operation::range) return;
    std::vector<Expression> bounds = std::move(out.value->operands);
    const auto is_fixed = [](const Expression& bound) { return bound.operation == Expression::Operation::constant; };
    if (out.kind == Step::forbid) {
      diagnostics_.error(node.range, "a forbidden message has no earliest time; wait for a timer before this step");
    } else if (std::ranges::all_of(bounds, is_fixed) && bounds[0].number > bounds[1].number) {
      diagnostics_.error(node.range, "the window ends before it begins");
    }
    out.earliest = std::move(bounds[0]);
    out.value = std::move(bounds[1]);
  }

  // The space keeps expressions from naming it.
  Slot cell(std::string_view name) {
    const std::string variable = "cell " + std::string(name);
    if (const std::optional<Slot> known = find_variable(out_, variable)) return *known;
    return out_.cells.emplace_back(add_variable({.name = variable, .type = Type::number}));
  }

  void bind_message(const Node& node, Statement& out) {
    if (const Node* name = node.find(Kind::as))
      out.variable =
          bind((*name)[0],
               {.kind = Variable::Kind::message, .protocols = expressions_.protocols(), .kinds = expressions_.kinds()});
  }

  void blame(const Node& name, Statement& out) {
    out.blamed_side = side_named(name.text());
    if (out.blamed_side) return;
    out.blamed_message = find_variable(out_, name.text());
    if (!out.blamed_message ||
        out_.variables[static_cast<std::size_t>(*out.blamed_message)].kind != Variable::Kind::message)
      diagnostics_.error(name.range, "expected 'network', 'ue', 'capture', or the name of an earlier message");
  }

  void handler(const Node& node, Statement& out) {
    static const std::map<std::string_view, Step> kinds = {
        {"ignore", Step::ignore}, {"note", Step::note},       {"wrong", Step::wrong},
        {"reject", Step::reject}, {"setback", Step::setback}, {"inconclusive", Step::inconclusive},
        {"retry", Step::retry}};
    out.kind = kinds.at(node[0].text());
    if (out.kind == Step::setback) {
      allow_only(node, {Kind::where, Kind::because, Kind::blames, Kind::until, Kind::within, Kind::restarts});
    } else if (out.kind == Step::note || out.kind == Step::retry) {
      allow_only(node, {Kind::where, Kind::restarts, Kind::as});
    } else if (out.kind == Step::reject || out.kind == Step::inconclusive) {
      allow_only(node, {Kind::where, Kind::because, Kind::blames, Kind::hint});
    } else {
      allow_only(node, {Kind::where, Kind::because});
    }
    if (const Node* until = node.find(Kind::until)) out.until = pattern(*until);
    if (const Node* within = node.find(Kind::within))
      out.value = expressions_.value_of_type((*within)[0], Type::duration);
    out.pattern = pattern(node);
    out.description = pattern_words(out.pattern);
    if (const Node* restarts = node.find(Kind::restarts)) out.timer = timer((*restarts)[0]);
    bind_message(node, out);
  }

  void infer(const Node& node, Statement& out) {
    const bool on_message = node.find(Kind::pattern) != nullptr;
    on_message ? allow_only(node, {Kind::where}) : allow_only(node, {});
    out.kind = on_message ? Step::infer_on : Step::infer;
    if (on_message) out.pattern = pattern(node);
    const auto parameter = std::ranges::find(out_.parameters, node[0].text(), &RuleParameter::name);
    if (parameter == out_.parameters.end()) return unknown_parameter(node[0], out_);
    parameter->is_inferred = true;
    out.variable = parameter->slot;
    out.value = expressions_.parameter_value(node[1], *parameter);
  }

  void unknown_parameter(const Node& name, const Procedure& owner) {
    std::vector<std::string> names;
    for (const RuleParameter& parameter : owner.parameters) names.push_back(parameter.name);
    diagnostics_.error(
        name.range, fmt::format("{} has no parameter '{}'{}", owner.id, name.text(), did_you_mean(name.text(), names)));
  }

  void call(const Node& node, Statement& out) {
    allow_only(node, {Kind::as, Kind::verdict, Kind::for_, Kind::cell});
    out.kind = Step::call;
    out.callee = find_(node[0]);
    const Variable variable{
        .name = "call " + std::string(node[0].text()), .kind = Variable::Kind::call, .callee = out.callee};
    if (const Node* name = node.find(Kind::as)) out.variable = bind((*name)[0], variable);
    if (out.callee == nullptr) return;
    const Procedure& callee = *out.callee;
    out.called_steps = all_steps(callee.body);
    for (const Node& argument : node.children) {
      if (argument.kind != Kind::argument) continue;
      if (const RuleParameter* parameter = callee.find_parameter(argument[0].text())) {
        out.arguments.emplace_back(parameter->slot, expressions_.parameter_value(argument[1], *parameter));
      } else {
        unknown_parameter(argument[0], callee);
      }
    }
    if (const Node* range = node.find(Kind::steps)) {
      const std::optional<Steps> steps = find_steps(callee.body, (*range)[0].text(), range->children.back().text());
      if (!steps) diagnostics_.error(range->range, fmt::format("{} has no {}", callee.id, range->range.one_line()));
      out.called_steps = steps.value_or(out.called_steps);
      // Parts of one procedure share its variables, which a slot without a usable name keeps.
      const std::optional<Slot> shared = find_variable(out_, variable.name);
      out.shared_variables = shared ? *shared : add_variable(variable);
    }
    if (const Node* amendments = node.find(Kind::amendments)) amend((*amendments)[0], out);
    for (const Procedure* called : callee.callees) add_callee(called);
    add_callee(&callee);
    out_.expanded_steps += std::min(callee.expanded_steps, max_expanded_steps);
    out_.call_depth = std::max(out_.call_depth, callee.call_depth + 1);
    if (callee.call_depth == max_call_depth)
      diagnostics_.error(node[0].range, fmt::format("calls nest more than {} deep", max_call_depth));
  }

  // They are no steps of this procedure, so their kinds do not become wrong messages in it.
  void amend(const Node& node, Statement& call) {
    std::vector<bool> named = out_.names_kind;
    call.amendments = block(node);
    out_.names_kind = std::move(named);
    for (const Statement& amendment : call.amendments) {
      if (amendment.kind != Step::message) diagnostics_.error(amendment.source, "only messages can stand in 'amend'");
    }
  }

  void add_callee(const Procedure* callee) {
    if (std::ranges::count(out_.callees, callee) == 0) out_.callees.push_back(callee);
  }

  void flow(const Node& node, Statement& out) {
    static const std::map<Kind, Step> kinds = {{Kind::either, Step::either},      {Kind::optional, Step::optional},
                                               {Kind::any_order, Step::parallel}, {Kind::parallel, Step::parallel},
                                               {Kind::repeat, Step::repeat},      {Kind::if_, Step::if_}};
    out.kind = kinds.at(node.kind);
    out.source.end = node.find(Kind::block)->range.begin;
    out.description = out.source.one_line();
    if (node.kind == Kind::if_) out.value = expressions_.condition(node[0]);
    if (const Node* count = node.find(Kind::count)) out.value = expressions_.value_of_type((*count)[0], Type::number);
    out.interleaved = node.find(Kind::interleaved) != nullptr;
    for (const Node& child : node.children) {
      if (child.kind == Kind::block) out.blocks.push_back(block(child));
    }
    if (node.kind == Kind::if_) out.blocks.resize(2);
    // The key names what the round's first step binds.
    if (const Node* key = node.find(Kind::by)) out.key = expressions_.value((*key)[0]);
    if (node.kind == Kind::any_order) {
      out.any_order = true;
      Block members = std::move(out.blocks.front());
      out.blocks.clear();
      for (Statement& member : members) out.blocks.emplace_back().push_back(std::move(member));
    }
  }

  Procedure& out_;
  const FindProcedure& find_;
  Diagnostics& diagnostics_;
  ExpressionCompiler expressions_;
};

}  // namespace

void compile_procedure(const Node& node, Procedure& out, const Vocabulary& vocabulary,
                       const ExpressionCompiler::Templates& templates, const FindProcedure& find,
                       Diagnostics& diagnostics) {
  ProcedureCompiler(out, vocabulary, templates, find, diagnostics).compile(node);
}

}  // namespace sigverdict
