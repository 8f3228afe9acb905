#include "analyzer/cli/heap.h"

#ifdef SIGVERDICT_HAS_MIMALLOC
#include <mimalloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "model/prefetch.h"

// Freed blocks are kept by size, and handed out again newest first. mimalloc would hand out the oldest, which has long
// left the processor's cache, and takes back another thread's blocks one by one. Every message is made by one thread
// and freed by the other, so blocks pass between them in bundles.
namespace {

constexpr std::size_t fine_step = 16;
constexpr std::size_t largest_fine = 512;
constexpr std::size_t coarse_step = 128;
constexpr std::size_t largest_kept = 8192;
constexpr std::size_t fine_sizes = largest_fine / fine_step;
constexpr std::size_t sizes = fine_sizes + (largest_kept - largest_fine) / coarse_step;
constexpr std::size_t bundle = 32;

// At least `sizes` for a block that is not kept.
constexpr std::size_t row_of(std::size_t size) {
  return size - 1 < largest_fine ? (size - 1) / fine_step : fine_sizes + (size - 1 - largest_fine) / coarse_step;
}

constexpr std::size_t size_in(std::size_t row) {
  return row < fine_sizes ? (row + 1) * fine_step : largest_fine + (row + 1 - fine_sizes) * coarse_step;
}

struct OwnBlocks {
  std::array<std::uint8_t, sizes> counts;
  std::array<std::array<void*, 2 * bundle>, sizes> blocks;
};
thread_local OwnBlocks own;

/// Nobody waits for it, since a fork may leave it taken.
struct SharedBlocks {
  std::atomic_flag taken;
  std::size_t count;
  std::array<void*, 256 * bundle> blocks;
};
std::array<SharedBlocks, sizes> shared;

// A block is usually filled as soon as it is handed out, and the other thread may have had it last.
[[gnu::always_inline]] inline void prefetch_block(const void* block, std::size_t row) {
  constexpr std::size_t most = 640;
  sigverdict::prefetch(block, std::min(size_in(row), most));
}

[[gnu::always_inline]] inline void* take_own(std::size_t row) {
  const std::size_t left = --own.counts[row];
  if (left > 0) prefetch_block(own.blocks[row][left - 1], row);
  return own.blocks[row][left];
}

[[gnu::noinline]] void* refill(std::size_t row) {
  SharedBlocks& stock = shared[row];
  if (!stock.taken.test_and_set(std::memory_order_acquire)) {
    if (stock.count > 0) {
      stock.count -= bundle;
      std::copy_n(&stock.blocks[stock.count], bundle, own.blocks[row].begin());
      own.counts[row] = bundle;
    }
    stock.taken.clear(std::memory_order_release);
  }
  if (own.counts[row] > 0) return take_own(row);
  // A block that mimalloc hands out still begins with the address of the next one. If it did not, no harm would be
  // done.
  void* block = mi_new(size_in(row));
  prefetch_block(*static_cast<void**>(block), row);
  return block;
}

[[gnu::noinline]] void give_up_older_half(std::size_t row) {
  constexpr std::size_t most_shared_bytes = 2 << 20;
  SharedBlocks& stock = shared[row];
  auto& blocks = own.blocks[row];
  bool is_stocked = false;
  if (!stock.taken.test_and_set(std::memory_order_acquire)) {
    is_stocked = stock.count < stock.blocks.size() && stock.count * size_in(row) < most_shared_bytes;
    if (is_stocked) {
      std::copy_n(blocks.begin(), bundle, &stock.blocks[stock.count]);
      stock.count += bundle;
    }
    stock.taken.clear(std::memory_order_release);
  }
  if (!is_stocked) std::for_each_n(blocks.begin(), bundle, mi_free);
  std::copy_n(&blocks[bundle], bundle, blocks.begin());
  own.counts[row] = bundle;
}

}  // namespace

void* operator new(std::size_t size) {
  const std::size_t row = row_of(size);
  if (row >= sizes) return mi_new(size);
  return own.counts[row] == 0 ? refill(row) : take_own(row);
}

void operator delete(void* block) noexcept { mi_free(block); }

void operator delete(void* block, std::size_t size) noexcept {
  const std::size_t row = row_of(size);
  if (block == nullptr || row >= sizes) return mi_free(block);
  if (own.counts[row] == 2 * bundle) give_up_older_half(row);
  own.blocks[row][own.counts[row]++] = block;
}

// mimalloc's own would not round the size up to that of its row.
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return mi_malloc(row_of(size) < sizes ? size_in(row_of(size)) : size);
}
#endif

namespace sigverdict {

// mimalloc's own option for this would first take the huge pages that a lab's DPDK has reserved.
void prefer_huge_pages() {
#ifdef SIGVERDICT_HAS_MIMALLOC
  constexpr std::uintptr_t segment_size = 32 << 20;
  constexpr std::size_t arena_size = 1 << 30;
  void* block = mi_malloc(1);
  const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(block) % segment_size;
  madvise(static_cast<char*>(block) - offset, 2 * segment_size, MADV_HUGEPAGE);
  mi_free(block);

  void* arena = mmap(nullptr, arena_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (arena == MAP_FAILED) return;
  madvise(arena, arena_size, MADV_HUGEPAGE);
  const std::size_t slack = 2 * segment_size - reinterpret_cast<std::uintptr_t>(arena) % (2 * segment_size);
  mi_manage_os_memory(static_cast<char*>(arena) + slack, arena_size - 2 * segment_size, true, false, true, -1);
#endif
}

int leave_heap_and_exit(int code) {
#ifdef SIGVERDICT_HAS_MIMALLOC
  std::fflush(nullptr);
  std::_Exit(code);
#else
  return code;
#endif
}

}  // namespace sigverdict
