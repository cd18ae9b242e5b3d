#include "base/memory.hpp"

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <new>

#include "base/require.hpp"
#include "base/scalar.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace sixlr::detail {
namespace {

/// The number that follows `key` in a text file; an empty key takes the first word.
double read_number(const char* path, const std::string& key) {
  std::ifstream file(path);
  std::string word;
  while (word != key && file >> word) {
  }
  double value = 0;
  if (file >> value) return value;
  return kInfinity;
}

/// Infinite where the system does not tell.
double available_bytes() {
  const double machine = 1024 * read_number("/proc/meminfo", "MemAvailable:");
  const double limit = read_number("/sys/fs/cgroup/memory.max", "");
  const double used = read_number("/sys/fs/cgroup/memory.stat", "anon");
  const double addresses = read_number("/proc/self/limits", "space") -
                           1024 * read_number("/proc/self/status", "VmSize:");
  return std::min({machine, std::isfinite(used) ? limit - used : limit,
                   std::isfinite(addresses) ? addresses : kInfinity});
}

/// Rounds up by at most an eighth. GNU malloc keeps free blocks in lists sorted by size, and with
/// thousands of different sizes, searching them took a tenth of a large factorization.
std::size_t size_class(std::size_t bytes) {
  constexpr std::size_t kLargestStep = 1 << 14;
  std::size_t step = 1;
  while (16 * step <= bytes && step < kLargestStep) step *= 2;
  return (bytes + step - 1) / step * step;
}

}  // namespace

void* allocate(std::size_t bytes) {
  require_memory(static_cast<double>(bytes), "an array");
  // Eigen splits loops at aligned addresses, so a fixed alignment also fixes the rounding.
  constexpr std::size_t kCacheLine = 64;
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  const std::size_t alignment = bytes >= kHugePage * 3 / 4 ? kHugePage : kCacheLine;
  // A last huge page is taken only if most of it would be used.
  const std::size_t huge_bytes = (bytes + kHugePage / 4) / kHugePage * kHugePage;
  bytes = std::max(bytes, huge_bytes);
  std::size_t room = size_class(bytes + alignment);
  void* const whole = std::malloc(room + sizeof(void*));
  if (whole == nullptr) throw std::bad_alloc();
  void* memory = static_cast<char*>(whole) + sizeof(void*);
  std::align(alignment, bytes, memory, room);
  static_cast<void**>(memory)[-1] = whole;
#ifdef __linux__
  if (alignment == kHugePage) madvise(memory, huge_bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void Release::operator()(void* memory) const { std::free(static_cast<void**>(memory)[-1]); }

void require_memory(double bytes, const char* what, const char* advice) {
  constexpr double kWorthAsking = 256e6;
  if (bytes < kWorthAsking) return;
  const double available = available_bytes();
  if (bytes > available) {
    throw OutOfMemory(text(what, " would need ", bytes / 1e9, " GB, but only ", available / 1e9,
                           " GB are free", advice));
  }
}

}  // namespace sixlr::detail
