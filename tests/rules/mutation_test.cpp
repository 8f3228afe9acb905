// Evidence that the shipped rules can fail: each passing trace is damaged in every way that a rule should notice.
#include <gtest/gtest.h>

#include <set>

#include "analyzer/authoring/authoring.h"
#include "model/strings.h"
#include "tests/rules/field_mutation.h"
#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

using Step = Statement::Kind;

struct ShippedStep {
  const Statement* statement = nullptr;
  bool begins_an_option = false;  ///< Without it, the trace may be another way through the rule.
};

void index_steps(const Block& block, bool begins_an_option, std::map<std::string, ShippedStep>& steps) {
  for (const Statement& statement : block) {
    // A step that is a refusal is in no run that passes.
    if (statement.kind == Step::message && !statement.is_refusal)
      steps[statement.place] = {&statement, begins_an_option};
    const bool offers_options = statement.kind == Step::either || statement.kind == Step::optional ||
                                (statement.kind == Step::repeat && !statement.value);
    for (const Block& inner : statement.blocks) index_steps(inner, offers_options || begins_an_option, steps);
    if (statement.kind == Step::message) begins_an_option = false;
  }
}

/// By "path:line".
const std::map<std::string, ShippedStep>& shipped_steps() {
  static std::map<std::string, ShippedStep> steps;
  for (const Procedure* procedure : steps.empty() ? shipped_rules().all() : std::vector<const Procedure*>())
    index_steps(procedure->body, false, steps);
  return steps;
}

std::string name_of(const Check& check) { return check.condition.source.place() + ": " + check.text; }

void for_each_check(const std::vector<Check>& checks, const std::function<void(const Check&)>& visit) {
  for (const Check& check : checks) {
    if (!check.is_branch && check.severity != Check::Severity::by_hand) visit(check);
    for_each_check(check.then, visit);
    for_each_check(check.otherwise, visit);
  }
}

/// A step of a run that passed, with the message that it took.
struct Taken {
  const TraceCase& trace;
  const Recording& recording;
  const RunResult& run;
  const ShippedStep& step;
  std::size_t entry;

  bool still_passes(const Recording& changed, const Judge::Options& options) const {
    return std::ranges::any_of(changed.judge(options), [&](const RunResult& other) {
      const bool is_same_run =
          other.first_frame == run.first_frame || (other.end == run.end && !shipped_rules().find(run.test)->everyday);
      return other.test == run.test && other.ue.label == run.ue.label && is_same_run && other.verdict == Verdict::pass;
    });
  }
};

void for_each_taken_step(const std::function<void(const Taken&)>& visit) {
  for (const TraceCase& trace : trace_cases()) {
    if (trace.verdict != "PASS" || trace.values_of("--test").empty()) continue;
    const Recording recording = record(trace, read_packets(trace.files));
    for (const RunResult& run : recording.judge(trace.judge_options())) {
      EXPECT_EQ(run.verdict, Verdict::pass) << trace.name;
      for (const StepResult& step : run.steps) {
        if (!step.message || !shipped_steps().contains(step.source)) continue;
        const MessageRecord& message = run.messages[*step.message];
        const auto entry = std::ranges::find_if(recording.entries, [&](const Recording::Entry& recorded) {
          return recorded.message && recorded.message->frames == message.frames &&
                 stack_name(*recorded.message) == message.name &&
                 (recorded.message->ue ? recorded.message->ue->identity.label : "") == run.ue.label;
        });
        if (entry != recording.entries.end())
          visit({trace, recording, run, shipped_steps().at(step.source),
                 static_cast<std::size_t>(entry - recording.entries.begin())});
      }
    }
  }
}

TEST(ShippedRules, when_linted_then_nothing_is_found) {
  Diagnostics diagnostics = shipped_rules().diagnostics();
  for (const Procedure* procedure : shipped_rules().all()) lint(*procedure, diagnostics);
  EXPECT_EQ(diagnostics.text(), "");
}

TEST(ShippedRules, when_a_required_message_is_dropped_then_the_run_does_not_pass) {
  std::map<std::string, ShippedStep> never_taken = shipped_steps();
  for_each_taken_step([&](const Taken& taken) {
    never_taken.erase(taken.step.statement->place);
    if (taken.step.begins_an_option) return;
    Recording changed = taken.recording;
    // A copy that stands in for it goes too: a message that is sent again, or the same one from its other layer.
    const Message& dropped = *taken.recording.entries[taken.entry].message;
    const bool is_everyday = shipped_rules().find(taken.run.test)->everyday;
    std::erase_if(changed.entries, [&](const Recording::Entry& entry) {
      if (!entry.message || entry.message->ue != dropped.ue || entry.message->time < dropped.time) return false;
      return entry.message.get() == &dropped || (is_everyday && entry.message->direction == dropped.direction &&
                                                 message_words(*entry.message) == message_words(dropped));
    });
    EXPECT_FALSE(taken.still_passes(changed, taken.trace.judge_options()))
        << taken.trace.name << " passes without frame " << dropped.frames.front().number << ", "
        << taken.step.statement->place;
  });
  std::vector<std::string> places;
  for (const auto& [place, step] : never_taken) places.push_back(place + ": " + step.statement->description);
  EXPECT_TRUE(places.empty()) << "steps that no trace takes:\n" << joined(places, "\n");
}

// Returns whether some change of a field makes the check fail.
bool mutate(const Taken& taken, const Check& check) {
  int held = 0;
  int broke = 0;
  Judge::Options options = taken.trace.judge_options();
  options.settings.on_check = [&](const Check& decided, bool holds) {
    (holds ? held : broke) += &decided == &check ? 1 : 0;
  };
  taken.recording.judge(options);
  if (held == 0) return false;
  // In attempts that come to nothing, such as an ordinary connection before the call.
  const int broke_before = broke;

  const bool must_fail = check.severity != Check::Severity::warning;
  Recording changed = taken.recording;
  bool can_break = false;
  for (const Change change : {Change::garble, Change::remove, Change::add}) {
    for (const MessagePtr& mutant : mutants(*taken.recording.entries[taken.entry].message, check.condition, change)) {
      changed.entries[taken.entry].message = mutant;
      broke = 0;
      const bool passes = taken.still_passes(changed, options);
      EXPECT_FALSE(passes && broke > broke_before && must_fail)
          << taken.trace.name << " passes against " << name_of(check);
      can_break |= broke > broke_before;
    }
  }
  return can_break;
}

TEST(ShippedRules, when_a_checked_field_is_changed_then_the_run_does_not_pass) {
  std::set<std::string> unexercised;
  for (const auto& entry : shipped_steps()) {
    for_each_check(entry.second.statement->checks, [&](const Check& check) { unexercised.insert(name_of(check)); });
  }
  ASSERT_GT(unexercised.size(), 200U);
  std::set<const Check*> broken;
  for_each_taken_step([&](const Taken& taken) {
    for_each_check(taken.step.statement->checks, [&](const Check& check) {
      if (broken.contains(&check) || !mutate(taken, check)) return;
      broken.insert(&check);
      unexercised.erase(name_of(check));
    });
  });
  EXPECT_TRUE(unexercised.empty()) << "checks that no trace exercises:\n"
                                   << joined({unexercised.begin(), unexercised.end()}, "\n");
}

}  // namespace
}  // namespace sigverdict::test
