#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "base/memory.hpp"

namespace sixlr::detail {

/// SplitMix64. Unlike the standard distributions, it gives the same numbers on every platform.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t bits() {
    state_ += 0x9e3779b97f4a7c15U;
    std::uint64_t mixed = (state_ ^ (state_ >> 30U)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
    return mixed ^ (mixed >> 31U);
  }

  /// In [0, 1).
  double uniform() { return static_cast<double>(static_cast<Index>(bits() >> 11U)) * 0x1p-53; }
  /// In [-1, 1).
  double centred() { return 2 * uniform() - 1; }
  Index below(Index count) { return static_cast<Index>(uniform() * static_cast<double>(count)); }

  /// An independent stream, for work that may run on another thread.
  Random fork() { return Random(bits()); }

  template <class T>
  void shuffle(std::vector<T>& values) {
    for (Index i = size_of(values) - 1; i > 0; --i) std::swap(values[i], values[below(i + 1)]);
  }

 private:
  std::uint64_t state_;
};

}  // namespace sixlr::detail
