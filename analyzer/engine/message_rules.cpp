#include "analyzer/engine/message_rules.h"

#include "model/strings.h"

namespace sigverdict {
namespace {

// A group is shown by its members: "SST 1 SD 000001".
std::string shown(const Atom& atom) {
  if (atom.type != Expression::Type::group || !atom.field) return atom_text(atom);
  std::vector<std::string> members;
  for (const Field member : atom.field.children()) {
    const FieldSpec& spec = member.spec();
    if (spec.hidden) continue;
    members.push_back(atom.spec->cause ? value_text(member)
                                       : (spec.label.empty() ? spec.name : spec.label) + ' ' + value_text(member));
  }
  return joined(members, " ");
}

std::string shown(const Values& values) {
  constexpr std::size_t most_shown = 8;
  if (values.atoms.size() == 1) return shown(values.atoms.front());
  std::vector<std::string> texts;
  for (const Atom& atom : values.atoms) {
    std::string text = shown(atom);
    if (std::ranges::count(texts, text) > 0) continue;
    if (texts.size() == most_shown) return joined(texts, " and ") + " and more";
    texts.push_back(std::move(text));
  }
  return joined(texts, " and ");
}

std::optional<std::string> filled(const Phrase::Piece& piece, const Evaluator& evaluator) {
  if (piece.when && evaluator.truth(*piece.when) != Truth::yes) return std::nullopt;
  std::string text = piece.texts.front();
  for (std::size_t i = 0; i < piece.values.size(); ++i) {
    const Values values = evaluator.values(piece.values[i]);
    if (values.atoms.empty()) return std::nullopt;
    text.append(shown(values)).append(piece.texts[i + 1]);
  }
  return text;
}

}  // namespace

void ClauseReader::bind(const Clause& clause, const HeldMessage& message) {
  if (clause.variable) journal_.bind_group(scope_.variables, *clause.variable, message);
}

bool ClauseReader::picks(const Clause& clause, const Message& message) const {
  return (!clause.needs_unreadable || message.unreadable) &&
         Evaluator(settings_, journal_, scope_, message).picks(clause.pattern) == Truth::yes;
}

std::vector<std::string> ClauseReader::pieces(const Clause& clause, const Message& message) const {
  const Evaluator evaluator(settings_, journal_, scope_, message);
  std::vector<std::string> texts;
  for (const Phrase::Piece& piece : clause.says.pieces) {
    if (std::optional<std::string> text = filled(piece, evaluator)) texts.push_back(std::move(*text));
  }
  return texts;
}

std::string ClauseReader::words(const Clause& clause, const Message& message) const {
  const std::vector<std::string> texts = pieces(clause, message);
  return describe(message) + (texts.empty() ? "" : ": " + joined(texts, ", "));
}

MessageRules::MessageRules(const std::vector<const MessageRule*>& rules, const Settings& settings)
    : settings_(settings) {
  for (const MessageRule* rule : rules) {
    by_occasion_[static_cast<std::size_t>(rule->occasion)].push_back(rule);
    std::vector<std::vector<Entry>>& index = by_kind_[static_cast<std::size_t>(rule->kind)];
    for (const Clause& clause : rule->clauses) {
      if (clause.kind != Clause::Kind::on && clause.kind != Clause::Kind::after) continue;
      for (const MessageKind* kind : clause.pattern.layers.back().kinds) {
        if (settings.ignored.overlaps(kind->protocol->stratum->bit)) continue;
        if (index.size() <= kind->index) index.resize(kind->index + 1);
        index[kind->index].push_back({rule, &clause});
      }
    }
  }
}

std::span<const MessageRules::Entry> MessageRules::naming(MessageRule::Kind sort, const MessageKind& kind) const {
  const std::vector<std::vector<Entry>>& index = by_kind_[static_cast<std::size_t>(sort)];
  return kind.index < index.size() ? std::span(index[kind.index]) : std::span<const Entry>();
}

void MessageRules::add_remarks(MessageRule::Kind sort, const Message& message, std::vector<std::string>& pieces) const {
  // The innermost layer says most.
  for (auto layer = message.layers.rbegin(); layer != message.layers.rend(); ++layer) {
    for (const Entry& entry : naming(sort, *layer->kind)) {
      const ClauseReader reader(settings_, *entry.rule);
      if (!reader.picks(*entry.clause, message)) continue;
      for (std::string& piece : reader.pieces(*entry.clause, message)) {
        const auto is_same = [&](const std::string& earlier) { return equal_ignoring_case(earlier, piece); };
        if (std::ranges::none_of(pieces, is_same)) pieces.push_back(std::move(piece));
      }
    }
  }
}

void MessageRules::prefetch_for(MessageRule::Kind sort, const Message& message) const {
  if (std::ranges::all_of(message.layers, [&](const Layer& layer) { return naming(sort, *layer.kind).empty(); }))
    return;
  for (const Layer& layer : message.layers) layer.fields.prefetch();
  if (message.facts) message.facts->prefetch();
}

std::string MessageRules::hint_for(const Message& message) const {
  std::vector<std::string> hints;
  add_remarks(MessageRule::Kind::hint, message, hints);
  return hints.empty() ? "" : hints.front();
}

}  // namespace sigverdict
