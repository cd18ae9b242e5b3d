// Joins a formula to the geometry of a pair of points, and picks the instance that a call needs.
#pragma once

#include "kernels/formulas.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// K between a pack of points and one fixed point. `Moving` and `Fixed` say which of the two carry
/// directions. `Dim` is 0 where the dimension is known only at run time.
template <class F, int Dim, bool Moving, bool Fixed>
struct Entry {
  F formula;

  SIXLR_INLINE auto operator()(const PointRange& moving, Index i, const PointRange& fixed,
                               Index j) const {
    Pack r2 = 0.0;
    Pack along_moving = 0.0;
    Pack along_fixed = 0.0;
    Pack cosine = 0.0;
    auto add_axis = [&](int k, auto accumulate) SIXLR_LAMBDA {
      const Index a = i + k * moving.stride;
      const Index b = j + k * fixed.stride;
      const Pack d = Pack::load(moving.coordinates + a) - fixed.coordinates[b];
      r2 = accumulate(d, d, r2);
      if constexpr (Moving)
        along_moving = accumulate(Pack::load(moving.directions + a), d, along_moving);
      if constexpr (Fixed) along_fixed = accumulate(fixed.directions[b], d, along_fixed);
      if constexpr (Moving && Fixed) {
        cosine = accumulate(Pack::load(moving.directions + a), fixed.directions[b], cosine);
      }
    };
    add_axis(0, [](Pack a, Pack b, Pack) SIXLR_LAMBDA { return a * b; });
    const auto add = [](Pack a, Pack b, Pack c) SIXLR_LAMBDA { return fma(a, b, c); };
    if constexpr (Dim == 3) {
      add_axis(1, add);
      add_axis(2, add);
    } else {
      for (int k = 1; k < moving.dim; ++k) add_axis(k, add);
    }

    if constexpr (Moving && Fixed) {
      const auto [slope, bend] = formula.derivatives(r2);
      return slope * -cosine + bend * -(along_moving * along_fixed);
    } else if constexpr (Moving) {
      return formula.derivatives(r2).slope * along_moving;
    } else if constexpr (Fixed) {
      return formula.derivatives(r2).slope * -along_fixed;
    } else {
      return formula(r2);
    }
  }
};

template <class F, bool Moving, bool Fixed, class Loop>
SIXLR_INLINE auto with_dimension(const Formula& p, int dim, Loop loop) {
  // Only kernels that are cheap, or at home in three dimensions, gain from a loop of their own.
  constexpr bool kTuned = std::is_same_v<F, Inverse> || std::is_same_v<F, Wave<false>>;
  if constexpr (kTuned) {
    if (dim == 3) return loop(Entry<F, 3, Moving, Fixed>{F{p}});
  }
  return loop(Entry<F, 0, Moving, Fixed>{F{p}});
}

template <class F, class Loop>
SIXLR_INLINE auto with_directions(const Formula& p, PointRange moving, PointRange fixed,
                                  Loop loop) {
  if (moving.directions == nullptr) {
    return fixed.directions == nullptr ? with_dimension<F, false, false>(p, moving.dim, loop)
                                       : with_dimension<F, false, true>(p, moving.dim, loop);
  }
  return fixed.directions == nullptr ? with_dimension<F, true, false>(p, moving.dim, loop)
                                     : with_dimension<F, true, true>(p, moving.dim, loop);
}

/// Calls loop(entry) with the Entry for this formula and these points.
template <class Loop>
SIXLR_INLINE auto with_entry(const Formula& p, PointRange moving, PointRange fixed, Loop loop) {
  using Shape = Formula::Shape;
  switch (p.shape) {
    case Shape::inverse:
      return with_directions<Inverse>(p, moving, fixed, loop);
    case Shape::integer_power:
      return with_dimension<IntegerPower, false, false>(p, moving.dim, loop);
    case Shape::power:
      return with_dimension<Power, false, false>(p, moving.dim, loop);
    case Shape::log:
      return with_directions<Logarithm>(p, moving, fixed, loop);
    case Shape::gaussian:
      return with_dimension<Gaussian, false, false>(p, moving.dim, loop);
    case Shape::matern:
      return with_dimension<Matern, false, false>(p, moving.dim, loop);
    case Shape::exponential:
      return with_dimension<Exponential, false, false>(p, moving.dim, loop);
    case Shape::wave:
      return with_directions<Wave<false>>(p, moving, fixed, loop);
    case Shape::damped_wave:
      return with_directions<Wave<true>>(p, moving, fixed, loop);
    case Shape::hankel:
      return with_directions<Hankel>(p, moving, fixed, loop);
    case Shape::elastic:
      break;
  }
  return loop(Entry<Elastic, 3, true, true>{Elastic{p}});
}

}  // namespace sixlr::detail::SIXLR_ISA
