#pragma once

#include "kernels/formula.hpp"

namespace sixlr::detail::built_in {

/// exp(-rate r)
struct Exponential : FormulaBase {
  static constexpr int kId = 6;
  static constexpr Needs kNeeds = Needs::root;
  static constexpr bool kDifferentiable = true;

  double unused;  // Files hold a 1 here.
  double rate;

  static Formula make(double length) {
    return formula<Exponential>(1, 1 / positive(length, "length"));
  }

  [[nodiscard]] double falloff(double r) const { return rate * r; }

  template <class Wide>
  SIXLR_INLINE Wide operator()(Distance<Wide> d) const {
    return exp(d.r * -rate);
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d) const {
    const Wide inverse = reciprocal_or_zero(d.r);
    const Wide slope = (*this)(d) * (inverse * -rate);
    return {slope, slope * inverse * -(inverse + rate)};
  }
};

}  // namespace sixlr::detail::built_in
