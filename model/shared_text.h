#pragma once

#include <string>
#include <string_view>

namespace sigverdict {

/// A text that a million steps may repeat. Equal texts are kept once, until the program ends: so it is for the words of
/// rules and of the vocabulary, never for a capture's.
class SharedText {
 public:
  SharedText() = default;
  // NOLINTBEGIN(google-explicit-constructor): it stands in for a string.
  SharedText(std::string_view text);
  SharedText(const std::string& text) : SharedText(std::string_view(text)) {}
  SharedText(const char* text) : SharedText(std::string_view(text)) {}
  operator const std::string&() const { return *text_; }
  operator std::string_view() const { return *text_; }
  // NOLINTEND(google-explicit-constructor)

  const std::string& str() const { return *text_; }
  bool empty() const { return text_->empty(); }

  friend bool operator==(const SharedText& left, std::string_view right) { return *left.text_ == right; }
  friend std::string_view format_as(const SharedText& text) { return text; }

 private:
  static inline const std::string nothing_;
  const std::string* text_ = &nothing_;
};

}  // namespace sigverdict
