#include "dissectors/capture/spool.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "model/error.h"

namespace sigverdict {
namespace {

using Length = std::uint32_t;

constexpr std::size_t buffer_size = std::size_t{128} * 1024;

std::string temporary_folder() {
  const char* chosen = std::getenv("TMPDIR");
  return chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
}

[[noreturn]] void fail(int error) {
  throw UserError(fmt::format("cannot keep the messages in a temporary file in {}: {}; TMPDIR names another folder",
                              temporary_folder(), std::strerror(error)));
}

}  // namespace

Spool::Spool() {
  std::string path = temporary_folder() + "/sigverdict-XXXXXX";
  file_ = mkostemp(path.data(), O_APPEND | O_CLOEXEC);
  if (file_ < 0) fail(errno);
  unlink(path.c_str());
}

Spool::~Spool() { close(file_); }

Spool::Place Spool::add(ByteView record) {
  const Place place = written_ + unwritten_.size();
  const auto length = static_cast<Length>(record.size());
  const auto* length_bytes = reinterpret_cast<const std::uint8_t*>(&length);
  unwritten_.insert(unwritten_.end(), length_bytes, length_bytes + sizeof length);
  unwritten_.insert(unwritten_.end(), record.begin(), record.end());
  if (unwritten_.size() >= buffer_size) flush();
  return place;
}

void Spool::flush() {
  for (ByteView rest = unwritten_; !rest.empty();) {
    const ssize_t count = write(file_, rest.data(), rest.size());
    if (count < 0 && errno != EINTR) fail(errno);
    if (count > 0) rest = rest.subspan(static_cast<std::size_t>(count));
  }
  written_ += unwritten_.size();
  unwritten_.clear();
}

ByteView Spool::bytes_at(Place place, std::size_t size) {
  if (place < window_place_ || place + size > window_place_ + window_.size()) {
    window_.resize(std::max(size, buffer_size));
    const ssize_t count = pread(file_, window_.data(), window_.size(), static_cast<off_t>(place));
    if (count < 0) fail(errno);
    window_.resize(static_cast<std::size_t>(count));
    window_place_ = place;
  }
  const ByteView rest = ByteView(window_).subspan(place - window_place_);
  return rest.first(std::min(size, rest.size()));
}

std::optional<ByteView> Spool::read(Place& place) {
  flush();
  Length length = 0;
  const ByteView header = bytes_at(place, sizeof length);
  if (header.size() < sizeof length) return std::nullopt;
  std::memcpy(&length, header.data(), sizeof length);
  const ByteView record = bytes_at(place + sizeof length, length);
  if (record.size() < length) fail(EIO);
  place += sizeof length + length;
  return record;
}

}  // namespace sigverdict
