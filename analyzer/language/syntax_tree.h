#pragma once

#include "analyzer/language/source.h"

namespace sigverdict {

/// A piece of a rule file as it was written, before any name is looked up.
struct Node {
  enum class Kind : std::uint8_t {
    // Tokens.
    name,
    identifier,
    label,
    text,
    number,
    duration,
    bit_string,
    arrow,
    keyword,
    words,
    // Declarations.
    file,
    procedure,
    template_,
    mode,
    parameter,
    default_value,
    purpose,
    opens,
    opens_like,
    distinguished,
    unchecked,
    specification,
    opens_unless,
    opens_within,
    preamble,
    preamble_end,
    // Message rules.
    message_rule,
    remark,
    clause,
    occasion,
    // Statements.
    block,
    statement,
    message,
    forbid,
    call,
    start,
    expires,
    action,
    by_hand,
    amendments,
    let,
    infer,
    require,
    either,
    optional,
    any_order,
    parallel,
    repeat,
    if_,
    handler,
    // Their parts.
    pattern,
    layer,
    kind,
    as,
    where,
    within,
    before,
    because,
    restarts,
    verdict,
    for_,
    called,
    blames,
    hint,
    until,
    says,
    unreadable,
    refusal,
    cell,
    unconfirmed,
    argument,
    steps,
    count,
    interleaved,
    by,
    always,
    checks,
    check,
    check_if,
    check_with,
    use,
    piece,
    when,
    // Expressions.
    path,
    filter,
    function,
    set,
    range,
    binary,
    postfix,
    not_,
  };

  Kind kind = Kind::file;
  SourceRange range;
  std::vector<Node> children;

  std::string_view text() const { return range.text(); }
  const Node& operator[](std::size_t index) const { return children.at(index); }
  /// The first child of that kind, or null.
  const Node* find(Kind wanted) const {
    for (const Node& child : children) {
      if (child.kind == wanted) return &child;
    }
    return nullptr;
  }
};

constexpr std::size_t max_rule_file_size = 1 << 20;
constexpr int max_rule_nesting = 40;

/// Leaves out what it cannot parse, and goes on at the next line.
Node parse_rule_file(const SourceFile& file, Diagnostics& diagnostics);

/// The contents of a quoted text.
std::string unquoted(const Node& text);
/// Those of the node's quoted texts, with spaces between them.
std::string joined_texts(const Node& node);

}  // namespace sigverdict
