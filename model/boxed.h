#pragma once

#include <memory>

namespace sigverdict {

/// Like an optional, but as small as a pointer. For large members that are nearly always empty.
template <typename Value>
class Boxed {
 public:
  Boxed() = default;
  // NOLINTNEXTLINE(google-explicit-constructor)
  Boxed(Value value) : held_(std::make_unique<Value>(std::move(value))) {}
  Boxed(const Boxed& other) : held_(other ? std::make_unique<Value>(*other) : nullptr) {}
  Boxed(Boxed&&) noexcept = default;
  Boxed& operator=(Boxed other) noexcept {
    held_ = std::move(other.held_);
    return *this;
  }

  explicit operator bool() const { return held_ != nullptr; }
  Value& operator*() const { return *held_; }
  Value* operator->() const { return held_.get(); }

 private:
  std::unique_ptr<Value> held_;
};

}  // namespace sigverdict
