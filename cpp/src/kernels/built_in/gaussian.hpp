#pragma once

#include "kernels/formula.hpp"

namespace sixlr::detail::built_in {

/// exp(-rate r^2)
struct Gaussian : FormulaBase {
  static constexpr int kId = 4;
  static constexpr bool kDifferentiable = true;

  double unused;  // Files hold a 1 here.
  double rate;

  static Formula make(double length) {
    return formula<Gaussian>(1, 1 / abs2(positive(length, "length")));
  }

  [[nodiscard]] double falloff(double r) const { return rate * r * r; }

  template <class Wide>
  SIXLR_INLINE Wide operator()(Distance<Wide> d) const {
    return exp(d.r2 * -rate);
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d) const {
    const Wide slope = (*this)(d) * (-2 * rate);
    return {slope, slope * (-2 * rate)};
  }
};

}  // namespace sixlr::detail::built_in
