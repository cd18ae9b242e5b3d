#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "sixlr/views.hpp"

namespace sixlr::detail {

/// Uninitialised memory. Large requests ask for huge pages, which halves the cost of first use.
void* allocate(std::size_t bytes);

struct Release {
  void operator()(void* memory) const;
};

/// Throws std::bad_alloc, with the size needed and `advice`, if the machine lacks that much free
/// memory. Where memory is overcommitted, going ahead would get the process killed instead.
void require_memory(double bytes, const char* what, const char* advice = "");

template <class T>
Index size_of(const std::vector<T>& values) {
  return static_cast<Index>(values.size());
}

template <class T>
Index bytes_of(const std::vector<T>& values) {
  return static_cast<Index>(values.capacity() * sizeof(T));
}

}  // namespace sixlr::detail
