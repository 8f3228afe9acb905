#pragma once

#include <unordered_map>

#include "reports/json_text.h"

namespace sigverdict::reports {

/// Appends JSON so that it cannot end its script element or open a comment in it.
inline void append_inert(std::string& page, std::string_view json) {
  for (std::size_t next = json.find('<'); next != std::string_view::npos; next = json.find('<')) {
    page.append(json.substr(0, next)).append("\\u003c");
    json.remove_prefix(next + 1);
  }
  page.append(json);
}

/// JSON values, one a line, that the page parses only when it needs them. Each is known by its line; 0 is "".
class HtmlPool {
 public:
  explicit HtmlPool(std::string& page) : page_(page) { text(""); }

  std::size_t add(std::string_view json) {
    append_inert(page_, json);
    page_ += '\n';
    return lines_++;
  }

  /// For what repeats: the runs of a test share nearly all of their words.
  std::size_t add_once(std::string json) {
    const auto [known, is_new] = values_.try_emplace(std::move(json), lines_);
    if (is_new) add(known->first);
    return known->second;
  }

  /// A text that outlives the pool, made harmless.
  std::size_t text(std::string_view lasting) {
    const auto [known, is_new] = texts_.try_emplace(lasting, lines_);
    if (is_new) add(json_string(printable(lasting)));
    return known->second;
  }

 private:
  std::string& page_;
  std::size_t lines_ = 0;
  std::unordered_map<std::string, std::size_t> values_;
  std::unordered_map<std::string_view, std::size_t> texts_;
};

}  // namespace sigverdict::reports
