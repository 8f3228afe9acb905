#include "dissectors/capture/wiretap_file.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <cstring>

#include "dissectors/capture/archives.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

void check_readable(const std::string& path, const std::string& place) {
  struct stat status {};
  if (path == "-") return;
  if (stat(place.c_str(), &status) != 0) throw UserError(fmt::format("{}: {}", path, std::strerror(errno)));
  if (S_ISDIR(status.st_mode)) throw UserError(path + ": is a folder, not a capture");
  if (S_ISREG(status.st_mode) && status.st_size == 0) throw UserError(path + ": the file is empty");
}

// Wiretap also opens JSON, XML, images and other files that Wireshark can show but that hold no packets.
bool holds_no_packets(wtap* file) {
  // Wireshark 4.4 takes a text that is all comments for a CAN log.
  if (wtap_file_type_subtype(file) == wtap_name_to_file_type_subtype("cllog")) return true;
  const int encapsulation = wtap_file_encap(file);
  for (const int other : {WTAP_ENCAP_JSON, WTAP_ENCAP_MIME, WTAP_ENCAP_BER, WTAP_ENCAP_JPEG_JFIF, WTAP_ENCAP_MPEG,
                          WTAP_ENCAP_MP4, WTAP_ENCAP_RFC7468, WTAP_ENCAP_RUBY_MARSHAL, WTAP_ENCAP_SYSTEMD_JOURNAL}) {
    if (encapsulation == other) return true;
  }
  return false;
}

}  // namespace

std::string wiretap_error(int error, char* detail) {
  std::string text = detail != nullptr ? detail : wtap_strerror(error);
  g_free(detail);
  return text;
}

WiretapFile::WiretapFile(const std::string& path) : path_(path) {
  const std::string place = readable_path(path);
  check_readable(path, place);
  start_wiretap();
  int error = 0;
  char* detail = nullptr;
  file_ = wtap_open_offline(place.c_str(), WTAP_TYPE_AUTO, &error, &detail, FALSE);
  if (file_ != nullptr && holds_no_packets(file_)) {
    wtap_close(std::exchange(file_, nullptr));
    error = WTAP_ERR_FILE_UNKNOWN_FORMAT;
  }
  if (file_ == nullptr) {
    const std::string cause = wiretap_error(error, detail);
    throw UserError(error == WTAP_ERR_FILE_UNKNOWN_FORMAT
                        ? path + ": not a capture file (expected pcap, pcapng or another format that Wireshark reads)"
                        : fmt::format("{}: cannot be read: {}", path, cause));
  }
  wtap_rec_init(&record_);
  ws_buffer_init(&buffer_, 2048);
}

WiretapFile::~WiretapFile() {
  wtap_rec_cleanup(&record_);
  ws_buffer_free(&buffer_);
  wtap_close(file_);
}

std::size_t WiretapFile::interfaces() const {
  wtapng_iface_descriptions_t* descriptions = wtap_file_get_idb_info(file_);
  const std::size_t count = descriptions->interface_data != nullptr ? descriptions->interface_data->len : 0;
  g_free(descriptions);
  return count;
}

bool WiretapFile::next() {
  int error = 0;
  char* detail = nullptr;
  gint64 offset = 0;
  wtap_rec_reset(&record_);
  if (wtap_read(file_, &record_, &buffer_, &error, &detail, &offset)) {
    ++frames_;
    return true;
  }
  if (error == 0) return false;
  const std::string cause = wiretap_error(error, detail);
  if (error == WTAP_ERR_SHORT_READ) {
    problem_ = {.text = fmt::format("{}: the file ends in the middle of frame {}", path_, frames_ + 1)};
  } else {
    problem_ = {.text = fmt::format("{}: the file is damaged after frame {}, and the rest was not read ({})", path_,
                                    frames_, trimmed(cause)),
                .damaged = true};
  }
  return false;
}

}  // namespace sigverdict
