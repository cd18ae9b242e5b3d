#pragma once

#include "kernels/built_in/gaussian.hpp"

namespace sixlr::detail::built_in {

/// Of r^-power, from its value and 1 / r^2.
template <class Wide>
SIXLR_INLINE Derivatives<Wide> power_derivatives(Wide value, Wide inverse2, double power) {
  const Wide slope = value * inverse2 * -power;
  return {slope, slope * inverse2 * -(power + 2)};
}

/// r^-power, by repeated multiplication.
struct IntegerPower : FormulaBase {
  static constexpr int kId = 1;
  static constexpr bool kDifferentiable = true;
  static constexpr Needs kNeeds = Needs::inverse;
  static constexpr bool kIsSingular = true;

  double unused;  // Files hold a 1 here.
  double power;

  [[nodiscard]] bool is_valid() const { return power >= -8 && power <= 8; }
  [[nodiscard]] std::optional<double> degree() const { return -power; }

  template <class Wide>
  SIXLR_INLINE Wide operator()(Distance<Wide> d) const {
    const int count = static_cast<int>(power);
    const Wide step = count < 0 ? d.r2 : reciprocal_or_zero(d.r2);
    Wide value = count % 2 == 0 ? Wide(1.0) : d.inverse;
    for (int i = count < 0 ? 0 : 1; i < std::abs(count); i += 2) value = value * step;
    return value;
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d) const {
    return power_derivatives((*this)(d), d.inverse * d.inverse, power);
  }
};

/// r^-power
struct RealPower : FormulaBase {
  static constexpr int kId = 2;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kIsCheap = false;
  static constexpr bool kIsSingular = true;

  double unused;  // Files hold a 1 here.
  double power;

  [[nodiscard]] std::optional<double> degree() const { return -power; }

  template <class Wide>
  SIXLR_INLINE Wide operator()(Distance<Wide> d) const {
    return keep(0.0 < d.r2, pow(d.r2, -power / 2));
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d) const {
    return power_derivatives((*this)(d), reciprocal_or_zero(d.r2), power);
  }
};

/// factor / r
struct InverseDistance : FormulaBase {
  using Variants = List<IntegerPower, RealPower>;
  static constexpr int kId = 0;
  static constexpr Needs kNeeds = Needs::inverse;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kIsSingular = true;
  static constexpr bool kIsInverse = true;
  static constexpr bool kOnePassIn2D = true;
  static constexpr bool kOnePassIn3D = true;

  double factor;

  static Formula make(double power) {
    require(std::isfinite(power), "power must be finite, not ", power);
    if (power == 0) return formula<Gaussian>(1, 0);
    if (power == 1) return formula<InverseDistance>(1);
    const bool is_repeated = power == std::floor(power) && IntegerPower{{}, 1, power}.is_valid();
    return is_repeated ? formula<IntegerPower>(1, power) : formula<RealPower>(1, power);
  }

  static std::optional<double> degree() { return -1; }

  template <class Wide>
  SIXLR_INLINE Wide operator()(Distance<Wide> d) const {
    return d.inverse * factor;
  }

  template <class Wide>
  SIXLR_INLINE Derivatives<Wide> derivatives(Distance<Wide> d) const {
    const Wide inverse2 = d.inverse * d.inverse;
    const Wide slope = inverse2 * (d.inverse * -factor);
    return {slope, slope * inverse2 * -3.0};
  }
};

}  // namespace sixlr::detail::built_in
