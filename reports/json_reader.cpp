#include <fmt/core.h>

#include <cmath>
#include <ctime>
#include <limits>
#include <nlohmann/json.hpp>

#include "model/error.h"
#include "model/text_file.h"
#include "reports/json_text.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

constexpr std::size_t largest_report = std::size_t{1} << 30;

/// A JSON value that knows its place, "runs[3].cause.side", for the sake of errors. It must not outlive its parent.
class Node {
 public:
  explicit Node(const nlohmann::json& value, const Node* parent = nullptr, const char* key = nullptr,
                std::size_t index = 0)
      : value_(value), parent_(parent), key_(key), index_(index) {}

  [[noreturn]] void fail(std::string_view cause) const {
    throw UserError(parent_ == nullptr ? std::string(cause) : fmt::format("{}: {}", place(), cause));
  }

  bool has(const char* key) const {
    expect(value_.is_object(), "an object");
    const auto member = value_.find(key);
    return member != value_.end() && !member->is_null();
  }

  Node operator[](const char* key) const {
    if (!has(key)) fail(fmt::format("\"{}\" is missing", key));
    return Node(*value_.find(key), this, key);
  }

  std::string text() const {
    expect(value_.is_string(), "a string");
    return value_.get<std::string>();
  }

  std::string text_if_any(const char* key) const { return has(key) ? (*this)[key].text() : ""; }

  bool flag() const {
    expect(value_.is_boolean(), "true or false");
    return value_.get<bool>();
  }

  template <class Number>
  Number number(Number largest = std::numeric_limits<Number>::max()) const {
    expect(value_.is_number_unsigned(), "a whole number that is not negative");
    const auto value = value_.get<std::uint64_t>();
    if (value > largest) fail(fmt::format("{} is out of range: at most {} is possible", value, largest));
    return static_cast<Number>(value);
  }

  Duration seconds() const {
    constexpr double longest = 4.6e9;  // The difference of two such times still fits a Duration.
    expect(value_.is_number(), "a number of seconds");
    const auto value = value_.get<double>();
    if (std::abs(value) > longest) fail("the time is out of range");
    const double whole = std::floor(value);
    return std::chrono::seconds(std::llround(whole)) + std::chrono::microseconds(std::llround((value - whole) * 1e6));
  }

  /// The enumerator, up to `last`, that has this name.
  template <class Enum>
  Enum choice(Enum last, const char* (*name_of)(Enum)) const {
    const std::string name = text();
    std::vector<std::string> names;
    for (int i = 0; i <= static_cast<int>(last); ++i) {
      if (name == name_of(static_cast<Enum>(i))) return static_cast<Enum>(i);
      names.emplace_back(name_of(static_cast<Enum>(i)));
    }
    fail(fmt::format("\"{}\" is not one of {}", printable(name), join(names)));
  }

  template <class Read>
  auto list(Read read) const {
    expect(value_.is_array(), "an array");
    std::vector<decltype(read(*this))> items;
    for (const nlohmann::json& item : value_) items.push_back(read(Node(item, this, nullptr, items.size())));
    return items;
  }

  std::vector<std::string> texts() const {
    return list([](const Node& item) { return item.text(); });
  }

 private:
  void expect(bool holds, std::string_view kind) const {
    if (holds) return;
    fail(fmt::format("expected {}, found {}", kind,
                     value_.is_number() ? fmt::format("{}", value_.get<double>()) : value_.type_name()));
  }

  std::string place() const {
    if (parent_ == nullptr) return "";
    return key_ == nullptr ? fmt::format("{}[{}]", parent_->place(), index_) : join({parent_->place(), key_}, ".");
  }

  const nlohmann::json& value_;
  const Node* parent_;
  const char* key_;
  std::size_t index_;
};

Verdict read_verdict(const Node& node) { return node["verdict"].choice(Verdict::fail, to_string); }
Direction read_direction(const Node& node) { return node["direction"].choice(Direction::downlink, json_name); }

Duration read_utc(const Node& node) {
  const std::string text = node.text();
  std::tm date{};
  std::uint32_t nanoseconds = 0;
  if (const char* fraction = ::strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S.", &date)) {
    std::from_chars(fraction, text.data() + text.size(), nanoseconds);
  }
  const std::chrono::seconds whole(::timegm(&date));
  if (std::chrono::abs(whole) < std::chrono::floor<std::chrono::seconds>(Duration::max()) &&
      nanoseconds < 1'000'000'000) {
    const Duration time = whole + Duration(nanoseconds);
    if (utc_text(time) == text) return time;
  }
  node.fail("expected a time like 2024-05-01T10:00:00.000000000Z");
}

Parameter read_parameter(const Node& node) {
  return {node["name"].text(), node["value"].text(), node["source"].choice(ParameterSource::default_value, to_string)};
}

RuleVersion read_rule(const Node& node) {
  return {node["id"].text(), node["version"].text(), node["unchecked"].texts(), node.text_if_any("specification")};
}

Identifier read_identifier(const Node& node) { return {node["kind"].text(), node["value"].text()}; }

UeIdentity read_ue(const Node& node) { return {node["label"].text(), node["identifiers"].list(read_identifier)}; }

Boxed<NodeIdentity> node_if_any(const Node& owner) {
  if (!owner.has("node")) return {};
  return NodeIdentity{owner["node"].text_if_any("address"), owner["node"].text_if_any("peer")};
}

Tally read_tally(const Node& node) {
  return {node["name"].text(), node["count"].number<std::uint64_t>(),
          node.has("first_frame") ? node["first_frame"].number<std::uint32_t>() : 0};
}

InputResult read_input(const Node& node) {
  InputResult input;
  input.path = node["path"].text();
  input.sha256 = node.text_if_any("sha256");
  input.state = node["state"].choice(InputState::unreadable, json_name);
  input.has_runs = node["has_runs"].flag();
  input.packets = node["packets"].number<std::uint64_t>();
  input.ues = node["ues"].number<std::uint64_t>();
  if (node.has("started_at")) input.started_at = read_utc(node["started_at"]);
  input.messages = node["messages"].list(read_tally);
  input.skipped = node["skipped"].list(read_tally);
  return input;
}

StepResult read_step(const Node& node, const RunResult& run) {
  StepResult step;
  step.procedure = node["procedure"].text();
  step.label = node["step"].text();
  step.via = node.text_if_any("via");
  step.state = node["state"].choice(StepState::not_reached, to_string);
  if (node.has("purposes")) step.purposes = node["purposes"].texts();
  step.expected = node["expected"].text();
  if (node.has("direction")) step.direction = read_direction(node);
  step.observed = node.text_if_any("observed");
  if (node.has("message")) {
    step.message = node["message"].number<std::size_t>();
    if (message_of(step, run) == nullptr) node["message"].fail("the run has no such message");
  }
  if (node.has("time")) step.time = node["time"].seconds();
  if (node.has("notes")) step.notes = node["notes"].texts();
  step.source = node.text_if_any("source");
  return step;
}

/// Reads the parts that hold frames, which must lie in one of the report's inputs.
class RunReader {
 public:
  explicit RunReader(std::size_t inputs) : last_file_(static_cast<std::uint32_t>(inputs == 0 ? 0 : inputs - 1)) {}

  RunResult operator()(const Node& node) const {
    RunResult run;
    run.test = node["test"].text();
    run.title = node["title"].text();
    run.verdict = read_verdict(node);
    run.node = node_if_any(node);
    if (!run.node) run.ue = read_ue(node["ue"]);
    run.about = node.text_if_any("about");
    run.first_frame = frame(node, "first_frame");
    run.start = node["start"].seconds();
    run.end = node["end"].seconds();
    run.parameters = node["parameters"].list(read_parameter);
    run.purposes = node["purposes"].list([this](const Node& item) { return purpose(item); });
    run.cause = cause_if_any(node);
    run.messages = node["messages"].list([this](const Node& item) { return message(item); });
    run.steps = node["steps"].list([&](const Node& item) { return read_step(item, run); });
    return run;
  }

  Finding finding(const Node& node) const {
    return {.kind = node["kind"].text(),
            .text = node["text"].text(),
            .advice = node.text_if_any("advice"),
            .frame = frame(node, "frame"),
            .time = node["time"].seconds(),
            .count = node["count"].number<std::uint64_t>(),
            .ue = node.has("ue") ? read_ue(node["ue"]) : UeIdentity(),
            .node = node_if_any(node),
            .source = node.text_if_any("source")};
  }

 private:
  Frame frame(const Node& node, const char* key) const {
    return {.file = node.has("input") ? node["input"].number(last_file_) : 0,
            .number = node[key].number<std::uint32_t>()};
  }

  PurposeResult purpose(const Node& node) const {
    return {node["id"].text(), node.text_if_any("title"), read_verdict(node), cause_if_any(node)};
  }

  std::optional<Cause> cause_if_any(const Node& owner) const {
    if (!owner.has("cause")) return std::nullopt;
    const Node node = owner["cause"];
    Cause cause;
    cause.procedure = node["procedure"].text();
    cause.step = node["step"].text();
    cause.via = node.text_if_any("via");
    if (node.has("frame")) cause.frame = frame(node, "frame");
    if (node.has("time")) cause.time = node["time"].seconds();
    cause.side = node["side"].choice(Side::capture, to_string);
    cause.reason = node["reason"].text();
    cause.advice = node.text_if_any("advice");
    return cause;
  }

  MessageRecord message(const Node& node) const {
    MessageRecord message;
    message.name = node["name"].text();
    message.direction = read_direction(node);
    message.time = node["time"].seconds();
    message.fields = node.text_if_any("fields");
    message.frames =
        node["frames"].list([](const Node& item) { return Frame{.number = item.number<std::uint32_t>()}; });
    if (message.frames.empty()) node["frames"].fail("a message needs at least one frame");
    if (node.has("inputs")) {
      const auto files = node["inputs"].list([this](const Node& item) { return item.number(last_file_); });
      if (files.size() != message.frames.size()) node["inputs"].fail("expected one input for each frame");
      for (std::size_t i = 0; i < files.size(); ++i) message.frames[i].file = files[i];
    }
    return message;
  }

  std::uint32_t last_file_;
};

Report read_report(const Node& root) {
  if (!root.has("schema")) root.fail("it has no \"schema\", so it was not written by --json");
  const auto schema = root["schema"].number<std::uint64_t>();
  if (schema != json_schema_version) {
    root.fail(fmt::format("it has schema {}, but this sigverdict reads schema {}{}", schema, json_schema_version,
                          schema > json_schema_version ? "; use a newer sigverdict" : ""));
  }
  Report report;
  report.tool_version = root["tool_version"].text();
  report.wireshark_version = root["wireshark_version"].text();
  report.guard = root["guard"].seconds();
  report.named_tests = root["named_tests"].texts();
  report.parameters = root["parameters"].list(read_parameter);
  report.ignored_layers = root["ignored_layers"].texts();
  report.rules = root["rules"].list(read_rule);
  report.inputs = root["inputs"].list(read_input);
  report.warnings = root["warnings"].texts();
  const RunReader reader(report.inputs.size());
  report.runs = root["runs"].list(reader);
  if (root.has("findings"))
    report.findings = root["findings"].list([&](const Node& item) { return reader.finding(item); });
  // A FAIL whose failed runs were filtered out must not come back as a PASS.
  if (const Verdict stated = read_verdict(root); stated != overall_verdict(report)) {
    root["verdict"].fail(fmt::format("it is {}, but the runs and inputs give {}", to_string(stated),
                                     to_string(overall_verdict(report))));
  }
  return report;
}

nlohmann::json parse(const std::string& text) {
  if (text.find_first_not_of(" \t\n") == std::string::npos) throw UserError("it is empty");
  try {
    return nlohmann::json::parse(text);
  } catch (const nlohmann::json::exception& error) {
    std::string_view cause = error.what();
    cause.remove_prefix(cause.find(' ') + 1);  // "[json.exception.parse_error.101]"
    // The library quotes what it read last, which in a key file given by mistake is a key.
    throw UserError("it is not JSON: " +
                    printable(cause.substr(0, std::min<std::size_t>(cause.find("; last read"), 300))));
  }
}

}  // namespace
}  // namespace reports

Report read_json_report(const std::filesystem::path& path) {
  const std::string text = read_text_file(path, reports::largest_report);
  try {
    return reports::read_report(reports::Node(reports::parse(text)));
  } catch (const UserError& error) {
    throw UserError(fmt::format("cannot read the report {}: {}", printable(path.string()), error.what()));
  }
}

}  // namespace sigverdict
