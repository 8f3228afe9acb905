#include "analyzer/pipeline/batch.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "analyzer/pipeline/check.h"
#include "analyzer/pipeline/packed_report.h"
#include "dissectors/capture/archives.h"
#include "dissectors/capture/capture_files.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;

// A broken capture must be reported, but notes and key files beside the captures must not.
bool is_meant_as_capture(const fs::path& file) {
  const std::string name = file.filename().string();
  if (name.starts_with('.')) return false;
  return has_capture_name(name) || has_archive_name(name) || is_capture_file(file.string());
}

Report unreadable_report(const Job& job, const std::string& path, std::string why) {
  Report report = empty_report(job);
  report.inputs.push_back({.path = path, .state = InputState::unreadable});
  report.warnings.push_back(std::move(why));
  return report;
}

/// Judges one file in a child process, which hands its report back in a file in memory.
class FileProcess {
 public:
  FileProcess(const Job& job, std::string path, unsigned workers)
      : job_(job), path_(std::move(path)), channel_(memfd_create("report", 0)) {
    pid_ = channel_ < 0 ? -1 : fork();
    if (pid_ < 0) throw UserError("cannot start a process for " + path_);
    if (pid_ == 0) work(workers);
  }
  FileProcess(const FileProcess&) = delete;
  ~FileProcess() { close(channel_); }

  pid_t pid() const { return pid_; }

  Report report(int status) const {
    if (status != 0) return unreadable_report(job_, path_, path_ + ": the process that judged it ended abnormally");
    const auto size = static_cast<std::size_t>(lseek(channel_, 0, SEEK_END));
    void* bytes = mmap(nullptr, size, PROT_READ, MAP_SHARED | MAP_POPULATE, channel_, 0);
    if (bytes == MAP_FAILED) return unreadable_report(job_, path_, path_ + ": no memory is left for its report");
    Report report = unpack_report({static_cast<const char*>(bytes), size});
    munmap(bytes, size);
    return report;
  }

 private:
  [[noreturn]] void work(unsigned workers) const noexcept {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    Report report;
    try {
      Job job = job_;
      job.workers = workers;
      report = check_capture(job, {path_});
    } catch (const UserError& error) {
      report = unreadable_report(job_, path_, error.what());
    }
    const std::string bytes = pack_report(report);
    std::FILE* channel = fdopen(channel_, "w");
    _exit(std::fwrite(bytes.data(), 1, bytes.size(), channel) == bytes.size() && std::fflush(channel) == 0 ? 0 : 1);
  }

  const Job& job_;
  std::string path_;
  int channel_;
  pid_t pid_ = -1;
};

void add_folder(const std::string& path, std::vector<std::string>& captures) {
  std::vector<std::string> files;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(path, error), end; !error && entry != end; entry.increment(error)) {
    std::error_code ignored;
    if (entry->is_regular_file(ignored) && is_meant_as_capture(entry->path())) files.push_back(entry->path().string());
  }
  if (error) throw UserError(path + ": " + error.message());
  std::ranges::sort(files);
  for (const std::string& file : files) {
    // By name, because a document of Word or Excel is a zip too.
    const bool unpacks = has_archive_name(file) && is_archive(file);
    std::ranges::copy(unpacks ? unpack_captures(file) : std::vector{file}, std::back_inserter(captures));
  }
}

void add_member(const std::string& archive, const std::string& path, std::vector<std::string>& captures) {
  const std::string folder = path.ends_with('/') ? path : path + '/';
  const std::size_t before = captures.size();
  for (const std::string& capture : unpack_captures(archive)) {
    const bool is_lost_with_archive = capture == archive && captures.size() == before;
    if (capture == path || capture.starts_with(folder) || is_lost_with_archive) captures.push_back(capture);
  }
}

}  // namespace

std::vector<std::string> find_captures(const std::vector<std::string>& paths) {
  std::vector<std::string> captures;
  for (const std::string& path : paths) {
    const std::size_t before = captures.size();
    const char* if_none = "the archive holds no capture";
    if (std::error_code ignored; fs::is_directory(path, ignored)) {
      add_folder(path, captures);
      if_none = "the folder holds no capture";
    } else if (is_archive(path)) {
      std::ranges::copy(unpack_captures(path), std::back_inserter(captures));
    } else if (const std::optional<std::string> archive = archive_around(path)) {
      add_member(*archive, path, captures);
      if_none = "the archive holds no such capture";
    } else {
      captures.push_back(path);
    }
    if (captures.size() == before) throw UserError(path + ": " + if_none);
  }
  return captures;
}

Report check_each(const Job& job, const std::vector<std::string>& paths,
                  const std::function<void(std::size_t)>& progress) {
  start_wireshark();
  // Explanations are printed as they come, and must not be mixed.
  const std::size_t at_once = job.judging.explain ? 1 : std::min<std::size_t>(job.workers, paths.size());
  std::vector<Report> parts(paths.size());
  std::map<std::size_t, FileProcess> running;
  for (std::size_t next = 0, done = 0; done < paths.size();) {
    for (; next < paths.size() && running.size() < at_once; ++next) {
      running.try_emplace(next, job, paths[next], static_cast<unsigned>(job.workers / at_once));
    }
    int status = 0;
    const pid_t ended = wait(&status);
    if (ended < 0 && errno != EINTR) throw UserError("lost the processes that judge the captures");
    const auto process = std::ranges::find_if(running, [&](const auto& entry) { return entry.second.pid() == ended; });
    if (process == running.end()) continue;
    parts[process->first] = process->second.report(status);
    running.erase(process);
    progress(++done);
  }
  return merge_reports(std::move(parts));
}

}  // namespace sigverdict
