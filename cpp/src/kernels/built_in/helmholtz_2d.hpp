#pragma once

#include "kernels/formula.hpp"
#include "simd/polynomials.hpp"

namespace sixlr::detail::built_in {

/// factor i H0(wavenumber r), from the expansions in simd/polynomials.hpp.
struct Helmholtz2D : FormulaBase {
  using Scalar = Complex;
  static constexpr int kId = 9;
  static constexpr Needs kNeeds = Needs::inverse;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kIsCheap = false;
  static constexpr bool kIsSingular = true;
  static constexpr bool kOscillates = true;

  double factor;
  double wavenumber;

  static Formula make(double k) { return formula<Helmholtz2D>(0.25, positive(k, "k")); }

  /// factor i H_N(x), and 0 where x is 0.
  template <int N, class Wide>
  SIXLR_INLINE ComplexLanes<Wide> hankel(Wide x) const {
    using namespace polynomials;
    ComplexLanes<Wide> h{0.0, 0.0};
    const Wide large = kSwitch < x;
    if (any(large)) {
      const Wide ratio = kSwitch / x;
      const Wide s = fma(ratio, 2.0, -1.0);
      const ComplexLanes<Wide> envelope{polynomial(N == 0 ? kP0 : kP1, s),
                                        polynomial(N == 0 ? kQ0 : kQ1, s)};
      h = wave(x, 1, sqrt(ratio * (1 / kSwitch))) * envelope;
    }
    if (any(keep(large, 1.0) < 1.0)) {
      const Wide half = x * 0.5;
      const Wide lead = N == 0 ? Wide(1.0) : half;
      const Wide j = lead * polynomial(N == 0 ? kJ0 : kJ1, half * half);
      const Wide singular = N == 0 ? j * log(half) : j * log(half) - 1.0 / x;
      const Wide y = lead * polynomial(N == 0 ? kY0 : kY1, half * half);
      h = select(large, h, ComplexLanes<Wide>{j, fma(singular, 2 / kPi, y)});
    }
    return {keep(0.0 < x, h.im * -factor), keep(0.0 < x, h.re * factor)};
  }

  template <class Wide>
  SIXLR_INLINE ComplexLanes<Wide> operator()(Distance<Wide> d) const {
    return hankel<0>(sqrt(d.r2) * wavenumber);
  }

  // The bend follows from the Helmholtz equation: 2 slope + r^2 bend = -k^2 f.
  template <class Wide>
  SIXLR_INLINE Derivatives<ComplexLanes<Wide>> derivatives(Distance<Wide> d) const {
    const Wide x = sqrt(d.r2) * wavenumber;
    const ComplexLanes<Wide> slope = hankel<1>(x) * (d.inverse * -wavenumber);
    return {slope,
            (slope * 2.0 + hankel<0>(x) * (wavenumber * wavenumber)) * -(d.inverse * d.inverse)};
  }
};

}  // namespace sixlr::detail::built_in
