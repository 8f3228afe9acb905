#include "tests/support/traces.h"

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <set>

#include "analyzer/pipeline/message_reader.h"
#include "dissectors/capture/capture_files.h"
#include "dissectors/security/ciphers.h"
#include "dissectors/security/key_file.h"
#include "dissectors/wireshark/library.h"
#include "model/strings.h"

namespace sigverdict::test {
namespace {

class Recorder : public MessageSink {
 public:
  void on_message(const MessagePtr& message) override {
    if (message->ue || message->link)
      recording.entries.push_back({message, message->ue ? message->ue->visible : Strata()});
  }
  void on_gap(const Gap& gap) override { recording.entries.push_back({.gap = gap}); }
  void on_time(Time now) override { recording.end = now; }
  Recording recording;
};

// The same PDUs come again and again, in traces that are changed and read once more.
Dissections dissect_remembering(const Pdu& pdu) {
  static std::map<std::tuple<Syntax, std::optional<Direction>, Bytes>, Dissections> known;
  const auto [entry, is_new] = known.try_emplace({pdu.syntax, pdu.direction, pdu.bytes});
  if (is_new) entry->second = dissect_here(pdu);
  return entry->second;
}

void read_into(const TraceCase& trace, const std::vector<StoredPacket>& packets, MessageSink& sink) {
  start_wireshark();
  shipped_rules();  // They say which fields the workers extract.
  static DissectorPool pool(dissect_remembering, {.growth_limit = SIZE_MAX / 2});
  std::optional<KeyRing> keys;
  ReaderOptions options;
  for (const std::string& file : trace.values_of("--keys"))
    options.keys = &keys.emplace(read_key_file(trace_path(file)));
  for (const std::string& link : trace.values_of("--link")) add_link_override(options.links, link);
  MessageReader reader(pool, options, sink);
  for (const StoredPacket& stored : packets) {
    Packet packet = stored.packet;
    packet.data = stored.data;
    reader.add(packet);
  }
  reader.finish();
}

}  // namespace

void RunList::on_revised_run(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& /*ue*/) {
  *std::ranges::find_if(runs, [&](const RunResult& other) {
    return other.verdict == before && other.first_frame == run.first_frame && other.ue.label == run.ue.label &&
           other.test == run.test && other.about == run.about;
  }) = run;
}

std::string trace_path(const std::string& file) { return std::filesystem::path(SOURCE_DIR "/traces") / file; }

const RuleSet& shipped_rules() {
  static const RuleSet rules(vocabulary(), shipped_rule_files(), {});
  return rules;
}

std::vector<std::string> TraceCase::values_of(std::string_view option) const {
  std::vector<std::string> values;
  for (std::size_t i = 0; i + 1 < arguments.size(); ++i) {
    if (arguments[i] == option) values.push_back(arguments[i + 1]);
  }
  return values;
}

Judge::Options TraceCase::judge_options() const {
  Judge::Options options;
  for (const std::string& id : values_of("--test")) options.procedures.push_back(shipped_rules().find(id));
  options.named = !options.procedures.empty();
  options.message_rules = shipped_rules().message_rules();
  for (const Procedure* procedure : shipped_rules().all()) {
    if (!options.named && !procedure->only_when_named) options.procedures.push_back(procedure);
  }
  for (const std::string& parameter : values_of("--param")) {
    std::string_view value = parameter;
    const std::string name(take_until(value, '='));
    options.settings.parameters[name] = value;
  }
  for (const std::string& layer : values_of("--ignore-layer"))
    options.settings.ignored |= vocabulary().find_stratum(layer)->bit;
  for (const std::string& guard : values_of("--guard")) options.settings.guard = std::chrono::seconds(std::stoi(guard));
  return options;
}

std::vector<TraceCase> trace_cases() {
  std::vector<TraceCase> cases;
  std::set<std::string> folders{""};
  for (const auto& entry : std::filesystem::directory_iterator(trace_path("")))
    folders.insert(entry.path().filename().string() + '/');
  for (const std::string& folder : folders) {
    std::ifstream file(trace_path(folder + "expected.jsonl"));
    for (std::string line; std::getline(file, line);) {
      const nlohmann::json row = nlohmann::json::parse(line);
      if (row.contains("needs") && !available(Algorithm::zuc)) continue;
      TraceCase& added = cases.emplace_back(TraceCase{row["name"], row["files"], row["args"], row["verdict"]});
      for (std::string& name : added.files) name.insert(0, folder);
      for (std::string& word : added.arguments) {
        if (word.ends_with(".csv")) word.insert(0, folder);
      }
    }
  }
  return cases;
}

std::vector<StoredPacket> read_packets(const std::vector<std::string>& files) {
  std::vector<std::string> paths;
  for (const std::string& file : files) paths.push_back(trace_path(file));
  const std::unique_ptr<PacketSource> source = open_capture_files(paths);
  std::vector<StoredPacket> packets;
  for (Packet packet; source->read(packet) == PacketSource::Status::packet;)
    packets.push_back({packet, to_bytes(packet.data)});
  return packets;
}

Recording record(const TraceCase& trace, const std::vector<StoredPacket>& packets) {
  Recorder recorder;
  read_into(trace, packets, recorder);
  return std::move(recorder.recording);
}

std::vector<RunResult> Recording::judge(const Judge::Options& options) const {
  RunList list;
  Judge judge(options, list);
  for (const Entry& entry : entries) {
    if (!entry.message) {
      judge.on_gap(entry.gap);
      continue;
    }
    judge.on_time(entry.message->time);
    if (entry.message->ue) std::const_pointer_cast<UeView>(entry.message->ue)->visible = entry.visible;
    judge.on_message(entry.message);
  }
  judge.on_time(end);
  judge.finish("the capture ends");
  return std::move(list.runs);
}

std::vector<RunResult> judge_packets(const TraceCase& trace, const std::vector<StoredPacket>& packets) {
  RunList list;
  Judge judge(trace.judge_options(), list);
  read_into(trace, packets, judge);
  judge.finish("the capture ends");
  return std::move(list.runs);
}

}  // namespace sigverdict::test
