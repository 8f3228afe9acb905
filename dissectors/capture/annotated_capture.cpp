#include "dissectors/capture/annotated_capture.h"

#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>

#include "dissectors/capture/wiretap_file.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view our_name = "sigverdict";

std::string_view text_option(wtap_block_t block, guint option) {
  char* text = nullptr;
  if (block == nullptr) return {};
  const auto status = option == OPT_COMMENT ? wtap_block_get_nth_string_option_value(block, option, 0, &text)
                                            : wtap_block_get_string_option_value(block, option, &text);
  return status == WTAP_OPTTYPE_SUCCESS && text != nullptr ? text : "";
}

// "24.501/registration PASS: step 1 passed"
bool is_verdict_comment(std::string_view comment) {
  if (take_until(comment, ' ').find('/') == std::string_view::npos) return false;
  const std::string_view verdict = take_until(comment, ':');
  return (verdict == "PASS" || verdict == "FAIL" || verdict == "INCONC") &&
         comment.find("step ") != std::string_view::npos;
}

class PcapngCopy {
 public:
  PcapngCopy(WiretapFile& input, const std::string& path, std::string name) : input_(input), name_(std::move(name)) {
    wtap_dump_params_init_no_idbs(&parameters_, input.handle());
    // Secrets that were embedded for decryption must not travel with a report.
    parameters_.dsbs_initial = nullptr;
    parameters_.dsbs_growing = nullptr;
    if (parameters_.shb_hdrs != nullptr && parameters_.shb_hdrs->len > 0) {
      wtap_block_set_string_option_value(g_array_index(parameters_.shb_hdrs, wtap_block_t, 0), OPT_SHB_USERAPPL,
                                         our_name.data(), our_name.size());
    }
    const int format = wtap_pcapng_file_type_subtype();
    dumper_ = path == "-" ? wtap_dump_open_stdout(format, WTAP_UNCOMPRESSED, &parameters_, &error_, &detail_)
                          : wtap_dump_open(path.c_str(), format, WTAP_UNCOMPRESSED, &parameters_, &error_, &detail_);
    check(dumper_ != nullptr);
  }
  ~PcapngCopy() {
    if (dumper_ != nullptr) wtap_dump_close(dumper_, nullptr, &error_, &detail_);
    g_free(parameters_.idb_inf);
    wtap_dump_params_cleanup(&parameters_);
  }

  void copy_record(const std::vector<std::string>& comments) {
    copy_interfaces();
    wtap_rec& record = input_.record();
    if (!comments.empty() && record.block == nullptr) record.block = wtap_block_create(WTAP_BLOCK_PACKET);
    for (const std::string& comment : comments) {
      wtap_block_add_string_option(record.block, OPT_COMMENT, comment.data(),
                                   std::min<std::size_t>(comment.size(), 60'000));
    }
    check(wtap_dump(dumper_, &record, input_.data(), &error_, &detail_));
  }

  void finish() {
    copy_interfaces();
    check(wtap_dump_close(std::exchange(dumper_, nullptr), nullptr, &error_, &detail_));
  }

 private:
  void copy_interfaces() {
    while (wtap_block_t interface = wtap_get_next_interface_description(input_.handle())) {
      check(wtap_dump_add_idb(dumper_, interface, &error_, &detail_));
    }
  }

  void check(bool succeeded) {
    if (succeeded) return;
    throw UserError(fmt::format("cannot write {}: {}", name_, wiretap_error(error_, std::exchange(detail_, nullptr))));
  }

  WiretapFile& input_;
  std::string name_;
  wtap_dump_params parameters_{};
  wtap_dumper* dumper_ = nullptr;
  int error_ = 0;
  char* detail_ = nullptr;
};

void copy_with_comments(const std::string& input, const FrameComments& comments, const std::string& path,
                        const std::string& name) {
  WiretapFile file(input);
  PcapngCopy copy(file, path, name);
  const std::vector<std::string> none;
  while (file.next()) {
    const auto found = comments.find(file.frame_number());
    copy.copy_record(found != comments.end() ? found->second : none);
  }
  copy.finish();
}

}  // namespace

bool is_annotated_capture(const std::string& path) {
  WiretapFile file(path);
  if (wtap_file_type_subtype(file.handle()) != wtap_pcapng_file_type_subtype()) return false;
  const std::string_view writer = text_option(wtap_file_get_shb(file.handle(), 0), OPT_SHB_USERAPPL);
  if (writer == our_name) return true;
  // Version 0.1.0 left the original's name there, so only its comments tell. A merged file holds more than our copy.
  constexpr std::uint32_t frames_searched = 1'000'000;
  while (!writer.starts_with("Mergecap") && file.frame_number() < frames_searched && file.next()) {
    if (is_verdict_comment(text_option(file.record().block, OPT_COMMENT))) return true;
  }
  return false;
}

void write_annotated_capture(const std::string& input, const FrameComments& comments, const std::string& output) {
  std::error_code error;
  if (output == "-" || (fs::exists(output, error) && !fs::is_regular_file(output, error))) {
    return copy_with_comments(input, comments, output, output);
  }
  const std::string target = fs::weakly_canonical(output, error).string();
  const std::string draft = fmt::format("{}.{}.tmp", target, getpid());
  try {
    copy_with_comments(input, comments, draft, output);
    fs::rename(draft, target, error);
    if (error) throw UserError(fmt::format("cannot write {}: {}", output, error.message()));
  } catch (const UserError&) {
    fs::remove(draft, error);
    throw;
  }
}

}  // namespace sigverdict
