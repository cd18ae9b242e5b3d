// The memory behind every Matrix.
#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>

#include "base/memory.hpp"
#include "base/tuning.hpp"

#ifdef __linux__
#include <sys/mman.h>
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

/// What malloc returned is noted just before the memory that is handed out. In an arena, the note
/// is an odd address: one past the start of the chunk, which begins with the count of its users.
void*& origin_of(void* memory) { return static_cast<void**>(memory)[-1]; }

using Users = std::atomic<std::size_t>;

Users& users_of(char* chunk) { return *std::launder(reinterpret_cast<Users*>(chunk)); }

void leave(char* chunk) {
  if (chunk != nullptr && --users_of(chunk) == 0) std::free(origin_of(chunk));
}

}  // namespace

void* allocate(std::size_t bytes) {
  require_memory(static_cast<double>(bytes), "an array");
  const std::size_t alignment = bytes >= kHugePage * 3 / 4 ? kHugePage : kCacheLine;
  // A last huge page is taken only if most of it would be used.
  const std::size_t huge_bytes = (bytes + kHugePage / 4) / kHugePage * kHugePage;
  const std::size_t size = size_class(std::max(bytes, huge_bytes));
  std::size_t room = size + alignment;
  void* const whole = std::malloc(room + sizeof(void*));
  if (whole == nullptr) throw std::bad_alloc();
  void* memory = static_cast<char*>(whole) + sizeof(void*);
  std::align(alignment, size, memory, room);
  origin_of(memory) = whole;
#ifdef __linux__
  if (alignment == kHugePage) madvise(memory, huge_bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void Release::operator()(void* memory) const {
  void* const origin = origin_of(memory);
  if (reinterpret_cast<std::uintptr_t>(origin) % 2 == 0) return std::free(origin);
  leave(static_cast<char*>(origin) - 1);
}

Arena::~Arena() { leave(chunk_); }

Memory Arena::take(std::size_t bytes) {
  const std::size_t room = (bytes + 2 * kCacheLine - 1) / kCacheLine * kCacheLine;
  const std::scoped_lock lock(mutex_);
  if (used_ + room > size_) {
    // Chunks grow with all that has been taken, so that the last one wastes little. Huge pages
    // would gain nothing for arrays that are only read in order, and may be slow to get.
    const std::size_t size = size_class(std::max(8 * room, std::min(total_ / 16, kHugePage / 2)));
    auto* const chunk = static_cast<char*>(allocate(size));
    new (chunk) Users(1);
    leave(std::exchange(chunk_, chunk));
    size_ = size;
    used_ = 0;
  }
  void* const memory = chunk_ + used_ + kCacheLine;
  origin_of(memory) = chunk_ + 1;
  ++users_of(chunk_);
  used_ += room;
  total_ += room;
  return Memory(memory);
}

}  // namespace sixlr::detail
