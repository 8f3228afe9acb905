#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/basics.h"
#include "model/boxed.h"
#include "model/rare_texts.h"
#include "model/shared_text.h"

// The result model: all that any report may show. Every string may hold any bytes from a capture.
namespace sigverdict {

/// Ordered from best to worst: a verdict only ever grows.
enum class Verdict : std::uint8_t { none, pass, inconc, fail };

enum class Side : std::uint8_t { ue, network, capture };

enum class StepState : std::uint8_t { passed, failed, inconclusive, not_observed, assumed, not_reached };

/// A message of a run: one arrow of its ladder.
struct MessageRecord {
  SharedText name;  ///< As rules name it: "nr.RRCSetupComplete / 5gmm.ServiceRequest".
  Direction direction = Direction::uplink;
  Time time{};
  std::vector<Frame> frames;  ///< Never empty. The frame that completes the first copy, then those of other copies.
  SharedText fields;          ///< Indented "name: value" lines. May be empty in a run that passed.
};

struct StepResult {
  SharedText procedure;  ///< The innermost procedure: "34.229-5/A.3".
  SharedText label;      ///< "3Ba1". Empty for a precondition, or a message that the rule only notes.
  SharedText via;        ///< The rows that called the procedure: "step 2 > 38.508-1/4.9.11 step 2". Empty at the top.
  StepState state = StepState::not_reached;
  RareTexts purposes;
  SharedText expected;                 ///< The message, or the timer, window, action or precondition in words.
  std::optional<Direction> direction;  ///< Set when the step expects a message; one that never came is drawn missing.
  SharedText observed;                 ///< What was wrong, or what was not observed.
  std::optional<std::size_t> message;  ///< Index into RunResult::messages.
  std::optional<Time> time;
  RareTexts notes;    ///< Warnings, and checks that could not be made.
  SharedText source;  ///< "rules/38.508-1/4.9.11.rule:31"
};

/// The first deviation that gave a verdict.
struct Cause {
  std::string procedure;
  std::string step;
  std::string via;
  std::optional<Frame> frame;
  std::optional<Time> time;
  Side side = Side::capture;
  std::string reason;  ///< "RRCSetupRequest: establishmentCause is mo-Data, expected emergency"
  std::string advice;  ///< What would settle an INCONC, or what to look at after a common fault.
};

struct PurposeResult {
  std::string id;  ///< "TP1"
  std::string title;
  Verdict verdict = Verdict::none;
  std::optional<Cause> cause;
};

enum class ParameterSource : std::uint8_t { given, inferred, default_value };

struct Parameter {
  std::string name;
  std::string value;
  ParameterSource source = ParameterSource::given;
};

struct Identifier {
  SharedText kind;  ///< "imsi", "imei", "suci", "guti", "tmsi", "rnti", "ran_id", "core_id", "ip" or "sip".
  SharedText value;

  bool operator==(const Identifier&) const = default;
};

struct UeIdentity {
  std::string label;  ///< The best name for a person: the IMSI if known.
  std::vector<Identifier> identifiers;
};

/// A base station or DU, which stands in the UE's place where a run or a finding is about none.
struct NodeIdentity {
  std::string address;  ///< Both are empty if the capture has no addresses.
  std::string peer;

  bool operator==(const NodeIdentity&) const = default;
};

struct RunResult {
  std::string test;
  SharedText title;
  Verdict verdict = Verdict::none;
  UeIdentity ue;
  Frame first_frame;
  Time start{};
  Time end{};
  std::vector<Parameter> parameters;
  std::vector<PurposeResult> purposes;
  std::optional<Cause> cause;           ///< Absent on PASS.
  std::vector<StepResult> steps;        ///< In the order they were decided, then those not reached.
  std::vector<MessageRecord> messages;  ///< In order of time.
  Boxed<NodeIdentity> node;             ///< If set, `ue` is empty.
  std::string about;                    ///< Which run it is: "session 5, DNN ims".
};

/// Something that went wrong, or that a reader must know, and that no run's verdict tells.
struct Finding {
  std::string kind;  ///< The name of its rule: "radio-link-lost".
  std::string text;
  std::string advice;
  Frame frame;
  Time time{};
  std::uint64_t count = 1;  ///< With the later repeats that are not listed.
  UeIdentity ue;            ///< Empty if it is about no UE.
  Boxed<NodeIdentity> node;
  std::string source;  ///< "rules/findings/radio.rule:12"
};

struct Tally {
  std::string name;
  std::uint64_t count = 0;
  std::uint32_t first_frame = 0;  ///< 0 if there is none.
};

enum class InputState : std::uint8_t {
  whole,
  damaged,     ///< Reading stopped before the end: the report is INCONC at best.
  unreadable,  ///< Nothing was read: the report is INCONC at best, and the exit code is 2.
};

struct Timelines;

struct InputResult {
  std::string path;    ///< As the user gave it.
  std::string sha256;  ///< Empty for a pipe or an interface.
  InputState state = InputState::whole;
  /// Whether a run has a frame in it, or in a file that it was merged with. If not, the report cannot be PASS.
  bool has_runs = false;
  std::uint64_t packets = 0;
  std::uint64_t ues = 0;
  std::optional<Duration> started_at;  ///< The first packet's time stamp, from the Unix epoch.
  std::vector<Tally> messages;         ///< What it holds, by protocol.
  std::vector<Tally> skipped;          ///< What could not be decoded or given to a UE, by reason.
  /// Of the capture that begins with this input. Null unless an HTML report was asked for; JSON does not hold them.
  std::shared_ptr<const Timelines> timelines;
};

struct RuleVersion {
  std::string id;
  std::string version;                 ///< A checksum of the rule's text.
  std::vector<std::string> unchecked;  ///< What the rule says it leaves unchecked, and why.
  std::string specification;           ///< The text that it encodes: "TS 34.229-5 V17.0.0".
};

struct Report {
  std::string tool_version;
  std::string wireshark_version;
  std::vector<RuleVersion> rules;        ///< Those that judged a run, or were named, and those they call.
  std::vector<std::string> named_tests;  ///< --test. If one has no run, the report cannot be PASS.
  std::vector<Parameter> parameters;     ///< --param
  std::vector<std::string> ignored_layers;
  Duration guard{};
  std::vector<InputResult> inputs;
  std::vector<std::string> warnings;
  std::vector<RunResult> runs;
  std::vector<Finding> findings;  ///< By input, in order of time.
  bool fail_on_findings = false;
};

const char* to_string(Verdict verdict);
const char* to_string(Side side);
const char* to_string(StepState state);
const char* to_string(ParameterSource source);

/// Empty if the capture has not shown it.
std::string_view imsi_of(const UeIdentity& identity);

Verdict overall_verdict(const Report& report);
int exit_code(const Report& report);

}  // namespace sigverdict
