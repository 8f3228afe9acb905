#pragma once

#include <boost/spirit/home/x3.hpp>

#include "analyzer/language/syntax_tree.h"
#include "model/strings.h"

// Spirit X3 directives that build the syntax tree and report errors. Only parser.cpp includes this.
namespace sigverdict::grammar {

namespace x3 = boost::spirit::x3;
using Iterator = const char*;

struct Failure {
  Iterator at;
  std::string message;
  bool fatal = false;
};

struct Builder {
  const SourceFile& file;
  Diagnostics& diagnostics;
  std::vector<Node> nodes;  ///< Finished ones that have no parent yet.
  int depth = 0;

  std::size_t offset(Iterator at) const { return static_cast<std::size_t>(at - file.text.data()); }
  void report(const Failure& failure);
  /// Moves past the rest of a broken line, and past any block that it opens.
  static Iterator skip_broken(Iterator start, Iterator at, Iterator last);
  /// "expected WHAT, found 'x'", with a suggestion from `keywords`.
  Failure expected(std::string_view what, std::string_view keywords, Iterator at) const;
  void finish_node(Node::Kind kind, std::size_t first_child, Iterator begin, Iterator end);
};

/// Makes a directive of `action(subject, first, last, builder)`, where `subject()` runs the parser that it wraps.
template <typename Subject, typename Action>
struct Directive : x3::unary_parser<Subject, Directive<Subject, Action>> {
  using attribute_type = x3::unused_type;
  static constexpr bool has_attribute = false;
  Action action;

  constexpr Directive(const Subject& wrapped, Action what)
      : x3::unary_parser<Subject, Directive>(wrapped), action(what) {}

  template <typename Context, typename RuleContext, typename Attribute>
  bool parse(Iterator& first, const Iterator& last, const Context& context, RuleContext& rule,
             Attribute& /*unused*/) const {
    const Iterator start = first;
    x3::skip_over(first, last, context);
    const auto subject = [&] { return this->subject.parse(first, last, context, rule, x3::unused); };
    if (action(subject, first, last, x3::get<Builder>(context).get())) return true;
    first = start;
    return false;
  }
};

template <typename Parser, typename Action>
constexpr auto directive(const Parser& parser, Action action) {
  return Directive<typename x3::extension::as_parser<Parser>::value_type, Action>(x3::as_parser(parser), action);
}

/// Makes a node of what the parser matches. With `adopted`, the nodes before it become its first children.
template <typename Parser>
constexpr auto node(Node::Kind kind, const Parser& parser, std::size_t adopted = 0) {
  return directive(parser, [kind, adopted](const auto& subject, Iterator& first, Iterator /*last*/, Builder& builder) {
    const std::size_t before = builder.nodes.size();
    const Iterator begin = first;
    if (!subject()) {
      builder.nodes.resize(before);
      return false;
    }
    builder.finish_node(kind, before - adopted, begin, first);
    return true;
  });
}

template <typename Parser>
constexpr auto must(const char* what, const Parser& parser, const char* keywords = "") {
  return directive(parser, [what, keywords](const auto& subject, Iterator& first, Iterator /*last*/, Builder& builder) {
    const Iterator begin = first;
    if (!subject()) throw builder.expected(what, keywords, begin);
    return true;
  });
}

/// Reports a failure inside the parser, and goes on behind it.
template <typename Parser>
constexpr auto recovering(const Parser& parser) {
  return directive(parser, [](const auto& subject, Iterator& first, Iterator last, Builder& builder) {
    const std::size_t before = builder.nodes.size();
    const Iterator begin = first;
    const int depth = builder.depth;
    try {
      return subject();
    } catch (const Failure& failure) {
      if (failure.fatal || builder.diagnostics.error_count() > Diagnostics::most) throw;
      builder.report(failure);
      builder.nodes.resize(before);
      builder.depth = depth;
      first = Builder::skip_broken(begin, failure.at, last);
      return true;
    }
  });
}

template <typename Parser>
constexpr auto nested(const Parser& parser) {
  return directive(parser, [](const auto& subject, Iterator& first, Iterator /*last*/, Builder& builder) {
    if (++builder.depth > max_rule_nesting) {
      throw Failure{first, "nested more than " + std::to_string(max_rule_nesting) + " deep", true};
    }
    const bool matched = subject();
    --builder.depth;
    return matched;
  });
}

}  // namespace sigverdict::grammar
