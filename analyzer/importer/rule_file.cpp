#include "analyzer/importer/rule_file.h"

#include <fmt/core.h>

#include <boost/crc.hpp>
#include <utility>

#include "analyzer/importer/importer.h"
#include "analyzer/importer/phrases.h"
#include "model/strings.h"

namespace sigverdict::importer {
namespace {

constexpr std::string_view seal = "# Imported by sigverdict: ";

// Empty for a file that the import did not write.
std::string_view sealed_id(std::string_view text) {
  if (!text.starts_with(seal)) return {};
  text.remove_prefix(seal.size());
  return take_until(text, ' ');
}

// The identifiers behind "call" and "like". This runs for each file at every start, so it needs no table of phrases.
void add_called_rules(std::string_view text, std::set<std::string, std::less<>>& ids) {
  const auto is_part = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("_./-").find(c) != std::string_view::npos;
  };
  for (const std::string_view keyword : {"call", "like"}) {
    for (std::size_t at = 0; (at = text.find(keyword, at)) != std::string_view::npos;) {
      at = std::min(text.find_first_not_of(" \t\r\n", at + keyword.size()), text.size());
      const std::string_view rest = text.substr(at);
      ids.emplace(rest.begin(), std::ranges::find_if_not(rest, is_part));
    }
  }
}

void drop_unused_timers(Lines& lines) {
  std::set<std::string> used;
  for (const Line& line : lines) {
    if (line.text.starts_with('#')) continue;
    for (const Match& timer : all_phrases("used_timer", line.text)) used.insert(timer[1]);
  }
  std::erase_if(lines, [&](const Line& line) { return !line.starts.empty() && !used.contains(line.starts); });
}

}  // namespace

void drop_unused_names(Lines& lines) {
  drop_unused_timers(lines);
  std::set<std::string> used;
  for (const Line& line : lines) {
    if (line.text.starts_with('#')) continue;
    for (const Match& name : all_phrases("used_name", line.text)) used.insert(name[0]);
  }
  Lines kept;
  for (Line& line : lines) {
    const bool is_unused = !line.binds.empty() && !used.contains(line.binds);
    if (is_unused && line.fallback == only_binds) continue;
    if (is_unused) line.text = replaced(line.text, " as " + line.binds, "");
    constexpr std::string_view amend = " amend {";
    if (line.text == "}" && !kept.empty() && kept.back().text.ends_with(amend) && !kept.back().text.starts_with('#')) {
      kept.back().text.resize(kept.back().text.size() - amend.size());
    } else {
      kept.push_back(std::move(line));
    }
  }
  lines = std::move(kept);
}

std::string rule_text(const Lines& lines) {
  std::string text;
  std::size_t depth = 0;
  for (const Line& line : lines) {
    if (line.text.starts_with('}') && depth > 0) --depth;
    text.append(line.text.empty() ? 0 : 2 * depth, ' ').append(line.text) += '\n';
    if (line.text.ends_with('{') && !line.text.starts_with('#')) ++depth;
  }
  return text;
}

std::string sealed(const std::string& id, const std::string& text) {
  boost::crc_32_type checksum;
  checksum.process_bytes(text.data(), text.size());
  return fmt::format("{}{} {:08x}. Once you edit this file, no import replaces it.\n{}", seal, id, checksum.checksum(),
                     text);
}

bool is_untouched_import(std::string_view text) {
  const std::string id(sealed_id(text));
  return !id.empty() && sealed(id, std::string(text.substr(text.find('\n') + 1))) == text;
}

void drop_unneeded_imports(std::vector<SourceFile>& files, const std::vector<std::string>& tests) {
  std::set<std::string, std::less<>> wanted(tests.begin(), tests.end());
  std::vector<bool> is_kept(files.size());
  for (bool grew = true; std::exchange(grew, false);) {
    for (std::size_t i = 0; i < files.size(); ++i) {
      const std::string& text = files[i].text;
      const std::string_view id = sealed_id(text);
      // An edit may have given it another identifier.
      const bool is_as_sealed = !id.empty() && text.find(fmt::format("\nprocedure {} ", id)) != std::string::npos;
      if (is_kept[i] || (is_as_sealed && !wanted.contains(id) && is_untouched_import(text))) continue;
      is_kept[i] = grew = true;
      add_called_rules(text, wanted);
    }
  }
  std::vector<SourceFile> kept;
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (is_kept[i]) kept.push_back(std::move(files[i]));
  }
  files = std::move(kept);
}

}  // namespace sigverdict::importer
