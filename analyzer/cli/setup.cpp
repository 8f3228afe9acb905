#include "analyzer/cli/setup.h"

#include <fmt/core.h>
#include <sched.h>

#include <cmath>

#include "analyzer/authoring/arrow.h"
#include "analyzer/cli/criteria.h"
#include "analyzer/cli/outputs.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/cli/test_names.h"
#include "analyzer/importer/importer.h"
#include "dissectors/security/key_file.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "model/strings.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

unsigned available_cores() {
  // Beyond this, the process that tracks UEs cannot keep the workers busy.
  constexpr int most_by_default = 16;
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0
             ? static_cast<unsigned>(std::min(CPU_COUNT(&cores), most_by_default))
             : 1;
}

std::vector<const Procedure*> choose_tests(const RuleSet& rules, const std::vector<std::string>& tests) {
  std::vector<const Procedure*> chosen;
  for (const std::string& id : tests) {
    if (const Procedure* procedure = &find_rule(rules, id); std::ranges::count(chosen, procedure) == 0)
      chosen.push_back(procedure);
  }
  if (!tests.empty()) return chosen;
  chosen = rules.all();
  std::erase_if(chosen, [](const Procedure* procedure) { return procedure->only_when_named; });
  return chosen;
}

// Returns the value as the rule spells it.
std::string checked_value(const RuleParameter& parameter, std::string_view value) {
  if (parameter.choices.empty() && parse_integer(value).value_or(-1) >= 0) return std::string(value);
  for (const std::string& choice : parameter.choices) {
    if (equal_ignoring_case(choice, value)) return choice;
  }
  throw UserError(
      fmt::format("--param {}: '{}' is not {}", parameter.name, value,
                  parameter.choices.empty() ? "a whole number" : "one of " + joined(parameter.choices, ", ")));
}

void add_parameter(Job& job, std::string_view text) {
  if (text.find('=') == std::string_view::npos) throw UserError(fmt::format("--param {}: expected NAME=VALUE", text));
  const std::string name(take_until(text, '='));
  std::vector<std::string> names;
  const Procedure* called_owner = nullptr;
  for (const Procedure* procedure : job.judging.procedures) {
    for (const RuleParameter& parameter : procedure->parameters) {
      if (std::ranges::count(names, parameter.name) == 0) names.push_back(parameter.name);
      if (parameter.name == name) job.judging.settings.parameters[name] = checked_value(parameter, text);
    }
    for (const Procedure* callee : procedure->callees)
      called_owner = callee->find_parameter(name) != nullptr ? callee : called_owner;
  }
  for (const std::string& pics : pics_of(job.judging.procedures)) {
    names.push_back(pics);
    if (pics == name) job.judging.settings.parameters[name] = checked_value({name, {}, {"true", "false"}}, text);
  }
  if (job.judging.settings.parameters.contains(name)) return;
  if (called_owner != nullptr) {
    checked_value(*called_owner->find_parameter(name), text);
    return print_warning(fmt::format("--param {} has no effect: {} gets its parameters from the rule that calls it",
                                     name, called_owner->id));
  }
  const std::string hint = did_you_mean(name, names);
  throw UserError(fmt::format("unknown parameter '{}'{}", name,
                              !hint.empty()   ? hint
                              : names.empty() ? "; the tests have none"
                                              : "; the tests have " + joined(names, ", ")));
}

void add_ignored_layer(Job& job, const std::string& name) {
  std::vector<std::string> names;
  for (const Stratum& stratum : vocabulary().strata) {
    if (stratum.role != Stratum::Role::essential && stratum.name != "ran") names.push_back(stratum.name);
  }
  const std::string layer = lower_case(name);
  if (std::ranges::count(names, layer) == 0)
    throw UserError(fmt::format("--ignore-layer {}: expected one of {}", name, joined(names, ", ")));
  job.judging.settings.ignored |= vocabulary().find_stratum(layer)->bit;
  if (std::ranges::count(job.ignored_layers, layer) == 0) job.ignored_layers.push_back(layer);
}

std::string explanation_text(const Message& message, const std::vector<std::string>& lines) {
  std::string text = message_line(message);
  const std::string indent(20, ' ');
  for (const std::string& line : lines) text += indent + printable(line) + '\n';
  if (lines.empty())
    text += indent +
            (message.ue || message.link ? "no run is open, and none begins with it\n" : "not a message of one UE\n");
  return text;
}

std::unique_ptr<RuleSet> compiled(std::vector<SourceFile> own) {
  auto rules = std::make_unique<RuleSet>(vocabulary(), shipped_rule_files(), std::move(own));
  if (rules->diagnostics().has_errors()) throw UserError("the rules have errors\n" + rules->diagnostics().text());
  return rules;
}

// Imports are dropped before they are compiled, so what a typed name may mean is read from their text.
std::vector<std::string> own_rules_named(const std::vector<SourceFile>& own, const std::vector<std::string>& typed) {
  constexpr std::string_view opening = "\nprocedure ";
  std::vector<std::string> ids;
  for (const SourceFile& file : own) {
    const std::size_t at = file.text.find(opening);
    if (at == std::string::npos) continue;
    std::string_view rest = std::string_view(file.text).substr(at + opening.size());
    const std::string_view id = take_until(rest, ' ');
    if (std::ranges::any_of(typed, [&](const std::string& name) { return may_name_test(name, id); }))
      ids.emplace_back(id);
  }
  return ids;
}

void check_expectations(const OutputArguments& output, const Setup& setup) {
  for (const Expectation& wanted : read_criteria(output, setup.rules->ids()).expectations) {
    const Procedure& procedure = find_rule(*setup.rules, wanted.test);
    if (std::ranges::count(setup.job.judging.procedures, &procedure) == 0)
      print_warning(fmt::format("--expect: {0} is not judged, and will have no run; add --test {0}", procedure.id));
  }
}

}  // namespace

std::unique_ptr<RuleSet> load_rules(const std::vector<std::string>& paths) { return compiled(read_rule_files(paths)); }

const Procedure& find_rule(const RuleSet& rules, const std::string& id) {
  if (const Procedure* procedure = rules.find(resolve_test(id, rules.ids()).value_or(id))) return *procedure;
  const std::string hint = did_you_mean(id, rules.ids());
  throw UserError(
      fmt::format("unknown test '{}'{}", id, hint.empty() ? "; 'sigverdict rules list' shows them all" : hint));
}

Duration seconds_argument(std::string_view option, double seconds) {
  constexpr double year = 365.0 * 24 * 3600;
  if (!(seconds > 0) || seconds > year)
    throw UserError(fmt::format("{} {}: expected more than 0 seconds, and at most a year", option, seconds));
  return std::chrono::microseconds(std::llround(seconds * 1e6));
}

std::string message_line(const Message& message) {
  std::string remark = message.relayed ? " (relayed)" : message.unreadable ? ": " + message.unreadable->reason : "";
  if (!message.unreadable && describe(message) != message_words(message)) remark = "  [" + describe(message) + ']';
  return printable(fmt::format("{:7} {:10.3f}  {:17} {} {}{}", message.frames.front().number, to_seconds(message.time),
                               message.ue ? message.ue->identity.label : "-", arrow(message.direction),
                               stack_name(message), remark)) +
         '\n';
}

void run_as_batch_job() {
  const sched_param no_priority{};
  if (sched_getscheduler(0) == SCHED_OTHER) sched_setscheduler(0, SCHED_BATCH, &no_priority);
}

Setup set_up_reading(const ReadingArguments& reading) {
  Setup setup;
  if (!reading.keys.empty()) setup.keys = std::make_unique<KeyRing>(read_key_file(reading.keys));
  setup.job.reading.keys = setup.keys.get();
  for (const std::string& link : reading.links) add_link_override(setup.job.reading.links, link);
  setup.job.workers = reading.jobs != 0 ? reading.jobs : available_cores();
  setup.job.ue = reading.ue;
  return setup;
}

Setup set_up_judging(const Arguments& arguments) {
  const JudgingArguments& judging = arguments.judging;
  Setup setup = set_up_reading(arguments.reading);
  std::vector<SourceFile> own = read_rule_files(judging.rules);
  std::vector<std::string> typed = judging.tests;
  for (const Expectation& wanted : parse_expectations(arguments.output)) typed.push_back(wanted.test);
  importer::drop_unneeded_imports(own, own_rules_named(own, typed));
  setup.rules = compiled(std::move(own));
  Job& job = setup.job;
  job.judging.procedures = choose_tests(*setup.rules, judging.tests);
  check_expectations(arguments.output, setup);
  job.judging.message_rules = setup.rules->message_rules();
  job.fail_on_findings = arguments.output.fail_on_findings;
  job.judging.named = !judging.tests.empty();
  job.judging.settings.guard = seconds_argument("--guard", judging.guard_seconds);
  job.judging.settings.keep_all_fields = arguments.output.json_fields || !arguments.output.html.empty();
  for (const std::string& parameter : judging.parameters) add_parameter(job, parameter);
  for (const std::string& layer : judging.ignored_layers) add_ignored_layer(job, layer);
  job.judging.explain = judging.explain;
  job.on_explanation = [aside = uses_standard_output(arguments.output) || arguments.watch.ndjson](
                           const Message& message, const std::vector<std::string>& lines) {
    aside ? print_to_standard_error(explanation_text(message, lines))
          : void(print_while_read(explanation_text(message, lines)));
  };
  return setup;
}

}  // namespace sigverdict
