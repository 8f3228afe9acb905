#include <deque>
#include <future>

#include "model/prefetch.h"
#include "reports/json_text.h"
#include "reports/reports.h"
#include "reports/summary.h"

namespace sigverdict {
namespace reports {
namespace {

constexpr std::size_t piece_size = 256 * 1024;

// Runs were made long ago, all over the heap. Waiting for each of their texts in turn would take most of the time.
void prefetch_lists(const RunResult& run) {
  prefetch_items(run.steps);
  prefetch_items(run.messages);
  prefetch_items(run.ue.identifiers);
}

void prefetch_texts(const RunResult& run) {
  for (const std::string* text : {&run.test, &run.title.str(), &run.about}) prefetch(text->data());
  for (const Identifier& identifier : run.ue.identifiers) prefetch(&identifier.value.str());
  for (const MessageRecord& message : run.messages) prefetch(message.frames.data());
}

class JsonWriter {
 public:
  JsonWriter(const Report& report, JsonStyle style, const Comparison& comparison, TextSink sink = {})
      : report_(report), style_(style), comparison_(comparison), sink_(std::move(sink)) {}

  void whole_report() {
    json_.open('{');
    top_key("schema").number(json_schema_version);
    top_key("verdict").string(to_string(overall_verdict(report_)));
    top_key("tool_version").string(report_.tool_version);
    top_key("wireshark_version").string(report_.wireshark_version);
    top_key("guard").seconds(report_.guard);
    top_list("named_tests", report_.named_tests);
    top_list("parameters", report_.parameters);
    top_list("ignored_layers", report_.ignored_layers);
    top_list("rules", report_.rules);
    top_list("inputs", report_.inputs);
    top_list("warnings", report_.warnings);
    if (!comparison_.criteria.empty()) top_key("comparison").literal(json_comparison(comparison_));
    runs();
    top_list("findings", report_.findings);
    json_.close('\n').close('}').close('\n').drain(sink_);
  }

  std::string run_event(const RunResult& run, std::string_view event, const LiveDetails& live) {
    json_.open('{').key("event").space(" ").string(event).space(" ");
    timestamp(live);
    run_members(run, live.standing);
    return json_.close('}').close('\n').take();
  }

  std::string finding_event(const Finding& finding, const LiveDetails& live) {
    json_.open('{').key("event").space(" ").string("finding").space(" ");
    timestamp(live);
    finding_members(finding);
    return json_.close('}').close('\n').take();
  }

 private:
  bool shows_fields(const RunResult& run) const { return style_.all_fields || run.verdict != Verdict::pass; }
  bool has_several_inputs() const { return report_.inputs.size() > 1; }

  JsonText& top_key(std::string_view name) { return json_.space("\n  ").key(name).space(" "); }

  template <class Item>
  void top_list(std::string_view name, const std::vector<Item>& items) {
    top_key(name).open('[');
    for (const Item& item : items) {
      json_.space("\n    ");
      write(item);
      if (json_.size() >= piece_size) json_.drain(sink_);
    }
    items.empty() ? void(json_.close(']')) : end_top_list();
  }

  // Each piece is written by a thread, while this one hands on those before it.
  void runs() {
    constexpr std::size_t runs_per_piece = 200;
    constexpr std::size_t usual_run_size = 5000;
    constexpr unsigned most_threads = 4;
    const std::span all(report_.runs);
    if (style_.threads < 2 || all.size() < 4 * runs_per_piece) return top_list("runs", report_.runs);
    top_key("runs").open('[').drain(sink_);
    std::vector<JsonWriter> writers(std::min(style_.threads, most_threads) * 2, {report_, style_, comparison_});
    // A new thread's heap would be fresh memory, where this one has plenty that was freed.
    for (JsonWriter& writer : writers) writer.json_.reserve(runs_per_piece * usual_run_size);
    std::deque<std::future<void>> under_way;
    const std::size_t pieces = (all.size() - 1) / runs_per_piece + 1;
    for (std::size_t begun = 0, done = 0; done < pieces; ++done) {
      for (; begun < pieces && under_way.size() < writers.size(); ++begun) {
        const std::size_t first = begun * runs_per_piece;
        under_way.push_back(std::async(&JsonWriter::some_runs, &writers[begun % writers.size()],
                                       all.subspan(first, std::min(runs_per_piece, all.size() - first))));
      }
      under_way.front().get();
      under_way.pop_front();
      writers[done % writers.size()].json_.drain(sink_);
    }
    end_top_list();
  }

  void some_runs(std::span<const RunResult> runs) {
    if (runs.data() != report_.runs.data()) json_.follow_value();
    for (const RunResult& run : runs) {
      json_.space("\n    ");
      write(run);
    }
  }

  void end_top_list() { json_.close('\n').close(' ').close(' ').close(']'); }

  template <class Item>
  void list(std::string_view name, const std::vector<Item>& items) {
    json_.key(name).array(items, [this](const Item& item) { write(item); });
  }

  [[gnu::always_inline]] void text_if_any(std::string_view name, std::string_view text) {
    if (!text.empty()) json_.key(name).string(text);
  }

  void timestamp(const LiveDetails& live) {
    if (live.timestamp) json_.key("timestamp").string(utc_text(*live.timestamp));
  }

  /// The index too, because the reports of two jobs may both name a "capture.pcap".
  void file_of(Frame frame) {
    if (has_several_inputs()) json_.key("file").string(input_path(frame, report_)).key("input").number(frame.file);
  }

  void frames(const std::vector<Frame>& frames) {
    json_.key("frames").array(frames, [this](Frame frame) { json_.number(frame.number); });
    if (has_several_inputs()) json_.key("inputs").array(frames, [this](Frame frame) { json_.number(frame.file); });
  }

  void write(const std::string& text) { json_.string(text); }

  void write(const Parameter& parameter) {
    json_.open('{').key("name").string(parameter.name).key("value").string(parameter.value);
    json_.key("source").string(to_string(parameter.source)).close('}');
  }

  void write(const RuleVersion& rule) {
    json_.open('{').key("id").string(rule.id).key("version").string(rule.version);
    if (!rule.specification.empty()) json_.key("specification").string(rule.specification);
    list("unchecked", rule.unchecked);
    json_.close('}');
  }

  void write(const Tally& tally) {
    json_.open('{').key("name").string(tally.name).key("count").number(tally.count);
    if (tally.first_frame != 0) json_.key("first_frame").number(tally.first_frame);
    json_.close('}');
  }

  void write(const InputResult& input) {
    json_.open('{').key("path").string(input.path);
    text_if_any("sha256", input.sha256);
    json_.key("state").string(json_name(input.state)).key("has_runs").literal(input.has_runs ? "true" : "false");
    json_.key("packets").number(input.packets).key("ues").number(input.ues);
    if (input.started_at) json_.key("started_at").string(utc_text(*input.started_at));
    list("messages", input.messages);
    list("skipped", input.skipped);
    json_.close('}');
  }

  void write(const Identifier& identifier) {
    json_.open('{').key("kind").string(identifier.kind).key("value").string(identifier.value).close('}');
  }

  void write(const PurposeResult& purpose) {
    json_.open('{').key("id").string(purpose.id).key("verdict").string(to_string(purpose.verdict));
    text_if_any("title", purpose.title);
    cause_if_any(purpose.cause);
    json_.close('}');
  }

  void write(const RunResult& run) {
    const auto index = static_cast<std::size_t>(&run - report_.runs.data());
    if (index + 2 < report_.runs.size()) {
      if (index + 3 < report_.runs.size()) prefetch_object(report_.runs[index + 3]);
      prefetch_lists(report_.runs[index + 2]);
      prefetch_texts(report_.runs[index + 1]);
    }
    json_.open('{');
    run_members(run, assess(run, comparison_.criteria).standing);
    json_.close('}');
  }

  void write(const Finding& finding) {
    json_.open('{');
    finding_members(finding);
    json_.close('}');
  }

  void finding_members(const Finding& finding) {
    json_.key("kind").string(finding.kind).key("frame").number(finding.frame.number);
    file_of(finding.frame);
    json_.key("time").seconds(finding.time).key("text").string(finding.text);
    text_if_any("advice", finding.advice);
    if (!finding.ue.label.empty()) ue(finding.ue);
    if (finding.node) node(*finding.node);
    json_.key("count").number(finding.count);
    text_if_any("source", finding.source);
  }

  void node(const NodeIdentity& node) {
    json_.key("node").open('{');
    text_if_any("address", node.address);
    text_if_any("peer", node.peer);
    json_.close('}');
  }

  void cause_if_any(const std::optional<Cause>& cause) {
    if (!cause) return;
    json_.key("cause").open('{').key("procedure").string(cause->procedure).key("step").string(cause->step);
    text_if_any("via", cause->via);
    if (cause->frame) {
      json_.key("frame").number(cause->frame->number);
      file_of(*cause->frame);
    } else {
      json_.key("frame").literal("null");
    }
    if (cause->time) json_.key("time").seconds(*cause->time);
    json_.key("side").string(to_string(cause->side)).key("reason").string(cause->reason);
    text_if_any("advice", cause->advice);
    json_.close('}');
  }

  void ue(const UeIdentity& ue) {
    json_.key("ue").open('{');
    text_if_any("imsi", imsi_of(ue));
    json_.key("label").string(ue.label);
    list("identifiers", ue.identifiers);
    json_.close('}');
  }

  void step(const StepResult& step, const RunResult& run) {
    json_.open('{').key("procedure").string(step.procedure).key("step").string(step.label);
    text_if_any("via", step.via);
    json_.key("state").string(to_string(step.state));
    if (!step.purposes.empty()) list("purposes", step.purposes.list());
    json_.key("expected").string(step.expected);
    if (step.direction) json_.key("direction").string(json_name(*step.direction));
    text_if_any("observed", step.observed);
    if (const MessageRecord* message = message_of(step, run)) {
      json_.key("message").number(*step.message);
      frames(message->frames);
    }
    if (step.time) json_.key("time").seconds(*step.time);
    if (!step.notes.empty()) list("notes", step.notes.list());
    text_if_any("source", step.source);
    json_.close('}');
  }

  void message(const MessageRecord& message, const RunResult& run) {
    json_.open('{').key("name").string(message.name).key("direction").string(json_name(message.direction));
    json_.key("time").seconds(message.time);
    frames(message.frames);
    if (shows_fields(run)) text_if_any("fields", message.fields);
    json_.close('}');
  }

  void run_members(const RunResult& run, RunStanding standing) {
    json_.key("test").string(run.test).key("verdict").string(to_string(run.verdict)).key("title").string(run.title);
    text_if_any("standing", to_string(standing));
    run.node ? node(*run.node) : ue(run.ue);
    text_if_any("about", run.about);
    list("purposes", run.purposes);
    cause_if_any(run.cause);
    json_.key("first_frame").number(run.first_frame.number);
    file_of(run.first_frame);
    json_.key("start").seconds(run.start).key("end").seconds(run.end).key("duration").seconds(duration_of(run));
    list("parameters", run.parameters);
    json_.key("steps").array(run.steps, [&](const StepResult& item) { step(item, run); });
    json_.key("messages").array(run.messages, [&](const MessageRecord& item) { message(item, run); });
  }

  const Report& report_;
  JsonStyle style_;
  const Comparison& comparison_;
  TextSink sink_;
  JsonText json_;
};

}  // namespace
}  // namespace reports

void json_report(const Report& report, JsonStyle style, const TextSink& sink, const Comparison& comparison) {
  reports::JsonWriter(report, style, comparison, sink).whole_report();
}

std::string json_report(const Report& report, JsonStyle style, const Comparison& comparison) {
  std::string text;
  json_report(
      report, style, [&](std::string_view piece) { text += piece; }, comparison);
  return text;
}

std::string json_finding_event(const Finding& finding, const Report& context, const LiveDetails& live) {
  return reports::JsonWriter(context, {}, {}).finding_event(finding, live);
}

std::string json_run_event(const RunResult& run, const Report& context, std::string_view event,
                           const LiveDetails& live) {
  return reports::JsonWriter(context, {}, {}).run_event(run, event, live);
}

}  // namespace sigverdict
