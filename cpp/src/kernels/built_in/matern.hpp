#pragma once

#include "kernels/built_in/exponential.hpp"

namespace sixlr::detail::built_in {

/// (1 + s + quadratic s^2) exp(-s), with s = rate r
struct Matern : FormulaBase {
  static constexpr int kId = 5;
  static constexpr Needs kNeeds = Needs::root;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kOnePassIn2D = true;
  static constexpr bool kOnePassIn3D = true;

  double unused;  // Files hold a 1 here.
  double rate;
  double quadratic;

  static Formula make(double nu, double length) {
    require(nu != kInfinity, "nu must be finite; its limit is Gaussian(sqrt(2) * length)");
    if (nu != 0.5 && nu != 1.5 && nu != 2.5)
      return {Formula::kAnyMatern, {positive(nu, "nu"), positive(length, "length")}};
    if (nu == 0.5) return Exponential::make(length);
    return formula<Matern>(1, std::sqrt(2 * nu) / positive(length, "length"),
                           nu == 2.5 ? 1.0 / 3 : 0);
  }

  [[nodiscard]] double falloff(double r) const {
    const double s = rate * r;
    return s - std::log1p(s + quadratic * s * s);
  }

  template <class Wide>
  SIXLR_INLINE Wide operator()(Distance<Wide> d) const {
    const Wide s = d.r * rate;
    return fma(fma(s, quadratic, 1.0), s, 1.0) * exp(-s);
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d) const {
    const Wide s = d.r * rate;
    const Wide size = exp(-s) * (rate * rate);
    return {size * fma(s, -quadratic, 2 * quadratic - 1),
            size * fma(reciprocal_or_zero(s), 1 - 3 * quadratic, quadratic) * (rate * rate)};
  }
};

}  // namespace sixlr::detail::built_in
