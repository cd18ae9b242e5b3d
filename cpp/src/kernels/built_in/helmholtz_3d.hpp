#pragma once

#include "kernels/formula.hpp"

namespace sixlr::detail::built_in {

/// factor exp(i k r) / r, with k = wavenumber + i damping
template <bool IsDamped>
struct SphericalWave : FormulaBase {
  using Scalar = Complex;
  static constexpr int kId = IsDamped ? 8 : 7;
  static constexpr Needs kNeeds = Needs::both;
  static constexpr bool kDifferentiable = true;
  static constexpr bool kIsSingular = true;
  static constexpr bool kOscillates = true;
  static constexpr bool kHasRounded = !IsDamped;
  static constexpr bool kOnePassIn3D = !IsDamped;

  double factor;
  double wavenumber;
  double damping;

  [[nodiscard]] double falloff(double r) const { return IsDamped ? damping * r : 0; }

  template <class Wide>
  SIXLR_INLINE ComplexLanes<Wide> operator()(Distance<Wide> d) const {
    Wide size = d.inverse * factor;
    if constexpr (IsDamped) size = size * exp(d.r * -damping);
    return wave(d.r, wavenumber, size);
  }

  template <class Wide>
  SIXLR_INLINE ComplexLanes<Wide> rounded(Wide r2, Wide r) const {
    return rounded_spherical_wave(r2, r, wavenumber, factor);
  }

  // The bend follows from the Helmholtz equation: 3 slope + r^2 bend = -k^2 f.
  template <class Wide>
  SIXLR_INLINE Derivatives<ComplexLanes<Wide>> derivatives(Distance<Wide> d) const {
    using Value = ComplexLanes<Wide>;
    const Value value = (*this)(d) * (d.inverse * d.inverse);
    const Value slope = value * Value{fma(d.r, -damping, -1.0), d.r * wavenumber};
    const Value minus_k2{damping * damping - wavenumber * wavenumber, -2 * wavenumber * damping};
    return {slope, slope * (d.inverse * d.inverse * -3.0) + value * minus_k2};
  }
};

struct Helmholtz3D : SphericalWave<false> {
  using Damped = SphericalWave<true>;
  using Variants = List<Damped>;

  static Formula make(Complex k) {
    require(is_finite(k), "k must be finite, not ", k);
    return k.imag() == 0 ? formula<Helmholtz3D>(1 / (4 * kPi), k.real(), k.imag())
                         : formula<Damped>(1 / (4 * kPi), k.real(), k.imag());
  }
};

}  // namespace sixlr::detail::built_in
