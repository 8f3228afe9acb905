#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "dissectors/security/key_formats/tree.h"
#include "model/error.h"

namespace sigverdict::key_formats {
namespace {

/// The library's SAX interface. It keeps no document, so an export of a whole database costs little memory.
class JsonEvents {
 public:
  explicit JsonEvents(SubscriberTree& tree) : tree_(tree) {}

  bool key(const std::string& name) {
    name_ = name;
    return true;
  }
  bool string(const std::string& value) {
    tree_.add(name_, value, 0);
    return true;
  }
  bool null() { return string(""); }
  bool boolean(bool /*value*/) { return true; }
  bool binary(const nlohmann::json::binary_t& /*value*/) { return true; }
  bool number_integer(std::int64_t value) { return string(std::to_string(value)); }
  bool number_unsigned(std::uint64_t value) { return string(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) { return string(text); }
  bool start_object(std::size_t /*size*/) {
    tree_.open_group();
    return true;
  }
  bool start_array(std::size_t /*size*/) {
    tree_.open_list();
    return true;
  }
  bool end_object() { return end_array(); }
  bool end_array() {
    tree_.close();
    return true;
  }
  bool parse_error(std::size_t /*at*/, const std::string& /*token*/, const std::exception& /*error*/) { return false; }

 private:
  SubscriberTree& tree_;
  std::string name_;
};

}  // namespace

Subscribers read_json(std::string_view text, const std::string& file) {
  SubscriberTree tree(file);
  JsonEvents events(tree);
  std::istringstream stream{std::string(text)};
  while (stream >> std::ws && !stream.eof()) {
    const bool takes_one_value_only = false;
    const bool ignores_comments = true;
    if (nlohmann::json::sax_parse(stream, &events, nlohmann::json::input_format_t::json, takes_one_value_only,
                                  ignores_comments))
      continue;
    // What mongosh prints, with bare names and single quotes, is YAML.
    try {
      return read_yaml(text, file);
    } catch (const UserError&) {
      const auto read = static_cast<std::size_t>(stream.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in));
      throw UserError(fmt::format("{}, line {}: the JSON is {}", file,
                                  1 + std::ranges::count(text.substr(0, read - 1), '\n'),
                                  stream.eof() ? "cut short" : "malformed"));
    }
  }
  return tree.take();
}

}  // namespace sigverdict::key_formats
