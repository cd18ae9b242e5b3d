#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include "sixlr/views.hpp"

namespace sixlr::detail {

class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const std::string& message) : message_(message) {}
  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  std::runtime_error message_;  // Unlike a string, it copies without throwing.
};

/// A hint that these values will soon be read.
template <class T>
void prefetch([[maybe_unused]] const T* values, [[maybe_unused]] Index count) {
#ifdef __GNUC__
  for (Index i = 0; i < count; i += 64 / sizeof(T)) __builtin_prefetch(values + i, 0, 2);
#endif
}

/// Uninitialised memory. Large requests ask for huge pages, which halves the cost of first use.
void* allocate(std::size_t bytes);

struct Release {
  void operator()(void* memory) const;
};

using Memory = std::unique_ptr<void, Release>;

/// Whether the machine has that much free memory; true where it does not tell.
bool fits_in_memory(double bytes);

/// Throws std::bad_alloc, with the size needed and `advice`, if the machine lacks that much free
/// memory. Where memory is overcommitted, going ahead would get the process killed instead.
void require_memory(double bytes, const char* what, const char* advice = "");

/// Leaves a vector's elements uninitialised, so that the threads that fill it also take its page
/// faults.
template <class T>
struct Uninitialized : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = Uninitialized<U>;
  };
  template <class U>
  void construct(U* /*place*/) {}
  template <class U>
  void construct(U* place, const U& value) {
    *place = value;
  }
};

/// A number per dof, for sampling.
using Floats = std::vector<float, Uninitialized<float>>;

template <class T, class Allocator>
Index size_of(const std::vector<T, Allocator>& values) {
  return static_cast<Index>(values.size());
}

template <class T>
Index bytes_of(const std::vector<T>& values) {
  return static_cast<Index>(values.capacity() * sizeof(T));
}

}  // namespace sixlr::detail
