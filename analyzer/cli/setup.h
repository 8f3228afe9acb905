#pragma once

#include "analyzer/cli/commands.h"
#include "analyzer/language/rule_set.h"
#include "analyzer/pipeline/job.h"

// From arguments to a job. Whatever is wrong with them throws UserError before any capture is read.
namespace sigverdict {

/// The shipped rules and those at `paths`.
std::unique_ptr<RuleSet> load_rules(const std::vector<std::string>& paths);

/// `id` may be any name that test_names.h takes.
const Procedure& find_rule(const RuleSet& rules, const std::string& id);

/// A job, with what it points to.
struct Setup {
  std::unique_ptr<RuleSet> rules;
  std::unique_ptr<KeyRing> keys;
  Job job;
};

/// A job that reads captures but has no rules yet.
Setup set_up_reading(const ReadingArguments& reading);
Setup set_up_judging(const Arguments& arguments);

/// Rejects what is not a number of seconds that makes sense.
Duration seconds_argument(std::string_view option, double seconds);

/// "   17     4.320  001010000000001  --> nr.RRCSetupRequest"
std::string message_line(const Message& message);

/// From here on, a thread or worker that wakes does not push the busy one off its core. A policy that the user has
/// chosen stays.
void run_as_batch_job();

}  // namespace sigverdict
