#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/result.h"

// A report beside what --expect and --baseline say about it. This changes the exit code and JUnit, never a verdict.
// Nothing here is escaped yet.
namespace sigverdict {

struct Expectation {
  std::string test;
  Verdict verdict = Verdict::pass;
};

/// What makes two FAILs or INCONCs the same, whatever their UE, frame and time.
struct FaultKey {
  std::string test;
  std::string procedure;
  std::string step;
  Side side = Side::capture;
  std::string reject_cause;  ///< "#7", "486", "congestion" or "AUTHENTICATION REJECT". Empty if nothing was rejected.

  auto operator<=>(const FaultKey&) const = default;
};

/// The cause of a run or of a test purpose, or a further step that failed.
struct Fault {
  FaultKey key;
  Verdict verdict = Verdict::none;  ///< The worst of its runs.
  std::string reason;               ///< As its first run tells it.
  std::size_t runs = 0;
};

/// All that is kept of an earlier report.
struct Baseline {
  std::string path;
  std::map<FaultKey, Fault> faults;
  /// Each test that had runs, with the median time of those that passed.
  std::map<std::string, std::optional<Duration>> tests;
};

Baseline make_baseline(const Report& earlier, std::string path);

struct Criteria {
  std::vector<Expectation> expectations;  ///< The baseline does not count for their tests.
  std::optional<Baseline> baseline;

  bool empty() const { return expectations.empty() && !baseline; }
};

enum class RunStanding : std::uint8_t {
  plain,  ///< Its verdict counts as it is, and there is nothing to say.
  expected,
  unexpected,
  known,
  is_new,
};

/// "expected", "unexpected", "known", "new", or empty.
const char* to_string(RunStanding standing);

struct Assessment {
  RunStanding standing = RunStanding::plain;
  Verdict counts_as = Verdict::none;  ///< For the exit code and JUnit.
};

Assessment assess(const RunResult& run, const Criteria& criteria);
Assessment assess(const PurposeResult& purpose, const RunResult& run, const Criteria& criteria);

struct ExpectationResult {
  Expectation wanted;
  std::size_t runs = 0;
  std::size_t unexpected_runs = 0;

  bool is_met() const { return runs > 0 && unexpected_runs == 0; }
};

/// Median times of the runs that passed.
struct Slowdown {
  std::string test;
  Duration before{};
  Duration now{};
};

struct Comparison {
  Criteria criteria;  ///< If it is empty, so is the rest, and a report shows nothing of it.
  std::vector<ExpectationResult> expectations;
  std::vector<Fault> new_faults;  ///< Like the next two: the worst verdict first, then the most frequent.
  std::vector<Fault> known_faults;
  std::vector<Fault> mended_faults;        ///< The baseline's that are gone, where a run has now passed their step.
  std::vector<std::string> missing_tests;  ///< They had runs in the baseline, and have none now.
  std::vector<Slowdown> slowdowns;         ///< By more than a fifth, and at least 10 ms. They change no exit code.
  int exit_code = 0;
};

Comparison compare(const Report& report, Criteria criteria);

/// One thing to tell about a comparison.
struct ComparisonLine {
  enum class Tone : std::uint8_t { bad, neutral, good };

  std::string label;  ///< "unexpected", "new", "missing", "slower", "known", "expected" or "mended".
  Tone tone = Tone::neutral;
  std::string test;
  std::string text;    ///< "FAIL at step 3, network side, 2 runs"
  std::string reason;  ///< May be empty.
};

/// What counts against the job comes first.
std::vector<ComparisonLine> comparison_lines(const Comparison& comparison);

/// "Against main.json: 1 new, 2 known; the exit code is 1"
std::string comparison_summary(const Comparison& comparison);

}  // namespace sigverdict
