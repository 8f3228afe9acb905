#include "tests/support/script.h"

#include <stdexcept>

#include "analyzer/authoring/authoring.h"
#include "dissectors/wireshark/library.h"
#include "model/strings.h"

namespace sigverdict::test {
namespace {

struct Draft {
  const FieldSpec* spec = nullptr;
  std::string value;
  std::vector<Draft> children;

  void set(std::string_view path, std::string_view text) {
    std::string_view name = take_until(path, '.');
    const bool is_further = name.ends_with('+');
    name.remove_suffix(is_further ? 1 : 0);
    const FieldSpec* wanted = &(*spec)[name];
    auto child =
        std::find_if(children.rbegin(), children.rend(), [&](const Draft& other) { return other.spec == wanted; });
    Draft& target = child == children.rend() || is_further ? children.emplace_back(Draft{wanted}) : *child;
    path.empty() ? void(target.value = text) : target.set(path, text);
  }

  void write(Fields& out) const {
    for (const Draft& child : children) {
      const NamedValue* named = child.spec->value_named(child.value);
      const std::int64_t number = named != nullptr ? named->number : parse_integer(child.value).value_or(0);
      const std::string text =
          child.spec->type == FieldType::bytes ? std::string(as_text(from_hex(child.value).value())) : child.value;
      const Fields::Open open =
          child.spec->type == FieldType::number ? out.add(*child.spec, number) : out.add(*child.spec, text);
      child.write(out);
      out.close(open);
    }
  }
};

Strata strata_named(std::string_view names) {
  Strata strata;
  while (!names.empty()) strata |= vocabulary().find_stratum(take_until(names, ' '))->bit;
  return strata;
}

Message parse_message(std::string_view rest) {
  Message message{.direction = take_until(rest, ' ') == "-->" ? Direction::uplink : Direction::downlink};
  std::vector<Draft> drafts;
  Draft facts{&vocabulary().facts};
  while (!rest.empty()) {
    std::string_view word = take_until(rest, ' ');
    if (word == "unreadable") {
      message.unreadable = {strata_named(std::exchange(rest, {})), "ciphered", "Give the key."};
    } else if (word == "relayed" || word == "malformed") {
      (word == "relayed" ? message.relayed : message.layers.back().malformed) = true;
    } else if (word.find('=') != std::string_view::npos) {
      const std::string_view path = take_until(word, '=');
      const std::string_view head = path.substr(0, path.find_first_of(".+"));
      const auto owner = std::find_if(drafts.rbegin(), drafts.rend(),
                                      [&](const Draft& draft) { return draft.spec->find(head) != nullptr; });
      if (head != "ue" && owner == drafts.rend()) throw std::logic_error("no field " + std::string(path));
      head == "ue" ? facts.set(path.substr(3), word) : owner->set(path, word);
    } else if (word != "/") {
      drafts.push_back({&message.layers.emplace_back(Layer{&vocabulary().kind(word)}).kind->protocol->fields});
    }
  }
  for (std::size_t i = 0; i < drafts.size(); ++i) drafts[i].write(message.layers[i].fields);
  Fields known;
  facts.write(known);
  message.facts = std::make_shared<const Fields>(std::move(known));
  return message;
}

Gap parse_gap(Time time, std::string_view options) {
  Gap gap{time, "packets were dropped"};
  while (!options.empty()) {
    std::string_view value = take_until(options, ' ');
    const std::string_view name = take_until(value, '=');
    if (name == "-->" || name == "<--") gap.direction = name == "-->" ? Direction::uplink : Direction::downlink;
    if (name == "ue") gap.ue = static_cast<UeId>(parse_integer(value).value());
    if (name == "link") gap.link = static_cast<LinkId>(parse_integer(value).value());
    if (name == "hides") gap.hides = strata_named(value);
    if (name == "since") gap.since = std::chrono::seconds(parse_integer(value).value());
  }
  return gap;
}

void play(std::string_view script, Judge& judge) {
  std::map<std::int64_t, std::shared_ptr<UeView>> ues;
  std::int64_t current = 1;
  std::shared_ptr<const NodeLink> link;
  for (std::uint32_t frame = 1; !script.empty();) {
    std::string_view line = trimmed(take_until(script, '\n'));
    const std::string_view first = take_until(line, ' ');
    if (first == "ue") current = parse_integer(line).value();
    std::shared_ptr<UeView>& ue = ues[current];
    if (!ue)
      ue = std::make_shared<UeView>(
          UeView{static_cast<UeId>(current), {std::to_string(current)}, strata_named("nas rrc sip cs")});
    if (first == "link") {
      link = std::make_shared<NodeLink>(
          NodeLink{static_cast<LinkId>(parse_integer(line).value()), "station-" + std::string(line), "core"});
    }
    if (first == "sees") ue->visible = strata_named(line);
    if (first.empty() || !is_digit(first[0])) continue;
    const Time time = std::chrono::microseconds(static_cast<std::int64_t>(std::stod(std::string(first)) * 1e6 + 1e-3));
    judge.on_time(time);
    if (line.starts_with("gap")) judge.on_gap(parse_gap(time, line));
    if (line.starts_with("gap") || line == "end") continue;
    Message message = parse_message(line);
    message.time = time;
    message.frames = {{0, frame++}};
    if (current != 0) message.ue = ue;
    message.link = link;
    judge.on_message(std::make_shared<const Message>(std::move(message)));
  }
  judge.finish("the capture ends");
}

}  // namespace

RunList judge_with(const RuleSet& set, std::string_view script, Judge::Options options,
                   const std::vector<std::string>& named) {
  if (set.diagnostics().has_errors()) throw std::logic_error(set.diagnostics().text());
  options.named = !named.empty();
  options.message_rules = set.message_rules();
  for (const Procedure* procedure : set.all()) {
    if (options.named ? std::ranges::count(named, procedure->id) > 0 : !procedure->only_when_named)
      options.procedures.push_back(procedure);
  }
  RunList list;
  Judge judge(options, list);
  play(script, judge);
  return list;
}

std::vector<RunResult> judge_script(const std::string& rules, std::string_view script, Judge::Options options,
                                    const std::vector<std::string>& named) {
  return judge_with(RuleSet(vocabulary(), {}, {{"test.rule", rules}}), script, std::move(options), named).runs;
}

std::string outline(const std::vector<RunResult>& runs) {
  std::vector<std::string> lines;
  for (const RunResult& run : runs) {
    std::string& line = lines.emplace_back(to_string(run.verdict));
    if (run.cause) line += " step " + run.cause->step + ' ' + to_string(run.cause->side) + ": " + run.cause->reason;
  }
  return joined(lines, "\n");
}

std::string diagnose(const std::string& rules) {
  const RuleSet set(vocabulary(), {}, {{"test.rule", rules}});
  Diagnostics diagnostics = set.diagnostics();
  for (const Procedure* procedure : diagnostics.has_errors() ? std::vector<const Procedure*>() : set.all())
    lint(*procedure, diagnostics);
  return diagnostics.text();
}

}  // namespace sigverdict::test
