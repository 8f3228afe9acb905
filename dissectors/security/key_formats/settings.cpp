// The configuration files of srsRAN's and OAI's UEs.
#include <fmt/core.h>
#include <ini.h>
#include <libconfig.h>

#include "dissectors/security/key_formats/tree.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict::key_formats {
namespace {

// libconfig compares each name with all before it.
void check_size(std::string_view text, const std::string& file) {
  constexpr std::size_t largest = 256 << 10;
  if (text.size() > largest)
    throw UserError(fmt::format("{}: a UE's configuration may have at most {} KiB", file, largest >> 10));
}

// As srsRAN reads a line: an indent continues nothing, and # starts a comment anywhere.
char* next_ini_line(char* buffer, int size, void* text) {
  std::string_view& rest = *static_cast<std::string_view*>(text);
  if (rest.empty()) return nullptr;
  std::string_view line = take_until(rest, '\n');
  buffer[trimmed(take_until(line, '#')).copy(buffer, static_cast<std::size_t>(size) / 2)] = '\0';
  return buffer;
}

class Configuration {
 public:
  Configuration() { config_init(&config_); }
  Configuration(const Configuration&) = delete;
  ~Configuration() { config_destroy(&config_); }

  const config_setting_t* parse(std::string_view text, const std::string& file) {
    // Included files hold channel models, and lie where OAI runs. Only the file that was named is read.
    std::string own;
    while (!text.empty()) {
      const std::string_view line = take_until(text, '\n');
      own.append(line.find("@include") == std::string_view::npos ? line : "") += '\n';
    }
    if (config_read_string(&config_, own.c_str()) == CONFIG_TRUE) return config_root_setting(&config_);
    // The library's errors are fixed texts.
    throw UserError(fmt::format("{}, line {}: {}", file, config_error_line(&config_), config_error_text(&config_)));
  }

 private:
  config_t config_{};
};

void walk(const config_setting_t* setting, SubscriberTree& tree) {
  if (config_setting_is_aggregate(setting)) {
    config_setting_is_group(setting) ? tree.open_group() : tree.open_list();
    for (int i = 0; i < config_setting_length(setting); ++i)
      walk(config_setting_get_elem(setting, static_cast<unsigned>(i)), tree);
    tree.close();
  } else if (setting->name != nullptr) {
    const char* text = config_setting_get_string(setting);
    tree.add(setting->name, text != nullptr ? text : std::to_string(config_setting_get_int64(setting)), setting->line);
  }
}

}  // namespace

Subscribers read_ini(std::string_view text, const std::string& file) {
  check_size(text, file);
  Record record{file + ", section [usim]"};
  const auto take = [](void* into, const char* section, const char* name, const char* value) {
    const std::optional<FieldName> known = equal_ignoring_case(section, "usim") ? field_named(name) : std::nullopt;
    if (known && value != nullptr) {
      std::string_view rest = value;
      static_cast<Record*>(into)->values[known->field] = normalise(take_until(rest, ';'));
    }
    return 1;
  };
  // A line that is no setting is passed over: if it was one of ours, that one is missed below.
  ini_parse_stream(next_ini_line, &text, take, &record);
  return {checked(record)};
}

Subscribers read_libconfig(std::string_view text, const std::string& file) {
  check_size(text, file);
  SubscriberTree tree(file);
  Configuration configuration;
  walk(configuration.parse(text, file), tree);
  return tree.take();
}

}  // namespace sigverdict::key_formats
