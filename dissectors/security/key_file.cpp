#include "dissectors/security/key_file.h"

#include "dissectors/security/key_formats/formats.h"
#include "dissectors/security/key_formats/record.h"
#include "model/error.h"
#include "model/strings.h"
#include "model/text_file.h"

namespace sigverdict {
namespace {

using key_formats::KeyField;

constexpr std::size_t max_file_bytes = 64 << 20;

enum class Format : std::uint8_t { table, json, yaml, ini, libconfig };

/// Which names stand before a colon.
struct NamesSeen {
  bool imsi = false;
  bool k = false;

  void add(std::string_view name) {
    const std::optional<key_formats::FieldName> known = key_formats::field_named(name);
    imsi |= known && known->field == KeyField::imsi;
    k |= known && known->field == KeyField::k;
  }
};

bool starts_as_json(std::string_view text) {
  for (text = trimmed(text); text.starts_with("//"); text = trimmed(text)) take_until(text, '\n');
  if (!text.starts_with('[')) return text.starts_with('{');
  text = trimmed(text.substr(1));
  return text.starts_with('{') || text.starts_with('[') || text.starts_with(']');
}

// "uicc0 = {" or "UE0:" with the brace on the next line. OAI's YAML has the same names, and no brace.
bool opens_oai_group(std::string_view text) {
  if (!text.starts_with("uicc") && !text.starts_with("UE")) return false;
  const auto skip = [&](std::string_view signs) {
    text.remove_prefix(std::min(text.find_first_not_of(signs), text.size()));
  };
  text.remove_prefix(text[0] == 'u' ? 4 : 2);
  skip("0123456789 \t");
  if (text.starts_with('=')) return true;
  if (!text.starts_with(':')) return false;
  skip(": \t\n");
  return text.starts_with('{');
}

// By content: key files are renamed, and come through pipes.
Format format_of(std::string_view text) {
  if (starts_as_json(text)) return Format::json;
  NamesSeen names;
  bool has_oai_group = false;
  for (std::string_view rest = text; !rest.empty();) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t"), rest.size()));
    has_oai_group |= opens_oai_group(rest);
    const std::string_view line = take_until(rest, '\n');
    if (starts_ignoring_case(line, "[usim]") && line.find(',') == std::string_view::npos) return Format::ini;
    const std::size_t end = line.find_first_of(":#,;");
    if (end != std::string_view::npos && line[end] == ':') names.add(line.substr(0, end));
  }
  if (names.imsi && names.k && !has_oai_group) return Format::yaml;
  // A table's title may look like a setting.
  if (has_oai_group && (text.find('{') != std::string_view::npos || !key_formats::has_table(text)))
    return Format::libconfig;
  return (names.imsi || names.k) && !key_formats::has_table(text) ? Format::yaml : Format::table;
}

key_formats::Subscribers read_subscribers(std::string_view text, const std::string& file) {
  if (trimmed(text).empty()) throw UserError(file + ": the file is empty");
  switch (format_of(text)) {
    case Format::json: return key_formats::read_json(text, file);
    case Format::yaml: return key_formats::read_yaml(text, file);
    case Format::ini: return key_formats::read_ini(text, file);
    case Format::libconfig: return key_formats::read_libconfig(text, file);
    default: return key_formats::read_table(text, file);
  }
}

// A whole key, one group of it, or a row or setting with one in it.
bool may_hold_key(const std::string& argument) {
  if (argument.find('/') != std::string::npos) return false;
  std::string letters = key_formats::normalise(argument);
  std::erase_if(letters, [](char c) { return c == ':' || c == '-'; });
  std::size_t run = 0;
  std::size_t longest = 0;
  for (const char c : letters) {
    run = is_digit(c) || (c >= 'a' && c <= 'f') || c == 'x' ? run + 1 : 0;
    longest = std::max(longest, run);
  }
  return longest >= 16 || (longest >= 8 && longest == letters.size());
}

}  // namespace

KeyRing parse_key_file(std::string_view text, std::string_view name) {
  const std::string file(name);
  return {file, read_subscribers(text, file)};
}

KeyRing read_key_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored) && may_hold_key(path.string())) {
    throw UserError(
        "--keys takes a file, and there is none of that name. The name looks like a key, and is not shown. Put the key "
        "in a file under the header imsi,k,opc,algorithm");
  }
  return parse_key_file(read_text_file(path, max_file_bytes), path.string());
}

bool looks_like_key_file(std::string_view text) {
  const Format format = format_of(text);
  if (format == Format::ini || format == Format::libconfig) return true;
  if (format == Format::table) return key_formats::has_table(text);
  NamesSeen names;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view before_colon = take_until(rest, ':');
    names.add(before_colon.substr(before_colon.find_last_of("{,\n") + 1));
  }
  return names.imsi && names.k;
}

}  // namespace sigverdict
