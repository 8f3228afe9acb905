#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <map>

#include "dissectors/capture/live_sources.h"
#include "dissectors/capture/stream_parser.h"
#include "model/error.h"

namespace sigverdict {
namespace {

/// The size too, because a new file may get the inode of one that was deleted.
using FileIdentity = std::tuple<dev_t, ino_t, off_t>;

FileIdentity identity_of(const struct stat& status) { return {status.st_dev, status.st_ino, status.st_size}; }

std::map<FileIdentity, std::string> files_beside(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::map<FileIdentity, std::string> files;
  std::error_code error;
  for (fs::directory_iterator entry(path.parent_path() / ".", error), end; !error && entry != end;
       entry.increment(error)) {
    const fs::path file = path.parent_path() / entry->path().filename();
    if (struct stat status{}; file != path && lstat(file.c_str(), &status) == 0)
      files[identity_of(status)] = file.string();
  }
  return files;
}

class StreamSource : public FollowedStream {
 public:
  explicit StreamSource(const std::string& path) : path_(path), name_(path == "-" ? "standard input" : path) {
    if (path == "-") descriptor_ = dup(STDIN_FILENO);
  }
  ~StreamSource() override { close_file(); }

  Status read(Packet& packet) override {
    try {
      while (!parser_->next(packet)) {
        if (const Status status = fill(); status != Status::packet) return status;
      }
    } catch (const StreamParser::Damage& damage) {
      if (frames() == 0 && !parser_->started()) throw UserError(fmt::format("{}: {}", name_, damage.cause));
      problems_.push_back({.text = fmt::format("{}: damaged after frame {}, and the rest was not read ({})", name_,
                                               frames(), damage.cause),
                           .damaged = true});
      return Status::end;
    }
    packet.frame = {0, frames()};
    if (std::exchange(lost_packet_, false)) packet.dropped_before = std::max(packet.dropped_before, 1U);
    return Status::packet;
  }

  bool is_behind() const override { return parser_->holds_partial_record(); }
  std::vector<DropSpan> take_drops() override {
    keep_drops();
    return std::exchange(drops_, {});
  }
  std::vector<Problem> problems() const override { return problems_; }
  const std::vector<FollowedFile>& files() const override { return files_; }

 private:
  std::uint32_t frames() const { return files_.back().frames_before + parser_->frames(); }

  void keep_drops() { std::ranges::copy(parser_->take_drops(), std::back_inserter(drops_)); }

  static Status wait() {
    poll(nullptr, 0, static_cast<int>(patience.count()));
    return Status::idle;
  }

  bool open_file() {
    descriptor_ = open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor_ < 0 && errno != ENOENT) throw UserError(fmt::format("{}: {}", name_, std::strerror(errno)));
    if (descriptor_ < 0) return false;
    struct stat status {};
    fstat(descriptor_, &status);
    if (S_ISDIR(status.st_mode)) throw UserError(name_ + ": is a folder, not a capture");
    follows_ = S_ISREG(status.st_mode);
    return true;
  }

  void close_file() {
    if (descriptor_ >= 0) close(std::exchange(descriptor_, -1));
  }

  // Status::packet means that bytes came.
  Status fill() {
    if (descriptor_ < 0 && !open_file()) return wait();
    if (follows_ && was_rewritten()) return start_again();
    pollfd readable{descriptor_, POLLIN, 0};
    if (poll(&readable, 1, static_cast<int>(patience.count())) <= 0) return Status::idle;
    const ssize_t count = ::read(descriptor_, block_.data(), block_.size());
    if (count > 0) {
      const ByteView bytes(block_.data(), static_cast<std::size_t>(count));
      parser_->feed(bytes);
      remember(bytes);
      return Status::packet;
    }
    if (count < 0 && (errno == EINTR || errno == EAGAIN)) return Status::idle;
    if (count < 0) throw StreamParser::Damage{std::strerror(errno)};
    if (follows_) return was_replaced() ? start_again() : wait();
    if (!parser_->started()) {
      throw UserError(name_ + (offset_ == 0 ? ": the stream is empty" : ": not a pcap or pcapng stream"));
    }
    if (parser_->holds_partial_record())
      problems_.push_back({.text = fmt::format("{}: ends in the middle of frame {}", name_, frames() + 1)});
    return Status::end;
  }

  void remember(ByteView bytes) {
    constexpr std::size_t tail_size = 64;
    offset_ += std::ssize(bytes);
    tail_ = to_bytes(bytes.last(std::min(bytes.size(), tail_size)));
  }

  // The size alone would miss a file that was truncated and has already grown past our place.
  bool was_rewritten() const {
    Bytes now(tail_.size());
    return pread(descriptor_, now.data(), now.size(), offset_ - std::ssize(now)) != std::ssize(now) || now != tail_;
  }

  bool was_replaced() const {
    struct stat ours {};
    struct stat named {};
    return fstat(descriptor_, &ours) == 0 && stat(path_.c_str(), &named) == 0 && named.st_size > 0 &&
           ours.st_size == offset_ && (named.st_ino != ours.st_ino || named.st_dev != ours.st_dev);
  }

  // A rotation may rename all earlier files, as from .1 to .2.
  void add_file() {
    struct stat status {};
    fstat(descriptor_, &status);
    earlier_files_.push_back(identity_of(status));
    files_.push_back({path_, frames()});
    const std::map<FileIdentity, std::string> beside = files_beside(path_);
    for (std::size_t i = 0; i < earlier_files_.size(); ++i) {
      const auto found = beside.find(earlier_files_[i]);
      files_[i].path = found != beside.end() ? found->second : fmt::format("{} (before rotation {})", path_, i + 1);
    }
  }

  Status start_again() {
    lost_packet_ = parser_->holds_partial_record();
    problems_.push_back({.text = fmt::format("{}: rotated after frame {}{}", name_, frames(),
                                             lost_packet_ ? ", in the middle of a packet" : "")});
    add_file();
    close_file();
    keep_drops();
    parser_ = std::make_unique<StreamParser>();
    offset_ = 0;
    tail_.clear();
    return Status::packet;
  }

  std::string path_;
  std::string name_;
  int descriptor_ = -1;
  bool follows_ = false;
  off_t offset_ = 0;
  Bytes tail_;
  Bytes block_ = Bytes(1 << 16);
  std::unique_ptr<StreamParser> parser_ = std::make_unique<StreamParser>();
  std::vector<FollowedFile> files_{{path_}};
  std::vector<FileIdentity> earlier_files_;
  bool lost_packet_ = false;
  std::vector<DropSpan> drops_;
  std::vector<Problem> problems_;
};

}  // namespace

std::unique_ptr<FollowedStream> open_stream(const std::string& path) { return std::make_unique<StreamSource>(path); }

}  // namespace sigverdict
