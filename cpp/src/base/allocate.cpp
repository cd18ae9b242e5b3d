// The memory behind every Matrix.
#include <algorithm>
#include <cstdlib>
#include <new>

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

/// What malloc returned is noted just before the memory that is handed out.
void*& origin_of(void* memory) { return static_cast<void**>(memory)[-1]; }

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

void Release::operator()(void* memory) const { std::free(origin_of(memory)); }

}  // namespace sixlr::detail
