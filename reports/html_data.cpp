#include "reports/html_data.h"

#include <fmt/core.h>

#include "model/timeline.h"
#include "reports/hop.h"
#include "reports/html_pool.h"
#include "reports/summary.h"

namespace sigverdict::reports {
namespace {

/// Bytes that are left for runs whose UE has no timeline.
struct Room {
  std::size_t steps = 0;
  std::size_t fields = 0;
};

constexpr Room room_for_passed{std::size_t{10} << 20, std::size_t{4} << 20};
constexpr Room room_for_others{std::size_t{8} << 20, std::size_t{4} << 20};

/// However many fail, so many with each reason are whole.
constexpr std::size_t whole_runs_of_a_reason = 3;

std::int64_t microseconds(Duration time) { return std::chrono::floor<std::chrono::microseconds>(time).count(); }

JsonText& integer(JsonText& json, std::int64_t value) {
  return value < 0 ? json.literal(std::to_string(value)) : json.number(static_cast<std::uint64_t>(value));
}

void member(JsonText& json, std::string_view key, std::string_view text) {
  if (!text.empty()) json.key(key).string(printable(text));
}

void spend(std::size_t& left, std::size_t bytes) { left -= std::min(left, bytes); }

bool has_decode(const Timeline* timeline, const MessageRecord& message) {
  if (timeline == nullptr) return false;
  auto entry = std::ranges::lower_bound(timeline->entries, message.time, {}, &TimelineEntry::time);
  for (; entry != timeline->entries.end() && entry->time == message.time; ++entry) {
    if (!entry->decode.empty()) return true;
  }
  return false;
}

// What is only assumed or not observed has no moment worth showing.
bool has_own_time(const StepResult& step, const RunResult& run) {
  return step.time && message_of(step, run) == nullptr && (is_deviation(step) || step.state == StepState::passed);
}

class DataWriter {
 public:
  DataWriter(const Report& report, const Criteria& criteria) : report_(report), criteria_(criteria) {}

  HtmlData write() {
    // Room that is never written costs nothing, but each doubling would leave a copy behind.
    page_.reserve(report_.runs.size() < 1000 ? 0 : 64 << 20);
    subjects_.open('[');
    JsonText index;
    index.open('{').key("inputs").open('[');
    for (const InputResult& input : report_.inputs) write_input(index, input);
    index.close(']').key("runs").array(report_.runs, [&](const RunResult& run) { write_run(index, run); });
    index.key("findings").array(report_.findings, [&](const Finding& finding) { write_finding(index, finding); });
    index.key("subjects").literal(subjects_.close(']').take()).close('}');
    page_ += "</script>\n<script type=\"application/json\" id=\"index\">";
    append_inert(page_, index.take());
    page_ += "</script>";
    return {std::move(page_), left_out()};
  }

 private:
  struct Subject {
    std::size_t index = 0;
    const Timeline* timeline = nullptr;
  };

  std::vector<std::string> left_out() const {
    const auto part = [](std::uint64_t count, std::uint64_t all, std::string_view noun, std::string_view what) {
      return count == 0 ? "" : fmt::format("{} of {} {}", count, count_of(all, noun), what);
    };
    std::vector<std::string> lines{
        part(messages_ - listed_messages_, messages_, "message", "are on no timeline, unless a run took them."),
        part(undecoded_messages_, messages_, "message", "are on a timeline without their decode."),
        part(runs_without_fields_, report_.runs.size(), "run", "lack the fields of some messages."),
        part(runs_without_steps_, report_.runs.size(), "run", "are listed without their steps.")};
    std::erase(lines, "");
    return lines;
  }

  void write_input(JsonText& index, const InputResult& input) {
    const auto file = static_cast<std::uint32_t>(captures_.size());
    const Timelines* earlier = file > 0 ? report_.inputs[captures_.back()].timelines.get() : nullptr;
    captures_.push_back(earlier != nullptr && file < captures_.back() + earlier->inputs ? captures_.back() : file);
    index.open('{').key("path").string(printable(input.path)).key("capture").number(captures_.back());
    if (input.started_at) integer(index.key("start"), microseconds(*input.started_at));
    index.key("timelines").literal(report_.inputs[captures_.back()].timelines ? "true" : "false").close('}');
    if (!input.timelines) return;
    messages_ += input.timelines->messages;
    std::vector<std::size_t> lines;
    for (const std::string& text : input.timelines->texts) lines.push_back(pool_.text(text));
    for (const Timeline& timeline : input.timelines->subjects) {
      const std::size_t rows = pooled_rows(timeline, *input.timelines, lines, file);
      subject_of(file, timeline.kind, timeline.identity, &timeline, rows);
    }
  }

  Subject subject_of(std::uint32_t file, SubjectKind kind, const UeIdentity& identity,
                     const Timeline* timeline = nullptr, std::size_t rows = 0) {
    const std::uint32_t capture = file < captures_.size() ? captures_[file] : file;
    const auto [known, is_new] =
        subject_by_label_.try_emplace({capture, kind, identity.label}, Subject{subject_by_label_.size(), timeline});
    if (!is_new) return known->second;
    std::vector<std::string> identifiers;
    for (const Identifier& each : identity.identifiers) {
      if (each.value != identity.label) identifiers.push_back(each.kind.str() + ' ' + each.value.str());
    }
    subjects_.open('[').number(static_cast<std::uint64_t>(kind)).string(printable(identity.label));
    subjects_.string(printable(join(identifiers))).number(capture);
    if (timeline != nullptr) subjects_.number(rows).number(timeline->messages).number(timeline->entries.size());
    subjects_.close(']');
    return known->second;
  }

  template <typename Item>
  Subject subject_of(const Item& item, Frame frame) {
    if (item.node) return subject_of(frame.file, SubjectKind::node, {item.node->address});
    return subject_of(frame.file, item.ue.label.empty() ? SubjectKind::broadcast : SubjectKind::ue, item.ue);
  }

  // `name` must outlive this.
  std::size_t pooled_hop(std::string_view name) {
    const auto [known, is_new] = hops_.try_emplace(name);
    if (is_new) known->second = pool_.add(hop_json(name, hop_of(name)));
    return known->second;
  }

  static std::string hop_json(std::string_view name, const Hop& hop) {
    JsonText json;
    json.open('{').key("name").string(printable(name)).key("label").string(printable(hop.label));
    member(json, "carriers", hop.carriers);
    for (const auto& [key, span] : {std::pair("seen", hop.seen), std::pair("whole", hop.whole)}) {
      json.key(key).open('[');
      json.number(static_cast<std::uint64_t>(span.left)).number(static_cast<std::uint64_t>(span.right)).close(']');
    }
    if (hop.relayed) json.key("relayed").literal("true");
    return json.close('}').take();
  }

  // Lines were pooled as they first came, so a decode is a few ranges: the first line and the count of each.
  std::size_t pooled_decode(const std::vector<TextId>& decode, const std::vector<std::size_t>& lines) {
    if (decode.empty()) return 0;
    JsonText json;
    json.open('[');
    for (std::size_t first = 0, end = 0; first < decode.size(); first = end) {
      while (end < decode.size() && lines[decode[end]] == lines[decode[first]] + (end - first)) ++end;
      json.number(lines[decode[first]]).number(end - first);
    }
    return pool_.add(json.close(']').take());
  }

  std::size_t pooled_rows(const Timeline& timeline, const Timelines& capture, const std::vector<std::size_t>& lines,
                          std::uint32_t first_file) {
    const Duration start = report_.inputs[first_file].started_at.value_or(Duration());
    JsonText json;
    Time before{};
    json.array(timeline.entries, [&](const TimelineEntry& entry) {
      json.open('[').number(pooled_hop(capture.texts[entry.name])).number(static_cast<std::uint64_t>(entry.direction));
      integer(json, microseconds(entry.time) - microseconds(std::exchange(before, entry.time)));
      integer(json, microseconds(entry.timestamp - start - entry.time));
      for (const TextId text : {entry.remark, entry.near_address, entry.far_address}) json.number(lines[text]);
      entry.lacks_decode ? integer(json, -1) : json.number(pooled_decode(entry.decode, lines));
      for (const Frame frame : entry.frames) json.number(first_file + frame.file).number(frame.number);
      json.close(']');
      ++listed_messages_;
      undecoded_messages_ += entry.lacks_decode ? 1 : 0;
    });
    return pool_.add(json.take());
  }

  void write_finding(JsonText& index, const Finding& finding) {
    index.open('[').number(subject_of(finding, finding.frame).index);
    for (const std::string* text : {&finding.kind, &finding.text, &finding.advice}) index.number(pool_.text(*text));
    integer(index.number(finding.frame.file).number(finding.frame.number), microseconds(finding.time));
    index.number(finding.count).close(']');
  }

  void write_run(JsonText& index, const RunResult& run) {
    const Subject subject = subject_of(run, run.first_frame);
    const std::string_view reason = run.cause ? std::string_view(run.cause->reason) : "";
    index.open('[').number(static_cast<std::uint64_t>(run.verdict)).number(subject.index).number(run.first_frame.file);
    integer(integer(index, microseconds(run.start)), microseconds(duration_of(run)));
    for (const std::string_view text : {std::string_view(run.test), std::string_view(run.about), reason,
                                        std::string_view(to_string(assess(run, criteria_).standing))})
      index.number(pool_.text(text));

    Room& room = run.verdict == Verdict::pass ? passed_room_ : other_room_;
    const bool is_whole = run.verdict != Verdict::pass && ++runs_of_reason_[reason] <= whole_runs_of_a_reason;
    if (is_whole || room.steps > 0 || (!run.messages.empty() && has_decode(subject.timeline, run.messages[0]))) {
      const std::size_t size_before = page_.size();
      const std::size_t fields_before = room.fields;
      index.number(pooled_shape(run, subject.timeline, is_whole, room.fields)).number(pooled_numbers(run));
      const std::size_t added = page_.size() - size_before;
      spend(room.steps, added - std::min(added, fields_before - room.fields));
    } else {
      index.number(0).number(run.first_frame.number);
      ++runs_without_steps_;
    }
    index.close(']');
  }

  void write_cause(JsonText& json, const std::optional<Cause>& cause, const RunResult& run) const {
    if (!cause) return;
    json.key("cause").open('{');
    member(json, "place", place_text(*cause, run, report_));
    member(json, "reason", cause->reason);
    member(json, "advice", cause->advice);
    if (cause->frame) json.key("frame").open('[').number(cause->frame->file).number(cause->frame->number).close(']');
    json.close('}');
  }

  // All of a run but its times and frames, so that runs which went alike share it.
  std::size_t pooled_shape(const RunResult& run, const Timeline* timeline, bool is_whole,
                           std::size_t& room_for_fields) {
    JsonText json;
    json.open('{');
    member(json, "title", run.title);
    member(json, "parameters", parameters_text(run.parameters));
    write_cause(json, run.cause, run);
    json.key("purposes").array(run.purposes, [&](const PurposeResult& purpose) {
      json.open('{').key("verdict").string(to_string(purpose.verdict));
      member(json, "id", purpose.id);
      member(json, "title", purpose.title);
      write_cause(json, purpose.cause, run);
      json.close('}');
    });
    json.key("steps").array(run.steps, [&](const StepResult& step) {
      json.open('[').number(pooled_step(step));
      if (message_of(step, run) != nullptr) json.number(*step.message);
      if (has_own_time(step, run)) integer(json, -1);
      json.close(']');
    });
    bool lacks_fields = false;
    json.key("messages").array(run.messages, [&](const MessageRecord& message) {
      json.open('[').number(pooled_hop(message.name)).number(static_cast<std::uint64_t>(message.direction));
      if (!message.fields.empty() && !has_decode(timeline, message)) {
        if (is_whole || room_for_fields > 0) {
          json.string(printable_lines(message.fields));
          spend(room_for_fields, message.fields.str().size());
        } else {
          lacks_fields = true;
        }
      }
      json.close(']');
    });
    runs_without_fields_ += lacks_fields ? 1 : 0;
    json.close('}');
    return run.verdict == Verdict::pass ? pool_.add_once(json.take()) : pool_.add(json.take());
  }

  // Each message's time and frame from the one before, and then the times of the steps that have their own.
  std::size_t pooled_numbers(const RunResult& run) {
    JsonText json;
    json.open('[');
    Time time = run.start;
    std::int64_t number = 0;
    for (const MessageRecord& message : run.messages) {
      integer(json, microseconds(message.time) - microseconds(std::exchange(time, message.time)));
      if (message.frames.size() == 1 && message.frames[0].file == run.first_frame.file) {
        const std::int64_t before = std::exchange(number, message.frames[0].number);
        integer(json, number - before);
      } else {
        json.array(message.frames, [&](Frame frame) { json.number(frame.file).number(frame.number); });
      }
    }
    for (const StepResult& step : run.steps) {
      if (has_own_time(step, run)) integer(json, microseconds(*step.time) - microseconds(run.start));
    }
    return pool_.add(json.close(']').take());
  }

  std::size_t pooled_step(const StepResult& step) {
    JsonText json;
    json.open('{').key("state").string(to_string(step.state));
    member(json, "procedure", join({step.via, step.procedure}, " > "));
    member(json, "label", step.label);
    member(json, "purposes", join(step.purposes));
    member(json, "expected", step.expected);
    member(json, "direction", step.direction ? json_name(*step.direction) : "");
    member(json, "observed", step.observed);
    member(json, "source", step.source);
    if (step.direction && !step.message && is_deviation(step))
      json.key("hop").literal(hop_json(step.expected, hop_of_expected(step.expected)));
    json.key("notes").array(step.notes.list(), [&](const std::string& note) { json.string(printable(note)); });
    return pool_.add_once(json.close('}').take());
  }

  const Report& report_;
  const Criteria& criteria_;
  std::string page_ = R"(<script type="text/plain" id="pool">)";
  HtmlPool pool_{page_};
  JsonText subjects_;
  std::vector<std::uint32_t> captures_;  ///< For each input, the first of those that it was read with.
  std::map<std::tuple<std::uint32_t, SubjectKind, std::string>, Subject> subject_by_label_;
  std::unordered_map<std::string_view, std::size_t> hops_;
  std::unordered_map<std::string_view, std::size_t> runs_of_reason_;
  Room passed_room_ = room_for_passed;
  Room other_room_ = room_for_others;
  std::uint64_t messages_ = 0;
  std::uint64_t listed_messages_ = 0;
  std::uint64_t undecoded_messages_ = 0;
  std::size_t runs_without_fields_ = 0;
  std::size_t runs_without_steps_ = 0;
};

}  // namespace

HtmlData html_data(const Report& report, const Criteria& criteria) { return DataWriter(report, criteria).write(); }

}  // namespace sigverdict::reports
