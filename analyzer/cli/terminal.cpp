#include "analyzer/cli/terminal.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <set>

#include "dissectors/wireshark/library.h"
#include "model/strings.h"
#include "reports/closed_pipe.h"
#include "reports/escape.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

bool is_capable_terminal(int descriptor) {
  const char* type = std::getenv("TERM");
  return isatty(descriptor) != 0 && (type == nullptr || std::string_view(type) != "dumb");
}

bool is_hex_digit(char c) { return is_digit(c) || (to_lower(c) >= 'a' && to_lower(c) <= 'f'); }

bool is_in_path(std::string_view before, std::string_view after) {
  constexpr std::string_view word_ends = " \n,;='\"";
  return before.find('/', before.find_last_of(word_ends) + 1) != std::string_view::npos ||
         after.substr(0, after.find_first_of(word_ends)).find_first_of("/.") != std::string_view::npos;
}

// An error may quote an argument or a line, and a key may have been put in the wrong place. A file's name is left
// alone: jobs name their folders and captures by checksums.
std::string without_keys(std::string_view text) {
  constexpr std::size_t fewest_digits = 24;
  std::string shown;
  while (!text.empty()) {
    std::size_t digits = 0;
    std::size_t end = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
      if (is_hex_digit(text[at])) {
        ++digits;
        end = at + 1;
      } else if (at != end || digits == 0 || (text[at] != ' ' && text[at] != ':')) {
        break;
      }
    }
    const std::string_view rest = text.substr(std::max<std::size_t>(end, 1));
    const bool hides = digits >= fewest_digits && !is_in_path(shown, rest);
    shown += hides ? "(a key, not shown)" : text.substr(0, text.size() - rest.size());
    text = rest;
  }
  return shown;
}

}  // namespace

std::string version_text() { return "sigverdict " SIGVERDICT_VERSION " with Wireshark " + wireshark_version(); }

bool is_output_joined_with_errors() {
  struct stat output {};
  struct stat errors {};
  return fstat(STDOUT_FILENO, &output) == 0 && fstat(STDERR_FILENO, &errors) == 0 && output.st_dev == errors.st_dev &&
         output.st_ino == errors.st_ino;
}

bool is_output_closed() {
  pollfd output{.fd = STDOUT_FILENO};
  return poll(&output, 1, 0) == 1 && (output.revents & (POLLERR | POLLHUP)) != 0;
}

bool wants_colour() {
  const char* refusal = std::getenv("NO_COLOR");
  return is_capable_terminal(STDOUT_FILENO) && (refusal == nullptr || *refusal == '\0');
}

std::string printable_lines(std::string_view text) {
  std::string lines = reports::printable_lines(text);
  if (!lines.empty() && !lines.ends_with('\n')) lines += '\n';
  return lines;
}

void print_to_standard_error(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

bool print_while_read(std::string_view text) {
  try {
    write_output("-", text);
    return true;
  } catch (const ClosedPipe&) {
    return false;
  }
}

void print_error(std::string_view text) {
  print_to_standard_error("sigverdict: " + printable_lines(without_keys(text)));
}

void print_warning(std::string_view text) {
  static std::set<std::string> printed;
  if (printed.emplace(text).second) print_to_standard_error("sigverdict: warning: " + printable(text) + '\n');
}

StatusLines::StatusLines(std::chrono::milliseconds delay)
    : enabled_(is_capable_terminal(STDERR_FILENO)), due_at_(std::chrono::steady_clock::now() + delay) {}

bool StatusLines::is_due() const { return enabled_ && std::chrono::steady_clock::now() >= due_at_; }

void StatusLines::show(const std::vector<std::string>& lines) {
  due_at_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
  if (!enabled_ || lines == shown_) return;
  clear();
  winsize size{};
  const std::size_t width = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1 ? size.ws_col - 1U : 79;
  // A line that wrapped could not be erased.
  for (const std::string& line : lines) print_to_standard_error(printable(line).substr(0, width) + '\n');
  shown_ = lines;
}

void StatusLines::clear() {
  if (!shown_.empty()) print_to_standard_error("\r\x1b[" + std::to_string(shown_.size()) + "A\x1b[J");
  shown_.clear();
}

}  // namespace sigverdict
