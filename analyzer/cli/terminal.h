#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace sigverdict {

std::string version_text();

/// Whether standard output and standard error lead to the same terminal, pipe or file.
bool is_output_joined_with_errors();
/// Whether standard output is a pipe that nobody reads any more.
bool is_output_closed();
/// Whether standard output is a terminal that wants colour.
bool wants_colour();

/// Each line made harmless: file names and rule files may hold anything too.
std::string printable_lines(std::string_view text);

/// To standard output. Returns false, and says nothing, if its reader has left.
bool print_while_read(std::string_view text);
/// What looks like a subscriber's key is hidden.
void print_error(std::string_view text);
/// Prints each text once.
void print_warning(std::string_view text);
void print_to_standard_error(std::string_view text);

/// Lines at the bottom of a terminal that are drawn over and over. It does nothing unless standard error is a terminal.
class StatusLines {
 public:
  /// Nothing is shown before `delay` has passed.
  explicit StatusLines(std::chrono::milliseconds delay);
  StatusLines(const StatusLines&) = delete;
  ~StatusLines() { clear(); }

  bool is_due() const;
  void show(const std::vector<std::string>& lines);
  void clear();

 private:
  bool enabled_;
  std::chrono::steady_clock::time_point due_at_;
  std::vector<std::string> shown_;
};

}  // namespace sigverdict
