#pragma once

#include "analyzer/engine/journal.h"

namespace sigverdict {

/// Values on the stack, while they are few. Adding one takes a fraction of the instructions of Boost's small_vector,
/// and a check does little else.
class AtomList {
 public:
  AtomList() {}  // NOLINT(modernize-use-equals-default): that would clear `few_`.
  AtomList(const AtomList&) = delete;
  ~AtomList() {
    if (first_ != few_) delete[] first_;
  }

  template <typename... Members>
  [[gnu::always_inline]] void add(const Members&... members) {
    if (end_ == limit_) grow();
    new (end_++) Atom{members...};
  }

  std::size_t size() const { return static_cast<std::size_t>(end_ - first_); }
  bool empty() const { return first_ == end_; }
  const Atom* begin() const { return first_; }
  const Atom* end() const { return end_; }

 private:
  [[gnu::noinline]] void grow() {
    const std::size_t capacity = 2 * size();
    Atom* larger = new Atom[capacity];
    end_ = std::copy(first_, end_, larger);
    limit_ = larger + capacity;
    if (first_ != few_) delete[] first_;
    first_ = larger;
  }

  union {
    Atom few_[8];
  };
  Atom* first_ = few_;
  Atom* end_ = few_;
  Atom* limit_ = std::end(few_);
};

}  // namespace sigverdict
