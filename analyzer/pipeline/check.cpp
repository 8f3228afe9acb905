#include "analyzer/pipeline/check.h"

#include <fmt/core.h>

#include "analyzer/pipeline/run_collector.h"
#include "analyzer/pipeline/timeline_builder.h"
#include "analyzer/pipeline/views.h"
#include "dissectors/capture/capture_files.h"
#include "dissectors/capture/checksum.h"
#include "dissectors/wireshark/library.h"

namespace sigverdict {
namespace {

void read_all(PacketSource& source, MessageReader& reader, const ProgressListener& progress) {
  constexpr std::uint64_t progress_interval = 4096;
  Packet packet;
  for (std::uint64_t count = 1; source.read(packet) == PacketSource::Status::packet; ++count) {
    reader.add(packet);
    if (count % progress_interval == 0 && progress) progress(count, source.progress());
  }
  reader.add_drops(source.take_drops());
  reader.finish();
}

std::vector<std::string> warnings_of(MessageReader& reader, const PacketSource& source,
                                     const std::vector<std::string>& paths) {
  std::vector<std::string> warnings = reader.tallies().warnings();
  for (const PacketSource::Problem& problem : source.problems()) warnings.push_back(problem.text);
  for (std::uint32_t file = 0; file < paths.size(); ++file) {
    for (const Tally& skipped : reader.tallies().of(file).skipped) {
      warnings.push_back(
          fmt::format("{}: {}: {}, first in frame {}", paths[file], skipped.name, skipped.count, skipped.first_frame));
    }
  }
  return warnings;
}

Report judge_capture(const Job& job, const std::vector<std::string>& paths, PacketSource& source, DissectorPool& pool,
                     Recording* recording, const ProgressListener& progress) {
  RunCollector collector(job);
  Judge judge(job.judging, collector);
  ReaderOptions reading = job.reading;
  reading.side_by_side = job.workers > 1 && !job.judging.explain;
  MessageReader reader(pool, reading, judge, recording);
  read_all(source, reader, progress);
  judge.finish("the capture ends");

  Report report = empty_report(job);
  collector.move_into(report);
  complete_report(report, job, paths, source, reader, judge);
  return report;
}

}  // namespace

std::unique_ptr<DissectorPool> start_dissectors(unsigned workers) {
  start_wireshark();
  return std::make_unique<DissectorPool>(dissect_here, DissectorPool::Options{.workers = workers});
}

std::unique_ptr<DissectorPool> start_dissectors(const Job& job) {
  if (!job.has_views()) return start_dissectors(job.workers);
  start_wireshark();
  const auto dissect_and_attach = [](const Pdu& pdu) {
    Dissections dissections = dissect_here(pdu);
    attach_pdu(pdu, dissections);
    return dissections;
  };
  return std::make_unique<DissectorPool>(dissect_and_attach, DissectorPool::Options{.workers = job.workers});
}

Report check_capture(const Job& job, const std::vector<std::string>& paths, const ProgressListener& progress) {
  const std::unique_ptr<PacketSource> source = open_capture_files(paths);
  // The checksums get the core that is idle while Wireshark starts.
  std::deque<FileChecksum> checksums(paths.begin(), paths.end());
  std::unique_ptr<DissectorPool> pool = start_dissectors(job);
  const std::unique_ptr<Recording> recording = start_recording(job);
  Report report = judge_capture(job, paths, *source, *pool, recording.get(), progress);
  pool.reset();
  for (std::size_t file = 0; file < paths.size(); ++file) report.inputs[file].sha256 = checksums[file].get();
  if (recording) add_views(report, job, *recording);
  return report;
}

std::vector<std::string> read_messages(const ReaderOptions& options, DissectorPool& pool,
                                       const std::vector<std::string>& paths, MessageSink& sink) {
  const std::unique_ptr<PacketSource> source = open_capture_files(paths);
  MessageReader reader(pool, options, sink);
  read_all(*source, reader, {});
  return warnings_of(reader, *source, paths);
}

std::vector<std::string> read_timelines(const Job& job, const std::vector<std::string>& paths, Timelines& timelines) {
  const std::unique_ptr<PacketSource> source = open_capture_files(paths);
  const std::unique_ptr<DissectorPool> pool = start_dissectors(job.workers);
  struct : MessageSink {
    void on_message(const MessagePtr& /*message*/) override {}
  } no_judge;
  Recording recording;
  MessageReader reader(*pool, job.reading, no_judge, &recording);
  read_all(*source, reader, {});
  recording.finish(job.ue, reader.first_timestamp().value_or(Duration()));
  // One UE is drawn, and without an identifier it is one of the first.
  const Allowance rows{.messages = job.ue.empty() ? 1'000'000 : UINT64_MAX};
  timelines = build_timelines(recording, {}, {.of_others = rows}, job.workers);
  return warnings_of(reader, *source, paths);
}

}  // namespace sigverdict
