#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "analyzer/cli/commands.h"
#include "analyzer/cli/precious_files.h"
#include "analyzer/cli/terminal.h"
#include "analyzer/importer/importer.h"
#include "analyzer/language/rule_set.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

namespace fs = std::filesystem;
using importer::ImportedRule;

constexpr std::string_view list_title =
    "# Left to check by hand, by test case and step. Each import writes this list anew.\n";

std::string read_bytes(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file || fs::is_directory(path)) throw UserError(path + ": no such file, or it cannot be read");
  std::string bytes;
  std::string buffer(std::size_t{1} << 16, '\0');
  while (file.read(buffer.data(), static_cast<std::streamsize>(buffer.size())).gcount() > 0) {
    bytes.append(buffer, 0, static_cast<std::size_t>(file.gcount()));
    if (bytes.size() > importer::max_file_size)
      throw UserError(fmt::format("{}: it has more than {} MiB", path, importer::max_file_size >> 20));
  }
  return bytes;
}

std::vector<importer::TestCase> read_test_cases(const std::vector<std::string>& paths) {
  std::vector<importer::TestCase> cases;
  std::vector<std::string> barren;
  const auto is_annex = [](const importer::TestCase& test) { return test.is_annex; };
  for (const std::string& path : paths) {
    const std::size_t before = cases.size();
    for (const importer::Document& document : importer::read_documents(path, read_bytes(path)))
      std::ranges::move(importer::find_test_cases(document), std::back_inserter(cases));
    if (std::all_of(cases.begin() + static_cast<std::ptrdiff_t>(before), cases.end(), is_annex))
      barren.push_back(path + ": it holds no test case");
  }
  if (barren.size() == paths.size()) throw UserError(barren.front());
  for (const std::string& warning : barren) print_warning(warning);
  return cases;
}

// Only what an import wrote, and nobody has changed since, is written again.
bool write_own_file(const fs::path& path, const std::string& text, const std::vector<std::string>& inputs) {
  std::error_code error;
  if (fs::exists(fs::symlink_status(path, error))) {
    const auto is_it = [&](const std::string& input) { return is_same_file(input, path); };
    if (!fs::is_regular_file(path, error) || std::ranges::any_of(inputs, is_it)) return false;
    const std::string old = read_bytes(path);
    if (old == text) return true;
    if (!importer::is_untouched_import(old) && !(old.starts_with(list_title) && text.starts_with(list_title)))
      return false;
  }
  fs::create_directories(path.parent_path(), error);
  if (error) throw UserError(fmt::format("{}: {}", path.parent_path().string(), error.message()));
  write_output(path, text);
  return true;
}

std::string coverage_text(const std::vector<ImportedRule>& rules) {
  struct Sums {
    std::size_t cases = 0, whole = 0, judged = 0, stepped = 0, understood = 0;
  };
  std::map<std::string, Sums> by_specification;
  for (const ImportedRule& rule : rules) {
    Sums& sums = by_specification[rule.specification];
    ++sums.cases;
    if (rule.by_hand.empty() && !rule.text.empty()) ++sums.whole;
    sums.judged += rule.judged_rows;
    sums.stepped += rule.stepped_rows;
    sums.understood += rule.understood_rows;
  }
  std::string text;
  for (const auto& [name, sums] : by_specification) {
    text += fmt::format(
        "{}: {} test cases, {} with nothing to check by hand. Of {} rows with a TP, {} are steps and {} are wholly "
        "understood.\n",
        name, sums.cases, sums.whole, sums.judged, sums.stepped, sums.understood);
  }
  return text;
}

}  // namespace

int import_rules_command(const Arguments& arguments) {
  std::vector<importer::TestCase> cases = read_test_cases(arguments.paths);
  const std::vector<ImportedRule> rules = importer::import_rules(std::move(cases), vocabulary(), shipped_rule_files());
  const fs::path folder = arguments.import_folder;
  std::map<std::string, std::string> lists;
  std::size_t written = 0;
  for (const ImportedRule& rule : rules) {
    const fs::path path = folder / (rule.id + ".rule");
    if (rule.text.empty()) {
      print_warning(rule.id + " gives no rule: its tables are past the limits of the rule language");
    } else if (rule.is_shipped && !arguments.replace_shipped) {
      print_warning(rule.id + " is left out, for a shipped rule has that name; --replace-shipped writes it");
    } else if (write_own_file(path, rule.text, arguments.paths)) {
      ++written;
    } else {
      print_warning(path.string() + " is kept: it has been edited, or no import wrote it");
    }
    for (const importer::OpenItem& item : rule.by_hand)
      lists[rule.specification] += fmt::format("{}\t{}\t{}\n", rule.id, item.step.empty() ? "-" : item.step, item.text);
  }
  std::string summary = coverage_text(rules) + fmt::format("{} rules are in {}.\n", written, folder.string());
  for (const auto& [specification, list] : lists) {
    const fs::path path = folder / specification / "by-hand.tsv";
    const bool is_written = write_own_file(path, std::string(list_title) + list, arguments.paths);
    summary += is_written ? fmt::format("What is left to check by hand is listed in {}.\n", path.string()) : list;
  }
  write_output("-", summary);
  return 0;
}

}  // namespace sigverdict
