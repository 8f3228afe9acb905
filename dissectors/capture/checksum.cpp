#include "dissectors/capture/checksum.h"

#include <fcntl.h>
#include <gcrypt.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <vector>

#include "dissectors/capture/archives.h"
#include "model/bytes.h"

namespace sigverdict {
namespace {

constexpr std::size_t digest_size = 32;

std::string sha256_of(const std::string& path) {
  gcry_md_hd_t hash = nullptr;
  gcry_check_version(nullptr);
  if (gcry_md_open(&hash, GCRY_MD_SHA256, 0) != 0) return {};
  std::ifstream file(path, std::ios::binary);
  for (std::vector<char> block(1 << 18); file.read(block.data(), std::ssize(block)) || file.gcount() > 0;)
    gcry_md_write(hash, block.data(), static_cast<std::size_t>(file.gcount()));
  std::string digest = to_hex({gcry_md_read(hash, GCRY_MD_SHA256), digest_size});
  gcry_md_close(hash);
  return digest;
}

}  // namespace

FileChecksum::FileChecksum(const std::string& capture) {
  constexpr std::uintmax_t worth_a_process = 4 << 20;
  const std::string path = readable_path(capture);
  std::error_code error;
  if (path == "-" || !std::filesystem::is_regular_file(path, error)) return;
  path_ = path;
  int ends[2];
  if (std::filesystem::file_size(path, error) < worth_a_process || pipe2(ends, O_CLOEXEC) != 0) return;
  child_ = fork();
  if (child_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    // The parent's handlers would clean up what is the parent's.
    for (const int stop : {SIGINT, SIGTERM, SIGHUP}) std::signal(stop, SIG_DFL);
    const std::string digest = sha256_of(path);
    _exit(write(ends[1], digest.data(), digest.size()) < 0 ? 1 : 0);
  }
  close(ends[1]);
  pipe_ = ends[0];
}

FileChecksum::~FileChecksum() {
  if (pipe_ >= 0) close(pipe_);
  if (child_ <= 0) return;
  kill(child_, SIGKILL);
  while (waitpid(child_, nullptr, 0) < 0 && errno == EINTR) continue;
}

std::string FileChecksum::get() {
  std::string digest(2 * digest_size, '\0');
  if (pipe_ >= 0 && read(pipe_, digest.data(), digest.size()) == std::ssize(digest)) return digest;
  return path_.empty() ? "" : sha256_of(path_);
}

}  // namespace sigverdict
