#pragma once

#include <algorithm>
#include <deque>

#include "model/result.h"
#include "model/strings.h"

namespace sigverdict {

/// What each input held, and what of it could not be used.
class Tallies {
 public:
  void count(std::string_view protocol, Frame frame) { add(of(frame.file).messages, protocol, frame); }
  void skip(std::string_view reason, Frame frame) { add(of(frame.file).skipped, reason, frame); }
  void warn(std::string text) {
    if (warnings_.size() < most_entries && std::ranges::count(warnings_, text) == 0)
      warnings_.push_back(std::move(text));
  }

  InputResult& of(std::uint32_t file) {
    if (file >= inputs_.size()) inputs_.resize(file + 1);
    return inputs_[file];
  }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  static constexpr std::size_t most_entries = 50;

  static void add(std::vector<Tally>& tallies, std::string_view name, Frame frame) {
    if (tallies.size() >= most_entries && std::ranges::count(tallies, name, &Tally::name) == 0) name = "other";
    const auto found =
        std::ranges::find_if(tallies, [&](const Tally& tally) { return is_same_text(tally.name, name); });
    if (found != tallies.end()) {
      ++found->count;
    } else {
      tallies.push_back({std::string(name), 1, frame.number});
    }
  }

  std::deque<InputResult> inputs_;
  std::vector<std::string> warnings_;
};

}  // namespace sigverdict
