#pragma once

#include <string>
#include <vector>

#include "model/boxed.h"

namespace sigverdict {

/// A list of texts that is nearly always empty, in the room of a pointer. A long capture has a million steps.
class RareTexts {
 public:
  using value_type = std::string;
  using const_iterator = std::vector<std::string>::const_iterator;

  RareTexts() = default;
  // NOLINTBEGIN(google-explicit-constructor): it stands in for a vector.
  RareTexts(std::initializer_list<std::string> texts) : RareTexts(std::vector(texts)) {}
  RareTexts(std::vector<std::string> texts) {
    if (!texts.empty()) texts_ = std::move(texts);
  }
  operator const std::vector<std::string>&() const { return list(); }
  // NOLINTEND(google-explicit-constructor)

  const std::vector<std::string>& list() const { return texts_ ? *texts_ : none_; }
  const_iterator begin() const { return list().begin(); }
  const_iterator end() const { return list().end(); }
  bool empty() const { return !texts_; }
  std::size_t size() const { return list().size(); }
  const std::string& operator[](std::size_t index) const { return list()[index]; }

  void push_back(std::string text) {
    if (!texts_) texts_ = none_;
    texts_->push_back(std::move(text));
  }

 private:
  static inline const std::vector<std::string> none_;
  Boxed<std::vector<std::string>> texts_;
};

}  // namespace sigverdict
