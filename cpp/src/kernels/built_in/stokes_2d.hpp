#pragma once

#include "kernels/formula.hpp"

namespace sixlr::detail::built_in {

/// factor (-I log r + d d' / r^2)
struct Stokes2D : FormulaBase {
  static constexpr int kId = 13;
  static constexpr int kComponents = 2;
  static constexpr bool kIsSingular = true;

  double factor;

  static Formula make(double viscosity) {
    return formula<Stokes2D>(1 / (4 * kPi * positive(viscosity, "viscosity")));
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d, int order = 0) const {
    const Wide inverse2 = reciprocal_or_zero(d.r2);
    Wide size = inverse2 * factor;
    if (order == 0) return {keep(0.0 < d.r2, log(d.r2) * (factor / 2)), -size};
    for (int n = 1; n < order; ++n) size = size * inverse2 * (-2.0 * n);
    return {size, size * inverse2 * (2.0 * order)};
  }
};

}  // namespace sixlr::detail::built_in
