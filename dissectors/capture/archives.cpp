#include "dissectors/capture/archives.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <clocale>
#include <cstring>
#include <filesystem>
#include <map>
#include <memory>

#include "dissectors/capture/capture_files.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t most_unpacked_bytes = std::uint64_t{4} << 30;  ///< Of all archives together.
constexpr std::size_t most_entries = 100'000;
constexpr std::size_t most_captures = 10'000;
/// Enough to tell a capture from a log.
constexpr std::size_t block_size = 1 << 20;

/// The archive cannot be read any further.
struct Stop {
  std::string cause;
};

class TemporaryFile {
 public:
  TemporaryFile() {
    const char* chosen = std::getenv("TMPDIR");
    folder_ = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
    std::string name = folder_ + "/sigverdict-XXXXXX";
    descriptor_ = mkostemp(name.data(), O_CLOEXEC);
    if (descriptor_ < 0) fail();
    unlink(name.c_str());
  }
  TemporaryFile(const TemporaryFile&) = delete;
  ~TemporaryFile() { close(descriptor_); }

  std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

  void append(std::string_view bytes) {
    while (!bytes.empty()) {
      const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) fail();
      bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
    }
  }

 private:
  [[noreturn]] void fail() const {
    throw Stop{fmt::format("cannot unpack it into {} (TMPDIR): {}", folder_, std::strerror(errno))};
  }

  std::string folder_;
  int descriptor_ = -1;
};

struct Member {
  std::unique_ptr<TemporaryFile> file;
  std::string failure;  ///< Why it has no file.
};

struct Unpacked {
  std::map<std::string, std::vector<std::string>> archives;
  std::vector<std::string> warnings;
  std::map<std::string, Member> members;
  std::uint64_t bytes = 0;
};

Unpacked& unpacked() {
  static Unpacked all;
  return all;
}

void warn(std::string text) {
  constexpr std::size_t most_warnings = 50;
  if (unpacked().warnings.size() < most_warnings) unpacked().warnings.push_back(std::move(text));
}

class ArchiveReader {
 public:
  explicit ArchiveReader(const std::string& path) : archive_(archive_read_new(), archive_read_free) {
    for (const auto support :
         {archive_read_support_format_zip, archive_read_support_format_tar, archive_read_support_filter_gzip,
          archive_read_support_filter_bzip2, archive_read_support_filter_xz, archive_read_support_filter_zstd})
      support(archive_.get());
    if (archive_read_open_filename(archive_.get(), path.c_str(), 1 << 16) != ARCHIVE_OK) throw Stop{damage()};
  }

  /// Goes to the next entry, and says whether there is one.
  bool next() {
    // In the "C" locale, the library drops a name that is not ASCII.
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(utf8);
    const int status = archive_read_next_header(archive_.get(), &entry_);
    const char* name = status == ARCHIVE_OK || status == ARCHIVE_WARN ? archive_entry_pathname(entry_) : nullptr;
    uselocale(before);
    if (status == ARCHIVE_EOF) return false;
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) throw Stop{damage()};
    if (++entries_ > most_entries) throw Stop{fmt::format("it has more than {} entries", most_entries)};
    name_ = name != nullptr ? name : fmt::format("entry {}", entries_);
    std::ranges::replace(name_, '\\', '/');
    while (name_.starts_with('/') || name_.starts_with("./")) name_.erase(0, 1);
    return true;
  }

  const std::string& name() const { return name_; }
  std::string_view file_name() const { return std::string_view(name_).substr(name_.rfind('/') + 1); }
  std::uint64_t stated_size() const {
    return static_cast<std::uint64_t>(std::max<la_int64_t>(archive_entry_size(entry_), 0));
  }
  bool is_zip() const { return (archive_format(archive_.get()) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_ZIP; }
  bool is_encrypted() const { return archive_entry_is_data_encrypted(entry_) != 0; }
  bool is_link() const {
    return archive_entry_filetype(entry_) == AE_IFLNK || archive_entry_hardlink(entry_) != nullptr;
  }
  bool is_file() const { return archive_entry_filetype(entry_) == AE_IFREG && !is_link(); }

  /// The next block of the entry, empty at its end. Nothing if it is damaged.
  std::optional<std::string_view> read() {
    block_.resize(block_size);
    const la_ssize_t count = archive_read_data(archive_.get(), block_.data(), block_.size());
    if (count < 0) return std::nullopt;
    return std::string_view(block_).substr(0, static_cast<std::size_t>(count));
  }

  std::string damage() const {
    const char* why = archive_error_string(archive_.get());
    return fmt::format("the archive is damaged or cut short ({})", trimmed(why != nullptr ? why : "no cause is given"));
  }

 private:
  std::unique_ptr<archive, int (*)(archive*)> archive_;
  archive_entry* entry_ = nullptr;
  std::size_t entries_ = 0;
  std::string name_;
  std::string block_;
};

void check_room(std::uint64_t bytes) {
  if (bytes <= most_unpacked_bytes - unpacked().bytes) return;
  throw Stop{fmt::format("more than {} GiB would be unpacked; unpack it yourself, and give the folder",
                         most_unpacked_bytes >> 30)};
}

void spend(std::uint64_t bytes) {
  check_room(bytes);
  unpacked().bytes += bytes;
}

// A zip has a list of its sizes, so one that is too large can be refused before anything is written.
void check_listed_sizes(const std::string& path) {
  ArchiveReader reader(path);
  std::uint64_t total = 0;
  try {
    while (total <= most_unpacked_bytes && reader.next() && reader.is_zip()) {
      if (has_capture_name(reader.file_name())) total += reader.stated_size();
    }
  } catch (const Stop&) {
    // Unpacking will meet the damage too, after the members that come before it.
  }
  check_room(total);
}

/// Nothing for a member that is no capture and is not named like one.
std::optional<Member> unpack_member(ArchiveReader& reader) {
  if (reader.is_encrypted()) return Member{.failure = "it has a password; unpack the archive yourself"};
  auto file = std::make_unique<TemporaryFile>();
  for (bool is_first = true;; is_first = false) {
    const std::optional<std::string_view> block = reader.read();
    if (!block) return Member{.failure = reader.damage()};
    if (block->empty() && !is_first) break;
    // A zip's sizes may lie.
    if (reader.is_zip()) spend(block->size());
    file->append(*block);
    if (!is_first) continue;
    // The start of a false capture is kept, for the usual error.
    if (!is_capture_file(file->path()))
      return has_capture_name(reader.file_name()) ? std::optional(Member{std::move(file)}) : std::nullopt;
    if (reader.is_zip())
      check_room(reader.stated_size() - std::min<std::uint64_t>(reader.stated_size(), block->size()));
  }
  return Member{std::move(file)};
}

// A tar may hold several versions of a file.
std::string unused_name(const std::string& wanted) {
  std::string name = wanted;
  for (int copy = 2; unpacked().members.contains(name); ++copy) name = fmt::format("{} ({})", wanted, copy);
  return name;
}

void unpack_members(const std::string& path, std::vector<std::string>& captures) {
  ArchiveReader reader(path);
  while (reader.next()) {
    // Passing over a tar's member costs as much as unpacking it.
    if (!reader.is_zip()) spend(reader.stated_size());
    const std::string_view file_name = reader.file_name();
    const std::string name = path + '/' + reader.name();
    if (file_name.starts_with('.')) continue;
    if (reader.is_link() && has_capture_name(file_name)) warn(name + ": is a link, and was not followed");
    if (!reader.is_file()) continue;
    if (has_archive_name(file_name)) {
      warn(name + ": an archive inside an archive is not opened");
      continue;
    }
    std::optional<Member> member = unpack_member(reader);
    if (!member) continue;
    if (!member->failure.empty() && !has_capture_name(file_name)) {
      warn(name + ": " + member->failure);
      continue;
    }
    if (captures.size() == most_captures) throw Stop{fmt::format("it has more than {} captures", most_captures)};
    captures.push_back(unused_name(name));
    unpacked().members[captures.back()] = std::move(*member);
  }
}

// Each unpacked capture holds a descriptor.
void allow_many_open_files() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = std::max<rlim_t>(files.rlim_cur, std::min<rlim_t>(files.rlim_max, 1 << 16));
  setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace

bool has_archive_name(std::string_view path) {
  const std::string name = lower_case(path);
  for (const char* ending : {".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar.zst"}) {
    if (name.ends_with(ending)) return true;
  }
  return false;
}

bool is_archive(const std::string& path) {
  std::error_code ignored;
  if (path == "-" || !fs::is_regular_file(path, ignored)) return false;
  try {
    // A capture may end with a zip that it saw go by.
    if (ArchiveReader(path).next()) return has_archive_name(path) || !is_capture_file(path);
  } catch (const Stop&) {
    // Its name decides.
  }
  return has_archive_name(path) && !is_capture_file(path);
}

std::optional<std::string> archive_around(const std::string& path) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return std::nullopt;
  for (std::size_t end = path.find('/', 1); end != std::string::npos; end = path.find('/', end + 1)) {
    std::string start = path.substr(0, end);
    if (unpacked().archives.contains(start) || is_archive(start)) return start;
  }
  return std::nullopt;
}

std::vector<std::string> unpack_captures(const std::string& archive) {
  const auto [entry, is_new] = unpacked().archives.try_emplace(archive);
  std::vector<std::string>& captures = entry->second;
  if (!is_new) return captures;
  allow_many_open_files();
  std::optional<Stop> stop;
  try {
    check_listed_sizes(archive);
    unpack_members(archive, captures);
  } catch (const Stop& reached) {
    stop = reached;
  }
  std::ranges::sort(captures);
  if (stop) {
    captures.push_back(archive);
    unpacked().members[archive].failure = stop->cause;
  }
  if (captures.empty()) warn(archive + ": the archive holds no capture");
  return captures;
}

const std::vector<std::string>& archive_warnings() { return unpacked().warnings; }

std::string readable_path(const std::string& capture) {
  const auto found = unpacked().members.find(capture);
  if (found == unpacked().members.end()) return capture;
  if (!found->second.file) throw UserError(capture + ": " + found->second.failure);
  return found->second.file->path();
}

}  // namespace sigverdict
