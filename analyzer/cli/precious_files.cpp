#include "analyzer/cli/precious_files.h"

#include <filesystem>
#include <fstream>

#include "dissectors/capture/annotated_capture.h"
#include "dissectors/capture/archives.h"
#include "dissectors/capture/capture_files.h"
#include "dissectors/security/key_file.h"
#include "model/strings.h"
#include "model/text_file.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;

std::string start_of(const std::string& path) {
  std::string start(std::size_t{64} * 1024, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(start.data(), std::ssize(start));
  start.resize(static_cast<std::size_t>(file.gcount()));
  return start;
}

bool is_report(std::string_view start) {
  return start.starts_with("{\n  \"schema\": ") || start.starts_with("## sigverdict: ") ||
         (start.starts_with('<') && start.substr(0, 2048).find("sigverdict") != std::string_view::npos);
}

// A capture that is too damaged to open may still be someone's only one.
bool starts_as_capture(std::string_view start) {
  const auto is_magic = [&](std::string_view magic) { return start.starts_with(magic); };
  return std::ranges::any_of(
      std::initializer_list<std::string_view>{"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1",
                                              "\xa1\xb2\x3c\x4d", "\n\r\r\n"},
      is_magic);
}

// Rule and key files are told by their shape, so that one with a mistake in it is safe too.
bool has_rule(std::string_view text) {
  while (!text.empty()) {
    std::string_view line = trimmed(take_until(text, '\n'));
    const std::string_view word = take_until(line, ' ');
    const bool opens_block = line.ends_with('{') || line.find('"') != std::string_view::npos;
    if ((word == "procedure" || word == "checks" || word == "finding") && opens_block) return true;
  }
  return false;
}

bool has_key_header(std::string_view text) {
  while (!text.empty()) {
    std::string line = lower_case(take_until(text, '\n'));
    std::ranges::replace_if(
        line, [](char c) { return !is_lower(c); }, ' ');
    line = ' ' + line + ' ';
    const auto names = [&](std::string_view column) { return line.find(column) != std::string::npos; };
    if (names(" imsi ") && (names(" k ") || names(" ki ") || names(" key "))) return true;
  }
  return false;
}

}  // namespace

bool is_same_file(const std::string& a, const std::string& b) {
  std::error_code ignored;
  if (a == "-" || b == "-") return false;
  if (fs::exists(a, ignored)) return fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
  return fs::weakly_canonical(fs::absolute(a, ignored), ignored) ==
         fs::weakly_canonical(fs::absolute(b, ignored), ignored);
}

std::vector<std::string> input_files(const Arguments& arguments, std::vector<std::string> captures) {
  std::vector<std::string> files = std::move(captures);
  for (std::string& file : files) file = archive_around(file).value_or(file);
  files.insert(files.end(), arguments.paths.begin(), arguments.paths.end());
  if (!arguments.reading.keys.empty()) files.push_back(arguments.reading.keys);
  if (!arguments.output.baseline.empty()) files.push_back(arguments.output.baseline);
  for (const std::string& path : arguments.judging.rules) {
    std::error_code error;
    files.push_back(path);
    for (fs::recursive_directory_iterator entry(path, error), end; !error && entry != end; entry.increment(error)) {
      if (lower_case(entry->path().extension().string()) == ".rule") files.push_back(entry->path().string());
    }
  }
  std::ranges::replace(files, std::string("-"), std::string("/dev/stdin"));
  return files;
}

std::string_view precious_kind(const std::string& path) {
  std::error_code ignored;
  if (path == "-" || !fs::is_regular_file(path, ignored)) return {};
  const std::string start = start_of(path);
  if (start.empty() || is_report(start)) return {};
  // Wiretap takes some short texts for the logs of other tools.
  if (lower_case(fs::canonical(path, ignored).extension().string()) == ".rule") return "a rule file";
  if (is_capture_file(path)) return is_annotated_capture(path) ? "" : "a capture";
  if (starts_as_capture(start)) return "a capture";
  if (is_archive(path)) return "an archive";
  const std::string text = decode_text(start);
  if (has_rule(text)) return "a rule file";
  return has_key_header(text) || looks_like_key_file(text) ? "a key file" : "";
}

}  // namespace sigverdict
