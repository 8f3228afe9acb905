#include "analyzer/language/parser_directives.h"

namespace sigverdict {
namespace grammar {
namespace {

using Kind = Node::Kind;
using x3::lexeme;
using x3::lit;
using x3::standard::char_;

bool is_word_character(char c) {
  return is_digit(c) || is_upper(c) || is_lower(c) || c == '_' || c == '-' || (c & 0x80) != 0;
}

const auto skipper = char_(" \t\r\n\f") | ('#' >> *~char_('\n'));
const auto digit = char_("0-9");
const auto letter = char_("a-zA-Z0-9_");
// ASN.1 names have hyphens, so a minus needs spaces around it.
const auto word_part = letter | (lit('-') >> &letter);

auto keyword(const char* word) { return lexeme[lit(word) >> !word_part]; }
auto token(const char* word) { return node(Kind::keyword, keyword(word)); }

x3::symbols<> words(std::string_view list) {
  x3::symbols<> set;
  while (!list.empty()) set.add(std::string(take_until(list, ' ')));
  return set;
}
auto one_of(std::string_view list) { return lexeme[words(list) >> !word_part]; }

constexpr const char* statement_words =
    "--> <-- call start expires operator let infer require either optional any parallel repeat if forbid ignore note "
    "wrong reject retry inconclusive setback specification param purpose opens distinguished unchecked everyday only "
    "else verdict "
    "within "
    "where";

const auto reserved = one_of(
    "and or not implies in present absent starts ends contains bit where as within before for "
    "verdict because restarts interleaved by on else steps unconfirmed");
const auto any_name = node(Kind::name, lexeme[letter >> *word_part]);
const auto name = !reserved >> any_name;
const auto identifier = must("a procedure's identifier, such as 38.508-1/4.9.11",
                             node(Kind::identifier, lexeme[letter >> *char_("a-zA-Z0-9_./-")]));
const auto label = node(Kind::label, lexeme[letter >> *(word_part | ('.' >> &letter))]);
const auto text =
    node(Kind::text, lexeme['"' >> *(('\\' >> char_) | ~char_("\"\n")) >> must("a closing quote on this line", '"')]);
const auto quoted = must("a text in double quotes", text);
const auto a_name = must("a name", name);

const x3::rule<class ExpressionTag> expression;
const x3::rule<class NegationTag> negation;
const x3::rule<class OperandTag> operand;
const x3::rule<class PatternTag> pattern;
const x3::rule<class ChecksTag> checks;
const x3::rule<class SuffixTag> suffix;
const x3::rule<class ConditionalTag> conditional;
const x3::rule<class FlowTag> flow;
const x3::rule<class StepTag> step;
const x3::rule<class DeclarationTag> declaration;
const x3::rule<class BlockTag> block;
const x3::rule<class PieceTag> piece;
const x3::rule<class ClauseTag> clause;

// Expressions.

const auto value = must("a value", expression);
const auto condition = must("a condition", expression);
const auto duration = node(
    Kind::duration, lexeme[+digit >> -('.' >> +digit) >> *char_(" \t") >> (lit("ms") | "min" | 's') >> !word_part]);
const auto number = node(Kind::number, lexeme[(("0x" >> +char_("0-9a-fA-F")) | (-lit('-') >> +digit)) >> !word_part]);
const auto bit_string =
    node(Kind::bit_string, lexeme['\'' >> *~char_("'\n") >> '\'' >> -(char_("BHbh") >> !word_part)]);
const auto filter = node(Kind::filter, '[' >> condition >> must("']'", ']'));
const auto function =
    node(Kind::function, lexeme[&(+word_part >> '(')] >> name >> '(' >> -(expression % ',') >> must("')'", ')'));
const auto direct_field = lexeme[&lit("wireshark(")] >> function;
const auto path = node(Kind::path, name >> *(filter | (lexeme['.' >> &letter] >> (direct_field | any_name))));
const auto set = node(Kind::set, '(' >> (value % ',') >> must("')'", ')'));
const auto primary = duration | number | bit_string | text | function | path | set;
const auto plus_or_minus = node(Kind::keyword, lexeme[lit('+') | ('-' >> !char_("->"))]);
const auto sum = primary >> *node(Kind::binary, plus_or_minus >> must("a value", primary), 1);
const auto operand_def = sum >> -node(Kind::range, ".." >> must("the end of the range", sum), 1);
const auto relation =
    node(Kind::keyword, lit("==") | "!=" | "<=" | ">=" | lexeme['<' >> !lit('-')] | '>' |
                            one_of("in starts ends contains bit") | (keyword("not") >> keyword("in")));
const auto comparison = operand >> -(node(Kind::binary, relation >> must("a value", operand), 1) |
                                     node(Kind::postfix, node(Kind::keyword, one_of("present absent")), 1) |
                                     (&lit('=') >> must("'==' to compare", !x3::eps)));
const auto negation_def = nested(node(Kind::not_, keyword("not") >> must("a condition", negation)) | comparison);
const auto conjunction = negation >> *node(Kind::binary, token("and") >> must("a condition", negation), 1);
const auto disjunction = conjunction >> *node(Kind::binary, token("or") >> must("a condition", conjunction), 1);
const auto expression_def = disjunction >> -node(Kind::binary, token("implies") >> must("a condition", disjunction), 1);

// Messages and their checks.

const auto arrow = node(Kind::arrow, lit("<->") | "-->" | "->" | "<--" | "<-");
const auto kind =
    must("a message, such as nr.RRCSetupRequest", node(Kind::kind, lexeme[+word_part >> -('.' >> (+word_part | '*'))]));
const auto pattern_def = node(Kind::pattern, -arrow >> (node(Kind::layer, kind % '|') % '/'));
const auto because = node(Kind::because, keyword("because") >> quoted);
// A text that is compared begins the next check.
const auto compared_text = lexeme['"' >> *~char_("\"\n") >> '"'] >> (keyword("in") | (keyword("not") >> keyword("in")));
const auto by_hand = keyword("by") >> keyword("hand") >> quoted >> *(!compared_text >> text);
const auto check =
    node(Kind::by_hand, by_hand) | node(Kind::check_with, keyword("with") >> name >> checks) |
    node(Kind::check_if,
         keyword("if") >> condition >> must("'{'", checks) >> -(keyword("else") >> must("'{'", checks))) |
    node(Kind::use, keyword("use") >> a_name >> must("'('", '(') >> -(expression % ',') >> must("')'", ')')) |
    node(Kind::check, -node(Kind::keyword, one_of("warn doubt")) >> must("a check or '}'", expression) >> -because);
const auto more = !lit('}') >> !x3::eoi;
const auto closing = must("'}'", '}');
const auto checks_def = node(Kind::checks, nested('{' >> *(more >> recovering(check >> -char_(",;"))) >> closing));

// A text with values in it is cut at its braces: "session {  }, DNN {  }".
auto words_between(char open, char close) {
  return node(Kind::words, lexeme[lit(open) >> *(('\\' >> char_) | ~char_("\"{\n")) >> close]);
}
const auto piece_def = node(
    Kind::piece, (words_between('"', '"') | (words_between('"', '{') >> value >> *(words_between('}', '{') >> value) >>
                                             must("'}' and a closing quote on this line", words_between('}', '"')))) >>
                     -node(Kind::when, keyword("when") >> condition));
const auto phrase = must("a text in double quotes", piece) % ',';
const auto hint = node(Kind::hint, keyword("hint") >> text);

// The words that are not reserved are keywords only with what follows them, so they can still be labels.
const auto suffix_def =
    node(Kind::cell, keyword("on") >> keyword("cell") >> must("the cell's name", any_name)) |
    node(Kind::called, keyword("called") >> text) | node(Kind::blames, keyword("blames") >> name) | hint |
    node(Kind::refusal, keyword("refusal") >> !lit(':') >> !lit('.')) |
    node(Kind::until, keyword("until") >> &arrow >> pattern) | node(Kind::as, keyword("as") >> a_name) |
    node(Kind::where, keyword("where") >> condition) | node(Kind::within, keyword("within") >> value) |
    node(Kind::before, keyword("before") >> a_name) | node(Kind::restarts, keyword("restarts") >> a_name) | because |
    checks | node(Kind::verdict, keyword("verdict") >> must("P or F", node(Kind::keyword, one_of("P F")))) |
    node(Kind::for_, keyword("for") >> (a_name % ',')) | node(Kind::unconfirmed, keyword("unconfirmed"));

// Statements.

const auto a_block = must("'{'", block);
const auto equals = must("'='", '=');
const auto a_label = must("a step's label", label);
const auto call =
    node(Kind::call, keyword("call") >> identifier >>
                         -('(' >> (node(Kind::argument, a_name >> equals >> value) % ',') >> must("')'", ')')) >>
                         -node(Kind::steps, keyword("steps") >> a_label >> -(".." >> a_label)) >> *suffix >>
                         -node(Kind::amendments, keyword("amend") >> block));
const auto step_def =
    node(Kind::message, &arrow >> pattern >> *suffix) | node(Kind::forbid, keyword("forbid") >> pattern >> *suffix) |
    call |
    node(Kind::handler,
         node(Kind::keyword, one_of("ignore note wrong reject retry inconclusive setback")) >> pattern >> *suffix) |
    node(Kind::start, keyword("start") >> a_name >> equals >> value) |
    node(Kind::expires, keyword("expires") >> a_name >> -node(Kind::unconfirmed, keyword("unconfirmed")) >>
                            -node(Kind::for_, keyword("for") >> (a_name % ','))) |
    node(Kind::action, keyword("operator") >> quoted) | node(Kind::by_hand, by_hand >> *suffix) |
    node(Kind::let, keyword("let") >> a_name >> equals >> value) |
    node(Kind::infer, keyword("infer") >> a_name >> equals >> value >> -(keyword("on") >> pattern) >> *suffix) |
    node(Kind::require, keyword("require") >> -node(Kind::always, keyword("always")) >> condition >> *suffix);

const auto conditional_def =
    node(Kind::if_, keyword("if") >> condition >> a_block >>
                        -(keyword("else") >> nested(node(Kind::block, node(Kind::statement, conditional)) | a_block)));
const auto flow_def =
    node(Kind::either, keyword("either") >> a_block >> must("'or {'", +(keyword("or") >> a_block))) |
    node(Kind::optional, keyword("optional") >> a_block) |
    node(Kind::any_order, keyword("any") >> must("'order'", keyword("order")) >> a_block) |
    node(Kind::parallel, keyword("parallel") >> a_block >> must("'and {'", +(keyword("and") >> a_block))) |
    node(Kind::repeat, keyword("repeat") >> -node(Kind::count, expression) >>
                           -node(Kind::interleaved, keyword("interleaved")) >>
                           -node(Kind::by, keyword("by") >> value) >> a_block) |
    conditional;

const auto declaration_def =
    node(Kind::mode, keyword("everyday") | (keyword("per") >> keyword("node")) | (keyword("only") >> keyword("once")) |
                         (keyword("only") >> must("'when named'", keyword("when") >> one_of("named unexplained")))) |
    node(Kind::preamble_end, keyword("preamble") >> keyword("until") >> pattern >> *suffix) |
    node(Kind::preamble, keyword("preamble") >> &arrow >> pattern >> *suffix) |
    node(Kind::opens_unless, keyword("opens") >> keyword("unless") >> condition >> must("'because'", because)) |
    node(Kind::opens_within, keyword("opens") >> keyword("within") >> value >> must("'because'", because)) |
    node(Kind::parameter, keyword("param") >> a_name >> must("':' and its values", ':') >>
                              (must("a value", any_name) % '|') >>
                              -node(Kind::default_value, '=' >> must("a value", any_name))) |
    node(Kind::purpose, keyword("purpose") >> a_name >> -text) |
    node(Kind::opens_like, keyword("opens") >> keyword("like") >> identifier) |
    node(Kind::opens, keyword("opens") >> must("'on' or 'like'", keyword("on")) >> pattern >> *suffix) |
    node(Kind::distinguished, keyword("distinguished") >> must("'by'", keyword("by")) >> pattern >> *suffix) |
    node(Kind::specification, keyword("specification") >> text) |
    node(Kind::unchecked, keyword("unchecked") >> quoted >> *text);

const auto statement = node(Kind::statement, -(&lexeme[+(word_part | '.') >> *char_(" \t") >> ':'] >> label >> ':') >>
                                                 must("a step", step | flow, statement_words));
const auto block_def =
    node(Kind::block, nested('{' >> *(more >> recovering((declaration | statement) >> -lit(';'))) >> closing));

// Findings and deliveries.

const auto clause_word =
    token("on") | token("after") | token("unless") | (token("then") >> must("'no'", keyword("no"))) |
    (node(Kind::keyword, one_of("confirmed refused postponed diverted lost")) >> must("'by'", keyword("by")));
const auto clause_suffix = node(Kind::says, keyword("says") >> phrase) | node(Kind::unreadable, keyword("unreadable")) |
                           (!keyword("hint") >> suffix);
const auto counted_attempts = keyword("after") >> &lexeme[+digit >> char_(" \t")] >> number >>
                              must("'failed attempts'", keyword("failed") >> keyword("attempts"));
const auto leaving_a_table = keyword("on") >> keyword("leaving") >> must("'a table'", keyword("a") >> keyword("table"));
const auto clause_def =
    node(Kind::mode, keyword("everyday") | (keyword("explains") >> must("'silence'", keyword("silence"))) |
                         (keyword("only") >> must("'when untaken'", keyword("when") >> keyword("untaken")))) |
    node(Kind::occasion, (counted_attempts | leaving_a_table) >> must("'says'", keyword("says")) >> quoted) | hint |
    node(Kind::clause, clause_word >> pattern >> *clause_suffix);

BOOST_SPIRIT_DEFINE(expression, negation, operand, pattern, checks, suffix, conditional, flow, step, declaration, block,
                    piece, clause)

const auto procedure =
    node(Kind::procedure, keyword("procedure") >> identifier >> must("a title in double quotes", text) >> a_block);
const auto shared_checks = node(Kind::template_, keyword("checks") >> a_name >> must("'('", '(') >> -(name % ',') >>
                                                     must("')'", ')') >> must("'{'", checks));
const auto a_clause =
    must("'on' or another clause", clause,
         "on after unless then confirmed refused postponed diverted lost hint explains only everyday");
const auto message_rule =
    node(Kind::message_rule, node(Kind::keyword, one_of("finding delivery")) >> must("a name", any_name) >>
                                 must("'{'", '{') >> *(more >> recovering(a_clause)) >> closing);
const auto remark =
    node(Kind::remark, node(Kind::keyword, one_of("hint about asks")) >> pattern >>
                           -node(Kind::where, keyword("where") >> condition) >> node(Kind::says, phrase));
const auto rule_file = *(
    !x3::eoi >> recovering(must("'procedure', 'checks' or 'finding'", procedure | shared_checks | message_rule | remark,
                                "procedure checks finding delivery hint about asks")));

}  // namespace

void Builder::finish_node(Node::Kind kind, std::size_t first_child, Iterator begin, Iterator end) {
  constexpr std::size_t longest_chain = 200;
  const auto first = nodes.begin() + static_cast<std::ptrdiff_t>(first_child);
  Node made{kind,
            {&file, offset(begin), offset(end)},
            {std::make_move_iterator(first), std::make_move_iterator(nodes.end())}};
  nodes.erase(first, nodes.end());
  if (!made.children.empty()) made.range.begin = std::min(made.range.begin, made[0].range.begin);
  // A chain of operators nests to the left without any brackets.
  std::size_t chain = 0;
  for (const Node* left = &made; left->kind == Kind::binary; left = &left->children.front()) ++chain;
  if (chain > longest_chain)
    throw Failure{begin, "more than " + std::to_string(longest_chain) + " operators in a row", true};
  nodes.push_back(std::move(made));
}

Failure Builder::expected(std::string_view what, std::string_view keywords, Iterator at) const {
  const std::string_view rest = std::string_view(file.text).substr(offset(at));
  std::string found(rest.begin(), std::find_if_not(rest.begin(), rest.end(), is_word_character));
  if (found.empty()) found = rest.substr(0, 1);
  std::vector<std::string> candidates;
  while (!keywords.empty()) candidates.emplace_back(take_until(keywords, ' '));
  std::erase(candidates, found);
  const std::string shown = rest.empty()                    ? "the end of the file"
                            : rest[0] == '\n'               ? "the end of the line"
                            : rest[0] >= 0 && rest[0] < ' ' ? "a control character"
                                                            : "'" + found.substr(0, 40) + "'";
  return {at, "expected " + std::string(what) + ", found " + shown +
                  (found.size() > 1 ? did_you_mean(found, candidates) : "")};
}

void Builder::report(const Failure& failure) {
  const Iterator last = file.text.data() + file.text.size();
  const Iterator end = std::find_if_not(failure.at, last, is_word_character);
  // At the end of the file, every open block would report the same thing.
  if (failure.at == last && diagnostics.has_errors() && diagnostics.all().back().range.begin == offset(last)) return;
  diagnostics.error({&file, offset(failure.at), offset(end)}, failure.message);
}

Iterator Builder::skip_broken(Iterator start, Iterator at, Iterator last) {
  int open = 0;
  bool quoted = false;
  for (Iterator next = start; next != last; ++next) {
    if (*next == '#' && !quoted) next = std::find(next, last, '\n') - 1;
    quoted = *next != '\n' && quoted != (*next == '"');
    if (quoted) continue;
    if (*next == '{') ++open;
    if (*next == '}' && --open < 0 && next != start) return next;
    if (*next != '\n' || open > 0) continue;
    // The failure may be at the start of the next step, when this one stopped short.
    if (next >= at || std::all_of(next, at, is_space)) return next;
  }
  return last;
}

}  // namespace grammar

Node parse_rule_file(const SourceFile& file, Diagnostics& diagnostics) {
  grammar::Builder builder{file, diagnostics};
  grammar::Iterator first = file.text.data();
  const grammar::Iterator last = first + file.text.size();
  try {
    grammar::x3::phrase_parse(first, last, grammar::x3::with<grammar::Builder>(std::ref(builder))[grammar::rule_file],
                              grammar::skipper);
  } catch (const grammar::Failure& failure) {
    builder.report(failure);
    builder.nodes.clear();
  }
  return {Node::Kind::file, {&file, 0, 0}, std::move(builder.nodes)};
}

std::string joined_texts(const Node& node) {
  std::vector<std::string> parts;
  for (const Node& child : node.children) {
    if (child.kind == Node::Kind::text) parts.push_back(unquoted(child));
  }
  return joined(parts, " ");
}

std::string unquoted(const Node& text) {
  std::string contents;
  const std::string_view quoted = text.text();
  for (std::size_t i = 1; i + 1 < quoted.size(); ++i) contents += quoted[quoted[i] == '\\' ? ++i : i];
  return contents;
}

}  // namespace sigverdict
