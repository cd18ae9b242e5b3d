// The memory behind every Matrix.
#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <new>
#include <utility>

#include "base/arena.hpp"
#include "base/memory.hpp"
#include "base/tuning.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace sixlr::detail {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;
// Eigen splits loops at aligned addresses, so a fixed alignment also fixes the rounding.
constexpr std::size_t kCacheLine = 64;

/// Rounds up by at most an eighth. GNU malloc keeps free blocks in lists sorted by size, and with
/// thousands of different sizes, a large factorization spends 3% more of its time searching them.
std::size_t size_class(std::size_t bytes) {
  std::size_t step = kCacheLine;
  while (16 * step <= bytes && step < tuning::kLargestSizeStep) step *= 2;
  return (bytes + step - 1) & ~(step - 1);
}

/// What malloc returned is noted just before the memory that is handed out.
void*& origin_of(void* memory) { return static_cast<void**>(memory)[-1]; }
/// Before that is its chunk, or null.
Arena::Chunk*& chunk_of(void* memory) { return static_cast<Arena::Chunk**>(memory)[-2]; }
constexpr std::size_t kNotes = 2 * sizeof(void*);

thread_local Arena* arena_in_use = nullptr;

void* allocate_alone(std::size_t bytes) {
  const std::size_t alignment = bytes >= kHugePage * 3 / 4 ? kHugePage : kCacheLine;
  // A last huge page is taken only if most of it would be used.
  const std::size_t huge_bytes = (bytes + kHugePage / 4) / kHugePage * kHugePage;
  const std::size_t size = size_class(std::max(bytes, huge_bytes));
  std::size_t room = size + alignment;
  void* const whole = std::malloc(room + kNotes);
  if (whole == nullptr) throw std::bad_alloc();
  void* memory = static_cast<char*>(whole) + kNotes;
  std::align(alignment, size, memory, room);
  origin_of(memory) = whole;
  chunk_of(memory) = nullptr;
#ifdef __linux__
  if (alignment == kHugePage) madvise(memory, huge_bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

}  // namespace

struct Arena::Chunk {
  std::atomic<std::size_t> users{1};  // Its matrices, and the arena while that fills it.

  static void release(Chunk* chunk) {
    if (chunk != nullptr && --chunk->users == 0) std::free(origin_of(chunk));
  }
};

Arena::Use::Use(Arena& arena) { arena_in_use = &arena; }
Arena::Use::~Use() { arena_in_use = nullptr; }
Arena::~Arena() { Chunk::release(chunk_); }

// Chunks grow to one size, so that each can take another's place. A matrix that would fill much of
// one stands alone.
void* take_from(Arena& arena, std::size_t bytes) {
  const std::size_t size = (bytes + kNotes + kCacheLine - 1) & ~(kCacheLine - 1);
  constexpr std::size_t kChunk = kHugePage / 2;
  if (4 * size > kChunk) return allocate_alone(bytes);
  const std::scoped_lock lock(arena.mutex_);
  if (arena.used_ + size > arena.size_) {
    const std::size_t next = std::min(std::max(2 * arena.size_, 4 * size + kCacheLine), kChunk);
    Arena::Chunk::release(std::exchange(arena.chunk_, new (allocate_alone(next)) Arena::Chunk));
    arena.size_ = next;
    arena.used_ = kCacheLine;
  }
  void* const memory = reinterpret_cast<char*>(arena.chunk_) + arena.used_;
  arena.used_ += size;
  ++arena.chunk_->users;
  chunk_of(memory) = arena.chunk_;
  return memory;
}

void release_free_pages() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

void* allocate(std::size_t bytes) {
  require_memory(static_cast<double>(bytes), "an array");
  return arena_in_use != nullptr ? take_from(*arena_in_use, bytes) : allocate_alone(bytes);
}

void Release::operator()(void* memory) const {
  chunk_of(memory) != nullptr ? Arena::Chunk::release(chunk_of(memory))
                              : std::free(origin_of(memory));
}

}  // namespace sixlr::detail
