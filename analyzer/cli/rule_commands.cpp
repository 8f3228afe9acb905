#include <fmt/core.h>

#include "analyzer/authoring/authoring.h"
#include "analyzer/cli/setup.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/pipeline/batch.h"
#include "analyzer/pipeline/check.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "model/strings.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

/// Keeps the first messages of the first few UEs.
class DraftMaterial : public MessageSink {
 public:
  explicit DraftMaterial(std::string ue) : wanted_(std::move(ue)) {}

  void on_message(const MessagePtr& message) override {
    constexpr std::size_t most_ues = 1000;
    constexpr std::size_t most_messages = 5000;
    if (!message->ue) return;
    const bool has_room =
        by_ue_.size() < most_ues || (!wanted_.empty() && has_identifier(message->ue->identity, wanted_));
    if (!by_ue_.contains(message->ue->id) && !has_room) return;
    if (std::vector<MessagePtr>& messages = by_ue_[message->ue->id]; messages.size() < most_messages)
      messages.push_back(message);
  }

  /// Of the first UE that has something to draft from.
  std::string draft(const DraftOptions& options) const {
    for (const auto& [id, messages] : by_ue_) {
      const bool is_wanted = wanted_.empty() || has_identifier(messages.front()->ue->identity, wanted_);
      if (std::string text = is_wanted ? draft_rule(messages, options) : ""; !text.empty()) return text;
    }
    throw UserError(options.capture + ": no readable RRC, NAS or SIP message" +
                    (wanted_.empty() ? "" : " of UE " + wanted_) + " to draft a rule from");
  }

 private:
  std::string wanted_;
  std::map<UeId, std::vector<MessagePtr>> by_ue_;
};

std::string default_id(const std::string& capture) {
  std::string name = std::filesystem::path(capture).stem().string();
  std::ranges::replace_if(
      name, [](char c) { return !is_digit(c) && !is_lower(c) && !is_upper(c) && c != '.'; }, '-');
  return "draft/" + name;
}

struct Verdicts : RunObserver {
  void on_run(RunResult run, const std::shared_ptr<const UeView>& /*ue*/) override {
    worst = std::max(worst, run.verdict);
  }
  Verdict worst = Verdict::none;
};

// It reads the capture again: the draft must pass for all UEs, whose messages may be too many to hold.
bool passes(const std::string& rule, const Job& job, DissectorPool& pool, const std::vector<std::string>& captures) {
  const RuleSet rules(vocabulary(), shipped_rule_files(), {{"draft", rule}});
  if (rules.diagnostics().has_errors()) throw UserError("the draft has errors\n" + rules.diagnostics().text());
  Verdicts verdicts;
  Judge::Options options{.procedures = rules.own(), .named = true};
  options.message_rules = rules.message_rules();
  Judge judge(options, verdicts);
  read_messages(job.reading, pool, captures, judge);
  judge.finish("the capture ends");
  return verdicts.worst == Verdict::pass;
}

}  // namespace

int list_rules_command(const Arguments& arguments) {
  write_output("-", printable_lines(catalogue_text(load_rules(arguments.judging.rules)->all())));
  return 0;
}

int show_rule_command(const Arguments& arguments) {
  write_output("-", printable_lines(step_table(find_rule(*load_rules(arguments.judging.rules), arguments.subject))));
  return 0;
}

int list_fields_command(const Arguments& arguments) {
  const std::string text = vocabulary_text(vocabulary(), arguments.subject);
  if (text.empty())
    throw UserError(
        fmt::format("no message, field or value has '{}' in its name; a rule can also name Wireshark's own: "
                    "wireshark(\"nr-rrc.t300\")",
                    arguments.subject));
  write_output("-", text);
  return 0;
}

int lint_rules_command(const Arguments& arguments) {
  std::vector<std::string> paths = arguments.paths;
  paths.insert(paths.end(), arguments.judging.rules.begin(), arguments.judging.rules.end());
  const RuleSet rules(vocabulary(), shipped_rule_files(), read_rule_files(paths));
  Diagnostics diagnostics = rules.diagnostics();
  const std::vector<const Procedure*> procedures = paths.empty() ? rules.all() : rules.own();
  // What is left of a broken rule would draw warnings that mean nothing.
  if (!diagnostics.has_errors()) {
    for (const Procedure* procedure : procedures) {
      lint(*procedure, diagnostics);
      lint_fields(*procedure, vocabulary(), diagnostics);
    }
  }
  print_to_standard_error(printable_lines(diagnostics.text()));
  if (!diagnostics.all().empty()) return diagnostics.has_errors() ? 2 : 1;
  write_output("-", fmt::format("{} procedure{} checked, nothing found\n", procedures.size(),
                                procedures.size() == 1 ? "" : "s"));
  return 0;
}

int draft_rule_command(const Arguments& arguments) {
  const Setup setup = set_up_reading(arguments.reading);
  const std::vector<std::string> captures = find_captures(arguments.reading.captures);
  const std::unique_ptr<DissectorPool> pool = start_dissectors(setup.job.workers);
  DraftMaterial material(setup.job.ue);
  read_messages(setup.job.reading, *pool, captures, material);
  DraftOptions options{arguments.subject.empty() ? default_id(captures.front()) : arguments.subject,
                       std::filesystem::path(captures.front()).filename().string()};
  const auto draft_passes = [&] { return passes(material.draft(options), setup.job, *pool, captures); };
  options.pinned = !draft_passes();
  if (options.pinned && !draft_passes()) {
    std::size_t passing = 1;
    for (std::size_t failing = options.most_steps; passing + 1 < failing;) {
      options.most_steps = (passing + failing) / 2;
      (draft_passes() ? passing : failing) = options.most_steps;
    }
    options.most_steps = passing;
    print_warning(fmt::format("the draft ends after step {}: a longer one does not pass on this capture", passing));
  }
  write_output("-", material.draft(options));
  return 0;
}

}  // namespace sigverdict
