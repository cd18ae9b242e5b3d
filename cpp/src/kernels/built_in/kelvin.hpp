#pragma once

#include "kernels/formula.hpp"

namespace sixlr::detail::built_in {

/// factor (isotropic I / r + d d' / r^3)
struct Kelvin : FormulaBase {
  static constexpr int kId = 10;
  static constexpr Needs kNeeds = Needs::inverse;
  static constexpr int kComponents = 3;
  static constexpr bool kIsSingular = true;

  double factor;
  double isotropic;

  static Formula make(double shear, double poisson) {
    require(poisson > -1 && poisson <= 0.5, "poisson must be above -1 and at most 0.5, not ",
            poisson);
    return formula<Kelvin>(1 / (16 * kPi * positive(shear, "shear") * (1 - poisson)),
                           3 - 4 * poisson);
  }

  static std::optional<double> degree() { return -1; }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d, int order = 0) const {
    const Wide inverse2 = d.inverse * d.inverse;
    Wide size = d.inverse * -factor;
    for (int n = 0; n < order; ++n) size = size * inverse2 * (-1.0 - 2 * n);
    return {size * isotropic, size * inverse2 * (1.0 + 2 * order)};
  }
};

}  // namespace sixlr::detail::built_in
