#pragma once

#include <map>

#include "analyzer/language/field_search.h"
#include "analyzer/language/rule.h"
#include "analyzer/language/syntax_tree.h"

namespace sigverdict {

/// Looks up the names in expressions, patterns and checks of one procedure, and checks their types.
class ExpressionCompiler {
 public:
  using Kinds = std::vector<const MessageKind*>;
  using Templates = std::map<std::string, const Node*, std::less<>>;

  ExpressionCompiler(const Vocabulary& vocabulary, const Templates& templates, const Procedure& procedure,
                     Diagnostics& diagnostics)
      : vocabulary_(vocabulary), templates_(templates), procedure_(procedure), diagnostics_(diagnostics) {}

  /// Names that the procedure binds further down, for a better error than "unknown".
  std::vector<std::string> later_names;
  /// The text of the templates that were used.
  std::string used_templates;
  std::vector<std::string> used_pics;

  /// Without `where`. Its fields are in reach until leave_message().
  Pattern enter_message(const Node& pattern);
  void leave_message() {
    protocols_.clear();
    kinds_.clear();
    in_broken_message_ = false;
  }
  const std::vector<const Protocol*>& protocols() const { return protocols_; }
  const Kinds& kinds() const { return kinds_; }

  Expression condition(const Node& node);
  /// `like` lends its named values to a bare word.
  Expression value(const Node& node, const Expression* like = nullptr);
  Expression value_of_type(const Node& node, Expression::Type type);
  /// One of a parameter's values.
  Expression parameter_value(const Node& node, const RuleParameter& parameter);
  std::vector<Check> checks(const Node& node);

 private:
  using Segments = std::vector<const Node*>;
  struct Bindings {
    std::map<std::string_view, const Node*> arguments;
    const Bindings* outer = nullptr;
    int depth = 0;
  };

  Pattern::Layer pattern_layer(const Node& node);
  void add_kinds(const Node& name, std::vector<const MessageKind*>& kinds);
  void use_template(const Node& node, std::vector<Check>& out);

  Expression literal(const Node& node, const Expression* like);
  Expression binary(const Node& node);
  Expression comparison(const Node& node, Expression::Operation operation);
  Expression function(const Node& node);
  Expression quantifier(const Node& node, Expression::Operation operation);
  /// A condition on each member of a list.
  Expression member_condition(const Node& node, const Expression& list);
  Check under_pics(const Node& node);
  /// Makes `out` lead on to `wireshark("...")` in one of those protocols.
  bool enter_direct_field(const Node& node, const std::vector<const Protocol*>& protocols, Expression& out);
  Expression path(const Node& node, const Expression* like);
  std::optional<Expression> named_value(std::string_view word, const Expression* like) const;
  /// `kinds` becomes those of the message that the path leads into.
  bool find_root(const Segments& segments, std::size_t& next, Expression& out, const Expression* like, Kinds& kinds);
  bool enter_variable(const Segments& segments, std::size_t& next, const Procedure& owner, Expression& out,
                      Kinds& kinds);
  bool enter_layer(const Segments& segments, std::size_t& next, const std::vector<const Protocol*>& protocols,
                   const Kinds& kinds, Expression& out);
  bool enter_field(const Segments& segments, std::size_t next, const Kinds& kinds, Expression& out);
  bool leaves_table(const Segments& segments, std::size_t next, const Kinds& kinds, const Protocol& protocol) const;
  std::vector<FieldWay> ways_in(const Kinds& kinds, const Protocol& protocol, std::string_view name) const;
  std::optional<FieldWay> way_to(const Node& name, const Expression& from, const Kinds& kinds);
  const Protocol* protocol_with_content(const Kinds& kinds, std::string_view name) const;
  bool is_known_outside_lists(std::string_view name) const;
  bool member_has(std::string_view name) const;
  std::vector<std::string> names_in(const FieldSpec& field, const Kinds& kinds) const;
  void unknown_name(const Node& name, const Expression* like);
  void require_comparable(const Node& node, const Expression& left, const Expression& right);

  const Vocabulary& vocabulary_;
  const Templates& templates_;
  const Procedure& procedure_;
  Diagnostics& diagnostics_;
  std::vector<const Protocol*> protocols_;  ///< Of the message at hand, innermost first.
  Kinds kinds_;                             ///< The same.
  bool in_broken_message_ = false;
  bool is_under_pics_ = false;
  const FieldSpec* member_ = nullptr;  ///< What a filter tests.
  const Protocol* member_protocol_ = nullptr;
  const Bindings* bindings_ = nullptr;
  std::size_t expanded_checks_ = 0;
};

/// The variable of that name, if the procedure has bound it so far.
std::optional<Slot> find_variable(const Procedure& procedure, std::string_view name);

const FieldSpec* visible_child(const FieldSpec& parent, std::string_view name);

inline Expression::Type type_of(const FieldSpec& field) {
  using Type = Expression::Type;
  static constexpr Type types[] = {Type::group, Type::number, Type::text, Type::bytes, Type::duration};
  return types[static_cast<std::size_t>(field.type)];
}

}  // namespace sigverdict
