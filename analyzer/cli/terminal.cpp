#include "analyzer/cli/terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

#include "dissectors/wireshark/library.h"
#include "reports/escape.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

bool is_capable_terminal(int descriptor) {
  const char* type = std::getenv("TERM");
  return isatty(descriptor) != 0 && (type == nullptr || std::string_view(type) != "dumb");
}

}  // namespace

std::string version_text() { return "sigverdict " SIGVERDICT_VERSION " with Wireshark " + wireshark_version(); }

bool is_terminal_output() { return isatty(STDOUT_FILENO) != 0; }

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

void print_error(std::string_view text) { print_to_standard_error("sigverdict: " + printable_lines(text)); }

void print_warning(std::string_view text) { print_to_standard_error("sigverdict: warning: " + printable(text) + '\n'); }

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
