#pragma once

#include "dissectors/security/key_formats/formats.h"
#include "dissectors/security/key_formats/record.h"

namespace sigverdict::key_formats {

/// Finds subscribers in nested groups and lists, as a parser walks them. A subscriber is the smallest group that holds
/// an IMSI and a key, itself or in the groups inside it, so no product's nesting needs to be known.
class SubscriberTree {
 public:
  explicit SubscriberTree(std::string file) : file_(std::move(file)) {}

  void open_group() { open(false); }
  void open_list() { open(true); }
  /// `line` is 0 where it is unknown. Errors then count subscribers.
  void add(std::string_view name, std::string_view value, std::size_t line);
  void close();

  /// Throws UserError if there is none.
  Subscribers take();

 private:
  struct Candidate {
    std::string value;
    std::size_t line = 0;
    std::size_t distance = 0;  ///< Grows with depth, and for a second choice. The nearest wins.
  };
  struct Level {
    bool is_list = false;
    ByField<std::optional<Candidate>> fields;
  };

  void open(bool is_list);
  void offer(KeyField field, Candidate candidate);

  std::string file_;
  std::vector<Level> levels_;
  Subscribers subscribers_;
};

}  // namespace sigverdict::key_formats
