#pragma once

#include <concepts>
#include <string>
#include <string_view>
#include <utility>

namespace sigverdict {

/// A text that a million steps may repeat. Equal texts are kept once, for as long as one is in use. Not for threads.
class SharedText {
 public:
  SharedText() = default;
  // NOLINTBEGIN(google-explicit-constructor): it stands in for a string.
  SharedText(std::string_view text);
  SharedText(const std::string& text) : SharedText(std::string_view(text)) {}
  SharedText(const char* text) : SharedText(std::string_view(text)) {}
  operator const std::string&() const { return str(); }
  operator std::string_view() const { return str(); }
  // NOLINTEND(google-explicit-constructor)

  SharedText(const SharedText& other) : entry_(other.entry_) {
    if (entry_ != nullptr) ++entry_->second;
  }
  SharedText(SharedText&& other) noexcept : entry_(std::exchange(other.entry_, nullptr)) {}
  SharedText& operator=(SharedText other) noexcept {
    std::swap(entry_, other.entry_);
    return *this;
  }
  ~SharedText() {
    if (entry_ != nullptr && --entry_->second == 0) forget(entry_->first);
  }

  const std::string& str() const { return entry_ != nullptr ? entry_->first : nothing_; }
  bool empty() const { return entry_ == nullptr; }

  bool operator==(const std::same_as<SharedText> auto& other) const { return entry_ == other.entry_; }
  friend bool operator==(const SharedText& left, std::string_view right) { return left.str() == right; }
  friend std::string_view format_as(const SharedText& text) { return text; }

 private:
  static void forget(const std::string& text);

  static inline const std::string nothing_;
  std::pair<const std::string, std::size_t>* entry_ = nullptr;  ///< With the number of its users.
};

}  // namespace sigverdict
