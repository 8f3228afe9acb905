#include "analyzer/cli/heap.h"

#ifdef SIGVERDICT_HAS_MIMALLOC
#include <mimalloc.h>
#include <sys/mman.h>

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

namespace {

constexpr std::size_t granule = 8;
constexpr std::size_t largest_kept = 2048;
constexpr std::size_t sizes = largest_kept / granule;

/// The blocks that were freed last, by size. mimalloc hands out the oldest, which has long left the processor's cache.
struct RecentBlocks {
  static constexpr std::size_t most = 24;
  std::array<std::uint8_t, sizes> counts;
  std::array<std::array<void*, most>, sizes> blocks;
};
thread_local RecentBlocks recent;

}  // namespace

void* operator new(std::size_t size) {
  if (const std::size_t row = (size - 1) / granule; row < sizes && recent.counts[row] > 0)
    return recent.blocks[row][--recent.counts[row]];
  // A block that mimalloc hands out still begins with the address of the next one. If it did not, no harm would be
  // done.
  void* block = mi_new(size);
  __builtin_prefetch(*static_cast<void**>(block), 1);
  return block;
}

void operator delete(void* block) noexcept { mi_free(block); }

void operator delete(void* block, std::size_t size) noexcept {
  const std::size_t row = (size - 1) / granule;
  if (block == nullptr || row >= sizes || recent.counts[row] == RecentBlocks::most) return mi_free(block);
  recent.blocks[row][recent.counts[row]++] = block;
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
