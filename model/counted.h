#pragma once

#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <cstdint>
#include <utility>

namespace sigverdict {

/// A member of what a CountedPtr points to. A copy of its holder starts with no users.
struct UseCount {
  UseCount() = default;
  UseCount(const UseCount& /*other*/) noexcept {}
  UseCount& operator=(const UseCount&) = delete;

  mutable std::uint32_t value = 0;
};

/// Half the size of a shared pointer, and it counts without atomic instructions. For what one thread keeps to itself.
template <typename Counted>
using CountedPtr = boost::intrusive_ptr<Counted>;

template <typename Counted>
void intrusive_ptr_add_ref(const Counted* counted) {
  ++counted->users.value;
}

template <typename Counted>
[[gnu::noinline]] void destroy_unused(const Counted* counted) {
  delete counted;
}

template <typename Counted>
void intrusive_ptr_release(const Counted* counted) {
  if (--counted->users.value == 0) destroy_unused(counted);
}

}  // namespace sigverdict
