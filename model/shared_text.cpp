#include "model/shared_text.h"

#include <mutex>
#include <unordered_set>

namespace sigverdict {
namespace {

struct TextHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const { return std::hash<std::string_view>{}(text); }
};

}  // namespace

SharedText::SharedText(std::string_view text) {
  static std::mutex mutex;
  static std::unordered_set<std::string, TextHash, std::equal_to<>> texts;
  if (text.empty()) return;
  const std::scoped_lock lock(mutex);
  const auto known = texts.find(text);
  text_ = known != texts.end() ? &*known : &*texts.emplace(text).first;
}

}  // namespace sigverdict
