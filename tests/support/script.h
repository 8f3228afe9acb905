#pragma once

#include "tests/support/traces.h"

// Rules and messages written as text, for tests of the language and the engine that need no capture.
namespace sigverdict::test {

/// Judges messages with rules. `script` has one line an event:
///
///     1.5 --> nr.RRCSetupComplete / 5gmm.ServiceRequest service_type=data ue.cell=7
///     2 <-- unreadable nas
///     3 gap
///     ue 2              later messages are of this UE
///     sees nas ran      what the capture shows of it; at first all
///     40 end
///
/// A field goes to the innermost layer that has it. In a path, `name+` begins a further member of a list.
/// With no procedures in `options`, all of `rules` are judged as if none was named.
std::vector<RunResult> judge_script(const std::string& rules, std::string_view script, Judge::Options options = {},
                                    const std::vector<std::string>& named = {});
/// The same with a set of rules, and with the findings. A script may also say "link 2" for the link of the messages
/// that follow, "ue 0" for those of no UE, and "4 gap --> ue=1 link=2 hides=sip since=3" for a gap with any of these
/// limits.
RunList judge_with(const RuleSet& set, std::string_view script, Judge::Options options = {},
                   const std::vector<std::string>& named = {});

/// "FAIL step 2 ue: reason" for each run, or "PASS", one a line.
std::string outline(const std::vector<RunResult>& runs);

/// The diagnostics that a rule file draws, with those of lint if it compiles.
std::string diagnose(const std::string& rules);

}  // namespace sigverdict::test
