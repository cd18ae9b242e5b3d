// Several nodes of a rule at once. Code that is written for a number then runs on vectors, and
// works out what depends on the triangles alone once for all of those nodes.
#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <type_traits>

#include "base/compiler.hpp"

namespace sixlr::detail::bem {

struct Batch {
  /// The rules of Gauss and Kronrod fill one or two, but for a lane.
  static constexpr int kSize = 8;
  std::array<double, kSize> lanes;

  Batch() = default;
  // NOLINTNEXTLINE(*-member-init)
  SIXLR_INLINE Batch(double constant) { lanes.fill(constant); }
};

template <class N>
inline constexpr int kLanesOf = std::is_same_v<N, Batch> ? Batch::kSize : 1;

/// A number is its own only lane.
template <class N>
SIXLR_INLINE auto& lane(N& x, int k) {
  if constexpr (kLanesOf<std::remove_const_t<N>> > 1) {
    return x.lanes[k];
  } else {
    return x;
  }
}

/// Applies f to each lane of its arguments. This is how they take different branches.
template <class Function, class N, class... Rest>
SIXLR_INLINE N lanewise(Function f, const N& x, const Rest&... rest) {
  N result;  // NOLINT(*-member-init)
#pragma GCC unroll 8
  for (int k = 0; k < kLanesOf<N>; ++k) lane(result, k) = f(lane(x, k), lane(rest, k)...);
  return result;
}

SIXLR_INLINE Batch operator+(const Batch& a, const Batch& b) { return lanewise(std::plus(), a, b); }
SIXLR_INLINE Batch operator-(const Batch& a, const Batch& b) {
  return lanewise(std::minus(), a, b);
}
SIXLR_INLINE Batch operator*(const Batch& a, const Batch& b) {
  return lanewise(std::multiplies(), a, b);
}
SIXLR_INLINE Batch operator/(const Batch& a, const Batch& b) {
  return lanewise(std::divides(), a, b);
}
SIXLR_INLINE Batch sqrt(const Batch& x) {
  return lanewise([](double own) { return std::sqrt(own); }, x);
}

SIXLR_INLINE double sum_of_lanes(double x) { return x; }
SIXLR_INLINE double sum_of_lanes(const Batch& batch) {
  const auto& x = batch.lanes;
  return ((x[0] + x[2]) + (x[4] + x[6])) + ((x[1] + x[3]) + (x[5] + x[7]));
}

}  // namespace sixlr::detail::bem
