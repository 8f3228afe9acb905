#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>
#include <utility>

#include "reports/closed_pipe.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;

using Producer = std::function<void(const TextSink&)>;

[[noreturn]] void fail(int error) { throw std::system_error(error, std::generic_category()); }

int checked(int result) {
  if (result < 0) fail(errno);
  return result;
}

/// Turns a closed pipe and a file size limit into errors of write(), in this thread only.
class WriteSignalsBlocked {
 public:
  WriteSignalsBlocked() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGPIPE);
    sigaddset(&signals_, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &signals_, &previous_);
  }
  WriteSignalsBlocked(const WriteSignalsBlocked&) = delete;
  WriteSignalsBlocked& operator=(const WriteSignalsBlocked&) = delete;
  ~WriteSignalsBlocked() {
    const timespec no_wait{};
    while (sigtimedwait(&signals_, nullptr, &no_wait) > 0) continue;
    pthread_sigmask(SIG_SETMASK, &previous_, nullptr);
  }

 private:
  sigset_t signals_{};
  sigset_t previous_{};
};

void write_all(int descriptor, std::string_view text) {
  const WriteSignalsBlocked blocked;
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {  // Some CI runners hand down a non-blocking pipe.
      pollfd writable{.fd = descriptor, .events = POLLOUT};
      ::poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      fail(errno);
    }
  }
}

void write_all(int descriptor, const Producer& produce) {
  produce([descriptor](std::string_view piece) { write_all(descriptor, piece); });
}

struct OpenFile {
  OpenFile() = default;
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() {
    if (descriptor >= 0) ::close(descriptor);
  }

  /// A network file system may report a full disk only now.
  void write_and_close(const Producer& produce) {
    write_all(descriptor, produce);
    checked(::close(std::exchange(descriptor, -1)));
  }

  int descriptor = -1;
};

/// A new file beside `target`, which either takes its place or is removed.
class Replacement {
 public:
  explicit Replacement(fs::path target) : target_(std::move(target)) {
    for (int attempt = 0; file_.descriptor < 0; ++attempt) {
      path_ = target_.parent_path() / fmt::format(".sigverdict-{}-{}.tmp", ::getpid(), attempt);
      file_.descriptor = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      if (file_.descriptor < 0 && errno != EEXIST) fail(errno);
    }
  }
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() {
    if (!path_.empty()) ::unlink(path_.c_str());
  }

  void commit(const Producer& produce) {
    // Reports name subscribers, so a private file stays private. File systems without modes may refuse.
    if (struct stat old{}; ::stat(target_.c_str(), &old) == 0) ::fchmod(file_.descriptor, old.st_mode & 0777);
    file_.write_and_close([&](const TextSink& sink) {
      produce([&](std::string_view piece) {
        set_aside(piece.size());
        sink(piece);
      });
    });
    checked(::rename(path_.c_str(), target_.c_str()));
    path_.clear();
  }

 private:
  // Otherwise ext4 writes the report out while it is renamed, which is slow for a large one. If this fails, write()
  // succeeds or says why.
  void set_aside(std::size_t bytes) {
    constexpr off_t large = 4 << 20;
    const off_t start = size_ < large ? 0 : size_;
    size_ += static_cast<off_t>(bytes);
    if (size_ < large) return;
    const WriteSignalsBlocked blocked;
    ::fallocate(file_.descriptor, FALLOC_FL_KEEP_SIZE, start, size_ - start);
  }

  fs::path target_;
  fs::path path_;
  off_t size_ = 0;
  OpenFile file_;
};

/// Unlike fs::canonical, this also follows a link to a file that does not exist yet.
fs::path follow_links(fs::path path) {
  constexpr int most_links = 40;
  for (int links = 0; fs::is_symlink(path); ++links) {
    if (links == most_links) fail(ELOOP);
    path = path.parent_path() / fs::read_symlink(path);
  }
  return path;
}

/// Whether `path` is a device, a FIFO or the like, which cannot be replaced. Fails if it may not be written.
bool is_stream(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) {
    if (errno != ENOENT || path.empty()) fail(errno);
    return false;
  }
  if (S_ISDIR(status.st_mode)) fail(EISDIR);
  checked(::access(path.c_str(), W_OK));
  // An inherited descriptor may lead to a job's log file, which must be added to and not replaced.
  return !S_ISREG(status.st_mode) || path == "/dev/stderr" || path.starts_with("/dev/fd/");
}

bool is_standard_output(const std::string& path) { return path == "-" || path == "/dev/stdout"; }

[[noreturn]] void refuse(const std::string& path, const std::system_error& error) {
  if (is_standard_output(path) && error.code() == std::errc::broken_pipe) throw ClosedPipe();
  const std::string name = path == "-" ? "to standard output" : "'" + printable(path) + "'";
  const bool no_folder = error.code() == std::errc::no_such_file_or_directory && !path.empty();
  throw UserError(
      fmt::format("cannot write {}: {}", name, no_folder ? "its folder does not exist" : error.code().message()));
}

}  // namespace

void write_output(const std::string& path, std::string_view text) {
  write_output(path, [text](const TextSink& sink) { sink(text); });
}

void write_output(const std::string& path, const Producer& produce) {
  try {
    if (is_standard_output(path)) {
      std::fflush(stdout);
      write_all(STDOUT_FILENO, produce);
    } else if (is_stream(path)) {
      OpenFile stream;
      stream.descriptor = checked(::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY));
      stream.write_and_close(produce);
    } else {
      Replacement(follow_links(path)).commit(produce);
    }
  } catch (const std::system_error& error) {
    refuse(path, error);
  }
}

void check_writable(const std::string& path) {
  try {
    if (is_standard_output(path) || is_stream(path)) return;
    const Replacement trial(follow_links(path));
  } catch (const std::system_error& error) {
    refuse(path, error);
  }
}

}  // namespace sigverdict
