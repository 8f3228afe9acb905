#include <fmt/core.h>
#include <yaml.h>

#include <map>

#include "dissectors/security/key_formats/tree.h"
#include "model/error.h"

namespace sigverdict::key_formats {
namespace {

class YamlParser {
 public:
  YamlParser(std::string_view text, const std::string& file) : file_(file) {
    yaml_parser_initialize(&parser_);
    yaml_parser_set_input_string(&parser_, reinterpret_cast<const unsigned char*>(text.data()), text.size());
  }
  YamlParser(const YamlParser&) = delete;
  ~YamlParser() {
    yaml_event_delete(&event_);
    yaml_parser_delete(&parser_);
  }

  /// Valid until the next call.
  const yaml_event_t& next() {
    yaml_event_delete(&event_);
    if (yaml_parser_parse(&parser_, &event_) != 0) return event_;
    // The library's problems are fixed texts.
    throw UserError(fmt::format("{}, line {}: the YAML is malformed: {}", file_, parser_.problem_mark.line + 1,
                                parser_.problem != nullptr ? parser_.problem : "no memory is left"));
  }

 private:
  const std::string& file_;
  yaml_parser_t parser_{};
  yaml_event_t event_{};
};

const char* text_of(const yaml_char_t* text) { return reinterpret_cast<const char*>(text); }

// No name or value of interest is long, and an alias may repeat a scalar any number of times.
std::string_view scalar_of(const yaml_event_t& event) {
  constexpr std::size_t longest = 256;
  const std::string_view scalar(text_of(event.data.scalar.value), std::min(event.data.scalar.length, longest));
  return scalar == "null" || scalar == "~" ? "" : scalar;
}

/// In a mapping, names and values take turns.
struct Collection {
  bool is_mapping = false;
  std::optional<std::string> name;  ///< Set while its value is due.
};

}  // namespace

Subscribers read_yaml(std::string_view text, const std::string& file) {
  SubscriberTree tree(file);
  YamlParser parser(text, file);
  std::vector<Collection> open(1);
  std::map<std::string, std::string, std::less<>> anchored_scalars;
  const auto add_node = [&](std::optional<std::string_view> scalar, const yaml_event_t& event) {
    Collection& around = open.back();
    if (!around.is_mapping) return;
    if (around.name && scalar) tree.add(*around.name, *scalar, event.start_mark.line + 1);
    around.name = around.name ? std::nullopt : std::optional<std::string>(scalar.value_or(""));
  };
  for (const yaml_event_t* event = &parser.next(); event->type != YAML_STREAM_END_EVENT; event = &parser.next()) {
    switch (event->type) {
      case YAML_SCALAR_EVENT: {
        const std::string_view scalar = scalar_of(*event);
        if (event->data.scalar.anchor != nullptr) anchored_scalars[text_of(event->data.scalar.anchor)] = scalar;
        add_node(scalar, *event);
        break;
      }
      case YAML_ALIAS_EVENT: {
        const auto found = anchored_scalars.find(text_of(event->data.alias.anchor));
        add_node(found != anchored_scalars.end() ? std::optional<std::string_view>(found->second) : std::nullopt,
                 *event);
        break;
      }
      case YAML_MAPPING_START_EVENT:
      case YAML_SEQUENCE_START_EVENT:
        add_node(std::nullopt, *event);
        open.push_back({event->type == YAML_MAPPING_START_EVENT});
        open.back().is_mapping ? tree.open_group() : tree.open_list();
        break;
      case YAML_MAPPING_END_EVENT:
      case YAML_SEQUENCE_END_EVENT:
        open.pop_back();
        tree.close();
        break;
      default: break;
    }
  }
  return tree.take();
}

}  // namespace sigverdict::key_formats
