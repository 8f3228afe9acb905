#include "analyzer/language/message_rule_compiler.h"

#include <fmt/core.h>

#include "analyzer/language/suffixes.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Kind = Node::Kind;

class MessageRuleCompiler {
 public:
  MessageRuleCompiler(MessageRule& out, const Vocabulary& vocabulary, Diagnostics& diagnostics)
      : out_(out), diagnostics_(diagnostics), expressions_(vocabulary, no_templates_, out.scope, diagnostics) {}

  void compile(const Node& node) {
    static const std::map<std::string_view, MessageRule::Kind> kinds = {{"finding", MessageRule::Kind::finding},
                                                                        {"delivery", MessageRule::Kind::delivery},
                                                                        {"hint", MessageRule::Kind::hint},
                                                                        {"about", MessageRule::Kind::about},
                                                                        {"asks", MessageRule::Kind::asks}};
    out_.kind = kinds.at(node[0].text());
    out_.place = node.range.place();
    if (node.kind == Kind::remark) return remark(node);
    out_.name = node[1].text();
    const std::size_t errors = diagnostics_.error_count();
    for (std::size_t i = 2; i < node.children.size(); ++i) item(node[i]);
    if (errors == diagnostics_.error_count()) check_whole(node[1]);
  }

 private:
  bool is_finding() const { return out_.kind == MessageRule::Kind::finding; }

  void remark(const Node& node) {
    Clause& clause = out_.clauses.emplace_back(Clause{.pattern = compile_pattern(node, expressions_)});
    clause.says = compile_phrase(*node.find(Kind::says), expressions_, diagnostics_);
  }

  void belongs_to(bool finding, const Node& node) {
    if (finding != is_finding())
      diagnostics_.error(node.range, fmt::format("this belongs in a {}", finding ? "finding" : "delivery"));
  }

  void item(const Node& node) {
    if (node.kind == Kind::clause) return clause(node);
    belongs_to(node.text() != "everyday", node);
    if (node.kind == Kind::hint) {
      out_.hint = unquoted(node[0]);
    } else if (node.kind == Kind::occasion) {
      occasion(node);
    } else if (node.text() == "everyday") {
      out_.only_everyday = true;
    } else {
      (node.text().starts_with("explains") ? out_.explains_silence : out_.only_untaken) = true;
    }
  }

  void occasion(const Node& node) {
    const Node* count = node.find(Kind::number);
    out_.occasion = count != nullptr ? MessageRule::Occasion::failed_attempts : MessageRule::Occasion::leaving_a_table;
    out_.text = unquoted(node.children.back());
    if (count == nullptr) return;
    out_.attempts = static_cast<std::size_t>(parse_integer(count->text()).value_or(0));
    if (out_.attempts == 0) diagnostics_.error(count->range, "expected a number of attempts, from 1");
  }

  void allow_suffixes(const Node& node, Clause::Kind kind) {
    if (kind == Clause::Kind::on && is_finding()) {
      allow_only(node, {Kind::as, Kind::where, Kind::unreadable, Kind::says, Kind::blames}, diagnostics_);
    } else if (kind == Clause::Kind::on || kind == Clause::Kind::after) {
      allow_only(node, {Kind::as, Kind::where, Kind::unreadable, Kind::within}, diagnostics_);
    } else if (kind <= Clause::Kind::confirmed) {
      allow_only(node, {Kind::where, Kind::within}, diagnostics_);
    } else {
      allow_only(node, {Kind::where, Kind::says, Kind::blames}, diagnostics_);
    }
  }

  void clause(const Node& node) {
    static const std::map<std::string_view, Clause::Kind> kinds = {
        {"on", Clause::Kind::on},        {"after", Clause::Kind::after},         {"unless", Clause::Kind::unless},
        {"then", Clause::Kind::then_no}, {"refused", Clause::Kind::refused},     {"confirmed", Clause::Kind::confirmed},
        {"lost", Clause::Kind::lost},    {"postponed", Clause::Kind::postponed}, {"diverted", Clause::Kind::diverted}};
    Clause out{kinds.at(node[0].text())};
    if (out.kind != Clause::Kind::on) belongs_to(out.kind < Clause::Kind::confirmed, node[0]);
    allow_suffixes(node, out.kind);
    out.pattern = compile_pattern(node, expressions_);
    out.needs_unreadable = node.find(Kind::unreadable) != nullptr;
    if (const Node* within = node.find(Kind::within)) {
      out.within = fixed_duration((*within)[0], expressions_, diagnostics_);
    } else if (out.kind == Clause::Kind::unless || out.kind == Clause::Kind::then_no) {
      diagnostics_.error(node.range, "it needs a window, such as 'within 10 s'");
    }
    if (const Node* says = node.find(Kind::says)) out.says = compile_phrase(*says, expressions_, diagnostics_);
    if (const Node* blames = node.find(Kind::blames)) {
      out.blames = side_named((*blames)[0].text());
      if (!out.blames) diagnostics_.error((*blames)[0].range, "expected 'network' or 'ue'");
    }
    if (const Node* name = node.find(Kind::as)) out.variable = bind((*name)[0]);
    expressions_.leave_message();
    out_.clauses.push_back(std::move(out));
  }

  Slot bind(const Node& name) {
    check_variable_name(name, diagnostics_);
    std::vector<Variable>& variables = out_.scope.variables;
    if (!find_variable(out_.scope, name.text()))
      variables.push_back({.name = std::string(name.text()), .kind = Variable::Kind::message});
    const Slot slot = *find_variable(out_.scope, name.text());
    Variable& bound = variables[static_cast<std::size_t>(slot)];
    bound.protocols.insert(bound.protocols.end(), expressions_.protocols().begin(), expressions_.protocols().end());
    bound.kinds.insert(bound.kinds.end(), expressions_.kinds().begin(), expressions_.kinds().end());
    return slot;
  }

  void check_whole(const Node& name) {
    if (out_.occasion != MessageRule::Occasion::message) {
      if (!out_.clauses.empty()) diagnostics_.error(name.range, "a finding about runs cannot be about messages too");
    } else if (out_.find(Clause::Kind::on) == nullptr) {
      diagnostics_.error(name.range, "it needs a message: 'on PATTERN'");
    } else if (out_.find(Clause::Kind::unless) != nullptr && out_.find(Clause::Kind::then_no) != nullptr) {
      diagnostics_.error(name.range, "a finding has either 'unless' or 'then no'");
    }
  }

  MessageRule& out_;
  Diagnostics& diagnostics_;
  ExpressionCompiler::Templates no_templates_;
  ExpressionCompiler expressions_;
};

}  // namespace

void compile_message_rule(const Node& node, MessageRule& out, const Vocabulary& vocabulary, Diagnostics& diagnostics) {
  MessageRuleCompiler(out, vocabulary, diagnostics).compile(node);
}

}  // namespace sigverdict
