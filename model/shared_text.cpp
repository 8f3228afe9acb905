#include "model/shared_text.h"

#include <unordered_map>

namespace sigverdict {
namespace {

struct TextHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const { return std::hash<std::string_view>{}(text); }
};

// Never destroyed, because static objects hold texts.
auto& texts() {
  static auto* const users = new std::unordered_map<std::string, std::size_t, TextHash, std::equal_to<>>;
  return *users;
}

}  // namespace

SharedText::SharedText(std::string_view text) {
  if (text.empty()) return;
  const auto known = texts().find(text);
  entry_ = known != texts().end() ? &*known : &*texts().emplace(text, 0).first;
  ++entry_->second;
}

void SharedText::forget(const std::string& text) { texts().erase(texts().find(text)); }

}  // namespace sigverdict
