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

class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const std::string& message) : message_(message) {}
  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  std::runtime_error message_;  // Unlike a string, it copies without throwing.
};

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
  return std::min(machine, std::isfinite(used) ? limit - used : limit);
}

}  // namespace

void* allocate(std::size_t bytes) {
  require_memory(static_cast<double>(bytes), "an array");
  void* memory = nullptr;
#ifdef __linux__
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  if (bytes >= 2 * kHugePage) {
    if (posix_memalign(&memory, kHugePage, bytes) != 0) throw std::bad_alloc();
    madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
  }
#endif
  memory = std::malloc(std::max<std::size_t>(bytes, 1));
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void Release::operator()(void* memory) const { std::free(memory); }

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
